package dev.pgwarren.publisher.copy;

import dev.pgwarren.common.access.OwnersCode;
import dev.pgwarren.common.access.TableAccess;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.wire.Division;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Survey;
import dev.pgwarren.publisher.batch.BatchStore;
import java.io.IOException;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;

/** Measures and divides tables in a reader's snapshot, so that an applier can plan their copy. */
record TableSurvey(Session session) {
  private static final int FEWEST_SAMPLES = 64;
  private static final int MOST_SAMPLES = 20_000;
  // The cuts must fit in one message.
  private static final int CUT_BYTES = 800_000;

  // Measuring would wait for a migration. A grant on columns does not cover ctid and xmin.
  private static final String SIZES =
      """
      SELECT c.oid, heap + coalesce(pg_relation_size(nullif(c.reltoastrelid, 0)), 0),
        (greatest(c.reltuples, 0) * heap / current_setting('block_size')::int / greatest(c.relpages, 1))::bigint,
        c.relfilenode, has_table_privilege(c.oid, 'SELECT') AND c.relam = (SELECT oid FROM pg_am WHERE amname = 'heap')
      FROM (
        SELECT id, pg_relation_size(id) AS heap FROM unnest(?::bigint[]::oid[]) id
        WHERE id NOT IN (
          SELECT relation FROM pg_locks WHERE locktype = 'relation' AND mode = 'AccessExclusiveLock'
            AND database = (SELECT oid FROM pg_database WHERE datname = current_database()))
        OFFSET 0) t
        JOIN pg_class c ON c.oid = t.id
      """;

  // The first row that is still there, of each of some evenly spaced blocks.
  private static final String SAMPLES =
      """
      SELECT left(format('%%s', k), %3$d), k > lag(k) OVER (ORDER BY block)
      FROM (
        SELECT DISTINCT ON (1) (ctid::text::point)[0] AS block, %2$s AS k FROM ONLY %1$s
        WHERE ctid = ANY (ARRAY(
          SELECT format('(%%s,%%s)', %4$d::bigint * n / %5$d, item)::tid
          FROM generate_series(0, %5$d - 1) n, generate_series(1, 8) item))
        ORDER BY 1, ctid) samples
      ORDER BY k
      """;

  Survey survey(Survey.Request request, Catalog catalog, String history, long rate)
      throws SQLException {
    Map<Long, Survey.Size> sizes = new HashMap<>();
    List<Position> lost = new ArrayList<>();
    if (!request.tables().isEmpty()) {
      long[] published =
          request.tables().stream()
              .filter(id -> catalog.table(id) != null)
              .mapToLong(id -> id)
              .toArray();
      Set<Long> onlyWhole =
          OwnersCode.in(session, session.text("SELECT current_user"), published).stream()
              .filter(code -> code.owner() == null)
              .map(OwnersCode::table)
              .collect(Collectors.toSet());
      session.list(
          SIZES,
          row ->
              sizes.put(
                  row.getLong(1),
                  new Survey.Size(
                      row.getLong(2),
                      row.getLong(3),
                      row.getLong(4),
                      row.getBoolean(5) && !onlyWhole.contains(row.getLong(1)))),
          (Object) published);
    }
    for (Position position : request.positions()) {
      if (!new BatchStore(session, history).contains(position)) {
        lost.add(position);
      }
    }
    return new Survey(sizes, lost, rate);
  }

  /** Divides a table that is locked into about this many slices. */
  Division divide(TableAccess access, TableDefinition table, int slices)
      throws SQLException, IOException, InterruptedException {
    Division blocks =
        session.one(
            """
            SELECT pg_current_snapshot()::text, pg_relation_filenode(id),
              pg_relation_size(id) / current_setting('block_size')::int
            FROM CAST(? AS oid) id
            """,
            row -> new Division(row.getString(1), row.getLong(2), row.getLong(3), 0, List.of()),
            table.id());
    Column first = table.key().isEmpty() ? null : table.column(table.key().get(0)).orElseThrow();
    if (first == null || !TableQuery.comparable(first)) {
      return blocks;
    }
    record Sample(String key, boolean rising) {}
    int count = Math.max(FEWEST_SAMPLES, Math.min(slices, MOST_SAMPLES));
    int longest = Math.min(200, CUT_BYTES / count);
    List<Sample> samples =
        access.query(
            SAMPLES.formatted(
                table.name().sql(), Sql.name(first.name()), longest, blocks.blocks(), count),
            sql -> session.list(sql, row -> new Sample(row.getString(1), row.getBoolean(2))));
    // Ranges of a key that is in no order would read the disk a row at a time.
    boolean ordered =
        samples.size() > Math.min(count, blocks.blocks()) / 4
            && samples.stream().filter(Sample::rising).count() >= 0.9 * (samples.size() - 1)
            && samples.stream().allMatch(sample -> sample.key().length() < longest);
    return ordered
        ? new Division(
            blocks.snapshot(),
            blocks.file(),
            blocks.blocks(),
            first.number(),
            samples.stream().map(Sample::key).toList())
        : blocks;
  }
}
