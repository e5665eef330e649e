package dev.pgwarren.applier.other.jdbc;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.toSet;

import dev.pgwarren.applier.batch.HeapShare;
import dev.pgwarren.applier.batch.Layout;
import dev.pgwarren.applier.batch.PendingBatch;
import dev.pgwarren.applier.other.flat.FlatTable;
import dev.pgwarren.applier.other.flat.Types;
import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.policy.SchemaPolicy;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.applier.replica.CopyTarget;
import dev.pgwarren.applier.replica.ObjectMaintainer;
import dev.pgwarren.applier.replica.ReplicaTarget;
import dev.pgwarren.applier.replica.TableSource;
import dev.pgwarren.applier.replica.VerifyStore;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.schema.Step;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.common.wire.Position;
import java.io.IOException;
import java.sql.SQLException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/**
 * A replica that is not PostgreSQL.
 *
 * <p>Where DDL commits by itself, a step of the schema is two transactions. The first stores the
 * new catalog, the tables' states and a {@link Journal} of statements, which then runs. The second
 * has the rows and the position. After a crash between them the batch comes again and finds its
 * schema in place. A table whose changes name a column that is gone by then is copied again.
 */
public final class JdbcTarget implements ReplicaTarget {
  /** With {@code adopt}, a copy into a table that has rows writes only those that differ. */
  public record Settings(
      Dialect dialect,
      String stream,
      String name,
      SchemaPolicy schema,
      boolean adopt,
      HeapShare heap) {}

  interface Query<T> {
    T run() throws SQLException;
  }

  interface Work {
    void run() throws SQLException;
  }

  private record Done(Step step, Step.Result result) {}

  private final Settings settings;
  private final Link link;
  private final StateTables state;
  final Journal journal;
  private final DeferredParts parts;
  private final long largestRow;
  private volatile Runnable unlock = () -> {};
  private @Nullable Map<Long, StateTables.Layout> layouts;
  private Types types = new Types(Catalog.EMPTY);
  private @Nullable Done committed;
  private volatile String token = "";
  private boolean told;

  private JdbcTarget(Settings settings) throws SQLException {
    this.settings = settings;
    link = new Link(settings.dialect(), settings.dialect().connect(true));
    state = new StateTables(link, settings.stream());
    parts = new DeferredParts(this, state, link, settings.stream());
    journal = new Journal(state, parts::failed);
    try {
      largestRow = settings.dialect().largestRow(link);
    } catch (SQLException e) {
      link.close();
      throw e;
    }
  }

  public static JdbcTarget open(Settings settings) {
    try {
      return new JdbcTarget(settings);
    } catch (SQLException e) {
      throw Link.classify(settings.dialect(), e);
    }
  }

  @Override
  public boolean tryLock() {
    Optional<Runnable> lock = call(() -> settings.dialect().lock(link, settings.stream()));
    lock.ifPresent(release -> unlock = release);
    return lock.isPresent();
  }

  @Override
  public boolean install() {
    run(state::install);
    call(state::checkpoint)
        .ifPresent(stored -> stored.requireName(settings.name(), settings.stream()));
    return true;
  }

  @Override
  public CopyTarget openAnother(String purpose) {
    JdbcTarget other = open(settings);
    other.types = types;
    other.token = token;
    return other;
  }

  @Override
  public void abort() {
    link.close();
    unlock.run();
  }

  @Override
  public void close() {
    abort();
  }

  @Override
  public int capacity() {
    return Integer.MAX_VALUE / 4;
  }

  @Override
  public void begin() {
    run(() -> link.begin(false));
  }

  @Override
  public void commit() {
    run(link::commit);
    if (journal.added()) {
      run(journal::run);
    }
  }

  @Override
  public void rollback() {
    layouts = null;
    run(link::rollback);
  }

  @Override
  public String claim() {
    committed = null;
    run(() -> settings.dialect().renewRights(link));
    begin();
    token = call(() -> state.claim(settings.name()));
    run(link::commit);
    return token;
  }

  @Override
  public void checkClaim(String claim) {
    run(() -> state.check(claim));
  }

  @Override
  public ReplicaState load() {
    ReplicaState loaded = call(state::load);
    types = new Types(loaded.catalog());
    return loaded;
  }

  @Override
  public void save(ReplicaState before, ReplicaState after, String claim) {
    run(() -> state.save(before, after, claim));
  }

  @Override
  public void saveCopied(long table, Position asOf, String claim) {
    run(() -> state.saveCopied(table, asOf, claim));
  }

  @Override
  @SuppressWarnings("ReferenceEquality") // A second attempt at the rows brings the same step.
  public Step.Result migrate(Step step) {
    Catalog catalog = step.selection().catalog();
    if (!told && !catalog.objects().isEmpty()) {
      told = true;
      LoggerFactory.getLogger(JdbcTarget.class)
          .info(
              "objects: all does not apply to {}, which takes only the tables",
              settings.dialect().database().product());
    }
    types = new Types(catalog);
    run(journal::run);
    begin();
    Done done = committed;
    return done != null && done.step() == step ? done.result() : call(() -> change(step));
  }

  private Step.Result change(Step step) throws SQLException {
    Map<Long, StateTables.Layout> next = new TreeMap<>(layouts());
    Step.Result result =
        new Migration(state, journal, next, step, settings.schema() == SchemaPolicy.FOLLOW).run();
    keep(next);
    if (journal.added()) {
      ReplicaState stored = state.load();
      state.saveSchema(
          stored.catalog(), stored.tables(), step.selection().catalog(), result.tables());
      state.hold(token);
      link.commit();
      committed = new Done(step, result);
      journal.run();
      link.begin(false);
    }
    return result;
  }

