package dev.pgwarren.applier.postgres;

import static dev.pgwarren.applier.postgres.PostgresErrors.call;
import static dev.pgwarren.applier.postgres.PostgresErrors.run;
import static dev.pgwarren.applier.postgres.PostgresErrors.transfer;
import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.toSet;

import dev.pgwarren.applier.batch.HeapShare;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.policy.SchemaPolicy;
import dev.pgwarren.applier.postgres.copy.RuleStage;
import dev.pgwarren.applier.postgres.copy.StagePublisher;
import dev.pgwarren.applier.postgres.copy.StagingTables;
import dev.pgwarren.applier.postgres.copy.TableLoader;
import dev.pgwarren.applier.postgres.schema.CatalogQueries;
import dev.pgwarren.applier.postgres.schema.PostgresSchema;
import dev.pgwarren.applier.postgres.state.StateStore;
import dev.pgwarren.applier.postgres.write.TargetTable;
import dev.pgwarren.applier.replica.BulkLoader;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.applier.replica.CopyTarget;
import dev.pgwarren.applier.replica.StagedCopy;
import dev.pgwarren.applier.replica.TableSource;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.schema.ActualTable;
import dev.pgwarren.common.connect.Session;
import java.io.IOException;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.Set;

/** The bulk loader of a {@link PostgresTarget}. */
final class PostgresLoader implements BulkLoader {
  private final Session session;
  private final StateStore store;
  private final SchemaPolicy policy;
  private final HeapShare heap;
  // Read together for a group of tables, and each used once.
  private final Map<Long, ActualTable> described = new HashMap<>();

  PostgresLoader(StateStore store, SchemaPolicy policy, HeapShare heap) {
    this.heap = heap;
    this.store = store;
    this.policy = policy;
    session = store.session();
  }

  /** See {@link CopyTarget#copy}. */
  long copy(
      Selection selection,
      TableState table,
      TableSource source,
      ConflictHandler conflicts,
      boolean careful)
      throws IOException, InterruptedException {
    return transfer(
        () -> {
          ActualTable actual = actual(table);
          described.remove(table.relation());
          long rows =
              new TableLoader(
                      session, source, requireNonNull(selection.get(table.id())), table, heap)
                  .replace(TargetTable.of(table.shape(), actual, true), conflicts, careful);
          finish(selection, table, actual);
          return rows;
        });
  }

  private ActualTable actual(TableState table) throws SQLException {
    ActualTable known = described.get(table.relation());
    return known == null ? TargetTable.actual(session, table) : known;
  }

  private void finish(Selection selection, TableState table, ActualTable actual)
      throws SQLException {
    PostgresSchema.afterLoad(session, policy, selection, table, actual);
    session.execute("ANALYZE " + table.shape().name().sql());
  }

  @Override
  public List<Format> formats(Selection selection, List<TableState> tables, Set<Long> careful) {
    return call(
        () -> {
          List<Format> formats = new ArrayList<>();
          described.clear();
          CatalogQueries.tables(
                  session, tables.stream().map(TableState::relation).collect(toSet()), Set.of())
              .forEach(actual -> described.put(actual.id(), actual));
          for (TableState table : tables) {
            TargetTable target = TargetTable.of(table.shape(), actual(table), true);
            formats.add(
                TableLoader.format(
                    requireNonNull(selection.get(table.id())),
                    target,
                    careful.contains(table.id())));
          }
          return formats;
        });
  }

  @Override
  public boolean mayStage(boolean underRule) {
    return call(
        () ->
            session.holds(
                "SELECT has_schema_privilege('pgwarren', 'CREATE') AND (NOT ? OR has_database_privilege(current_database(), 'TEMP'))",
                underRule));
  }

  @Override
  public Set<Long> filled(List<TableState> tables) {
    return idsWhere("pg_relation_size(c.oid) > 0", tables);
  }

