package dev.pgwarren.applier.postgres;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.replica.OwnData.ExistingTable;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Ticker;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Looks at the tables that a replica has of its own. Outside a transaction, so that it holds one
 * table's locks at a time.
 */
record ExistingTables(Session session) {
  private static final long COUNTED = 1_000_000;
  // A session reports its writes to the statistics once a second.
  private static final Duration WATCH = Duration.ofMillis(1500);

  // A table that is tracked under the same rule keeps its relation, unless that was dropped.
  private static final String UNTRACKED =
      """
      SELECT w.id, c.oid, c.reltuples::bigint
      FROM unnest(?::bigint[], ?::text[], ?::text[], ?::bigint[]) w (id, schema_name, table_name, kept)
        JOIN pg_namespace n ON n.nspname = w.schema_name::name
        JOIN pg_class c ON (c.relnamespace, c.relname) = (n.oid, w.table_name::name) AND c.relkind = 'r'
      WHERE NOT EXISTS (SELECT FROM pg_class k WHERE k.oid = w.kept::oid)
        AND c.oid NOT IN (SELECT relation::oid FROM pgwarren.replica_table WHERE state <> 'released' OR stream = ?)
      ORDER BY w.id
      """;

  private static final String WRITES =
      """
      SELECT sum(pg_stat_get_tuples_inserted(id) + pg_stat_get_tuples_updated(id) + pg_stat_get_tuples_deleted(id))
      FROM unnest(?::bigint[]::oid[]) id
      """;

  private static final String WRITERS =
      """
      SELECT true FROM pg_locks l JOIN pg_database d ON d.oid = l.database
      WHERE d.datname = current_database() AND l.mode = 'RowExclusiveLock' AND l.relation = ANY (?::bigint[]::oid[])
      """;

  List<ExistingTable> find(String stream, Selection selection, Map<Long, TableState> tables)
      throws SQLException {
    record Found(TableMapping mapping, long relation, long estimate) {}
    List<TableMapping> wanted =
        selection.all().stream().filter(mapping -> !mapping.source().partitioned()).toList();
    List<Found> found =
        session.list(
            UNTRACKED,
            row ->
                new Found(
                    requireNonNull(selection.get(row.getLong(1))), row.getLong(2), row.getLong(3)),
            wanted.stream().mapToLong(mapping -> mapping.source().id()).toArray(),
            wanted.stream().map(mapping -> mapping.target().schema()).toArray(String[]::new),
            wanted.stream().map(mapping -> mapping.target().name()).toArray(String[]::new),
            wanted.stream()
                .mapToLong(mapping -> kept(mapping, tables.get(mapping.source().id())))
                .toArray(),
            stream);
    List<ExistingTable> existing = new ArrayList<>();
    for (Found table : found) {
      long rows =
          session.number(
              "SELECT count(*) FROM (SELECT FROM ONLY "
                  + table.mapping().target().sql()
                  + " LIMIT "
                  + COUNTED
                  + ") some_rows");
      existing.add(
          new ExistingTable(
              table.mapping(),
              table.relation(),
              rows < COUNTED ? rows : Math.max(rows, table.estimate())));
    }
    return existing;
  }

  boolean othersWrite(List<ExistingTable> tables) throws SQLException, InterruptedException {
    Object ids = tables.stream().mapToLong(ExistingTable::relation).toArray();
    long before = session.number(WRITES, ids);
    for (Ticker over = Ticker.after(WATCH); !over.expired(); Thread.sleep(50)) {
      if (session.holds(WRITERS, ids) || session.number(WRITES, ids) != before) {
        return true;
      }
    }
    return false;
  }

  private static long kept(TableMapping mapping, @Nullable TableState known) {
    return known != null && known.built().rule().equals(mapping.ruleText()) ? known.relation() : 0;
  }
}
