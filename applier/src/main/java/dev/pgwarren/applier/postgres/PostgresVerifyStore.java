package dev.pgwarren.applier.postgres;

import static dev.pgwarren.applier.postgres.PostgresErrors.call;
import static dev.pgwarren.applier.postgres.PostgresErrors.run;

import dev.pgwarren.applier.plan.RangePlanner;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.plan.VerifyState;
import dev.pgwarren.applier.postgres.rules.RuleReads;
import dev.pgwarren.applier.postgres.state.SkippedRows;
import dev.pgwarren.applier.postgres.write.TargetTable;
import dev.pgwarren.applier.replica.VerifyStore;
import dev.pgwarren.applier.rules.RuleInputs;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.schema.ActualTable;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.table.TableName;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;

/** What the background comparison needs of a PostgreSQL replica. */
record PostgresVerifyStore(Session session, String stream) implements VerifyStore {
  private static final String SAVE =
      """
      WITH gone AS (DELETE FROM pgwarren.replica_check WHERE stream = ? AND relation = ANY (?))
      INSERT INTO pgwarren.replica_check SELECT ?, unnest(?::bigint[]), unnest(?::text[])::json
      ON CONFLICT (stream, relation) DO UPDATE SET state = excluded.state
      """;

  @Override
  public Map<Long, VerifyState> load() {
    Map<Long, VerifyState> states = new HashMap<>();
    run(
        () ->
            session.list(
                "SELECT relation, state FROM pgwarren.replica_check WHERE stream = ?",
                row -> states.put(row.getLong(1), Json.read(row.getString(2), VerifyState.class)),
                stream));
    return states;
  }

  @Override
  public void save(Map<Long, VerifyState> changed, Set<Long> gone) {
    run(
        () ->
            session.update(
                SAVE,
                stream,
                gone.stream().mapToLong(id -> id).toArray(),
                stream,
                changed.keySet().stream().mapToLong(id -> id).toArray(),
                changed.values().stream().map(Json::write).toArray(String[]::new)));
  }

  @Override
  public boolean hasChecksums() {
    return true;
  }

  @Override
  public RuleInputs inputs(TableMapping mapping, Collection<TableName> tables) {
    return call(() -> RuleReads.of(session, mapping));
  }

  @Override
  public void neverWait() {
    run(
        () ->
            session.execute(
                "SET lock_timeout = '100ms'; SET max_parallel_workers_per_gather = 0; SET jit = off"));
  }

  @Override
  public RangePlanner.Columns rangeColumns(TableMapping mapping, TableState table) {
    Set<String> same = new HashSet<>();
    for (ActualTable.Attribute own :
        call(() -> TargetTable.read(session, table, true)).attributes()) {
      mapping
          .source()
          .column(own.name())
          .filter(column -> mapping.keeps(column.number()) && column.type().equals(own.type()))
          .ifPresent(column -> same.add(column.name()));
    }
    return new RangePlanner.Columns(same, same);
  }

  @Override
  public boolean hasSkipped(Set<String> names) {
    return call(() -> new SkippedRows(session, names).exist());
  }
}