  @Override
  public Set<Long> irreplaceable(List<TableState> tables) {
    return idsWhere(
        "c.relhasindex AND " + (policy == SchemaPolicy.MANUAL ? "true" : StagePublisher.TIED),
        tables);
  }

  private Set<Long> idsWhere(String condition, List<TableState> tables) {
    return call(
        () ->
            Set.copyOf(
                session.list(
                    "SELECT id FROM unnest(?::bigint[], ?::bigint[]::oid[]) t (id, relation) JOIN pg_class c ON c.oid = relation WHERE "
                        + condition,
                    row -> row.getLong(1),
                    tables.stream().mapToLong(TableState::id).toArray(),
                    tables.stream().mapToLong(TableState::relation).toArray())));
  }

  @Override
  public Contents contents(TableMapping mapping, TableState table) {
    return call(() -> StagePublisher.contents(session, mapping.applied(table.shape()), table));
  }

  @Override
  public List<Stored> stored() {
    return call(() -> StagingTables.all(session, store.stream()));
  }

  @Override
  public void create(StagedCopy copy, TableState table) {
    run(() -> stage(copy).create(table, store.stream()));
  }

  @Override
  public void update(StagedCopy before, StagedCopy after) {
    run(() -> stage(after).follow(before));
  }

  @Override
  public void discard(StagedCopy copy) {
    run(() -> stage(copy).discard());
  }

  @Override
  public void record(StagedCopy copy, StagedCopy.Piece piece) {
    run(() -> stage(copy).record(piece));
  }

  @Override
  public void commit(String token) {
    run(
        () -> {
          session.execute("SET LOCAL synchronous_commit = off");
          store.hold(token);
          session.commit();
        });
  }

  @Override
  public void addPrimarySums(StagedCopy copy, TableSource slice)
      throws IOException, InterruptedException {
    transfer(() -> stage(copy).addPrimarySums(slice));
  }

  @Override
  public void subtractOwnSums(StagedCopy copy, TableState table, int slice) {
    run(() -> stage(copy).subtractOwnSums(table, slice));
  }

  @Override
  public List<Integer> differing(StagedCopy copy, int limit) {
    return call(() -> stage(copy).differing(limit));
  }

  @Override
  public long load(StagedCopy copy, TableMapping mapping, TableSource slice)
      throws IOException, InterruptedException {
    return transfer(
        () ->
            mapping.computes()
                ? new RuleStage(stage(copy), mapping).load(slice)
                : stage(copy).load(slice));
  }

  @Override
  public boolean receiveChanges(StagedCopy copy, TableMapping mapping, TableSource changes)
      throws IOException, InterruptedException {
    return transfer(
        () ->
            mapping.computes()
                ? new RuleStage(stage(copy), mapping).receiveChanges(changes)
                : stage(copy).receiveChanges(changes));
  }

  @Override
  public long applyChanges(StagedCopy copy, TableMapping mapping) {
    return call(
        () ->
            mapping.computes()
                ? new RuleStage(stage(copy), mapping).applyChanges()
                : stage(copy).applyChanges());
  }

  @Override
  public boolean publish(
      StagedCopy copy,
      Selection selection,
      TableState table,
      ConflictHandler conflicts,
      boolean careful)
      throws IOException, InterruptedException {
    return transfer(
        () -> {
          OptionalLong relation =
              new StagePublisher(
                      stage(copy),
                      requireNonNull(selection.get(table.id())).applied(table.shape()),
                      table,
                      heap)
                  .publish(conflicts, careful, policy != SchemaPolicy.MANUAL);
          if (relation.isPresent()) {
            stage(copy).discard();
            session.execute(TableLoader.INDEX_MEMORY);
            TableState now =
                new TableState(
                    table.id(), relation.getAsLong(), table.phase(), table.asOf(), table.built());
            finish(selection, now, TargetTable.actual(session, now));
            store.saveRelation(table.id(), relation.getAsLong());
          }
          return relation.isPresent();
        });
  }

  private StagingTables stage(StagedCopy copy) {
    return new StagingTables(session, copy);
  }
}