  @Override
  public boolean awaitsUser() {
    return false;
  }

  @Override
  public Map<Long, TableState> settle(Selection selection, Map<Long, TableState> tables) {
    Map<Long, StateTables.Layout> next = new TreeMap<>(call(this::layouts));
    for (StateTables.Layout layout : ready(tables)) {
      if (!layout.now().equals(layout.goal())) {
        run(() -> parts.add(layout));
        next.put(layout.goal().relation(), layout.with(layout.goal(), layout.goal()));
      }
    }
    run(() -> keep(next));
    return tables;
  }

  // The applier's own tables that have all of their rows.
  List<StateTables.Layout> ready(Map<Long, TableState> tables) {
    Set<Long> ready =
        tables.values().stream()
            .filter(t -> t.phase() == TableState.Phase.READY)
            .map(TableState::relation)
            .collect(toSet());
    return call(this::layouts).values().stream()
        .filter(layout -> !layout.given() && ready.contains(layout.goal().relation()))
        .filter(layout -> ready.containsAll(layout.goal().partitions().keySet()))
        .toList();
  }

  @Override
  public Optional<ObjectMaintainer> objects() {
    return Optional.of(parts);
  }

  @Override
  public void truncate(List<TableState> tables) {
    for (TableState table : tables) {
      run(
          () -> {
            FlatTable flat = table(table);
            link.execute(
                "DELETE FROM "
                    + settings.dialect().quote(flat.name())
                    + " WHERE "
                    + TableRows.condition(flat, table.relation()));
          });
    }
  }

  @Override
  public void write(
      TableMapping mapping,
      TableState table,
      PendingBatch.Rows rows,
      @Nullable ConflictHandler conflicts) {
    try (TableRows writer = rows(mapping, table, rows.effect().layout(), conflicts)) {
      writer.write(rows.effect());
    } catch (SQLException e) {
      throw Link.classify(settings.dialect(), e);
    }
  }

  @Override
  public void setAside(ConflictHandler.Subject row, String reason) {
    run(() -> state.saveSkipped(row, reason, largestRow));
  }

  @Override
  public String skippedRowTable() {
    return StateTables.SKIPPED_ROWS;
  }

  @Override
  public long copy(
      Selection selection,
      TableState table,
      TableSource source,
      ConflictHandler conflicts,
      boolean careful)
      throws IOException, InterruptedException {
    TableMapping mapping = requireNonNull(selection.get(table.id()));
    Layout layout = Layout.ofSource(mapping, true);
    try (TableRows rows = rows(mapping, table, layout, careful ? conflicts : null)) {
      FlatTable flat = table(table);
      if (settings.adopt()
          && layout.keySize() > 0
          && flat.partitions().isEmpty()
          && !link.texts("SELECT 1 FROM " + settings.dialect().quote(flat.name()) + " LIMIT 1")
              .isEmpty()) {
        rows.compare(source, true, this::setAside);
      } else {
        rows.load(source, new CopyTransaction(state, token));
      }
      return source.rows();
    } catch (SQLException e) {
      throw Link.classify(settings.dialect(), e);
    }
  }

  @Override
  public Optional<VerifyStore> verifyStore() {
    return Optional.of(new JdbcVerifyStore(state, this::table));
  }

  @Override
  public void beginSnapshot(List<TableState> tables) {
    run(
        () -> {
          link.begin(true);
          layouts();
        });
  }

  @Override
  public Outcome.Comparison compare(
      TableMapping mapping,
      TableState table,
      TableSource source,
      ConflictHandler conflicts,
      boolean repair)
      throws IOException, InterruptedException {
    try (TableRows rows = rows(mapping, table, Layout.ofSource(mapping, true), conflicts)) {
      return rows.compare(source, repair, this::setAside);
    } catch (SQLException e) {
      throw Link.classify(settings.dialect(), e);
    }
  }

  @Override
  public List<ExistingTable> existing(Selection selection, Map<Long, TableState> tables) {
    return call(
        () -> {
          journal.run();
          return new WantedTables(link, settings.stream(), selection, tables, state.othersTables())
              .existing(link, layouts().values());
        });
  }

  private TableRows rows(
      TableMapping mapping, TableState table, Layout layout, @Nullable ConflictHandler conflicts)
      throws SQLException {
    FlatTable flat = table(table);
    return new TableRows(
        link,
        flat,
        table,
        layout,
        new RowShaper(link, flat, mapping, types, layout, largestRow),
        settings.heap(),
        conflicts);
  }

  private FlatTable table(TableState table) throws SQLException {
    StateTables.Layout own = layouts().get(table.relation());
    return own != null
        ? own.now()
        : layouts().values().stream()
            .map(StateTables.Layout::now)
            .filter(flat -> flat.partitions().containsKey(table.relation()))
            .findAny()
            .orElseThrow();
  }

  private Map<Long, StateTables.Layout> layouts() throws SQLException {
    if (layouts == null) {
      layouts = state.layouts();
    }
    return layouts;
  }

  private void keep(Map<Long, StateTables.Layout> next) throws SQLException {
    state.write(StateTables.LAYOUT, layouts(), next);
    layouts = next;
  }

  void run(Work work) {
    call(
        () -> {
          work.run();
          return true;
        });
  }

  <T> T call(Query<T> query) {
    try {
      return query.run();
    } catch (SQLException e) {
      throw Link.classify(settings.dialect(), e);
    }
  }
}
