package dev.pgwarren.applier.postgres.write;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.batch.Row;
import dev.pgwarren.applier.batch.Scratch;
import dev.pgwarren.applier.postgres.session.PlannerSettings;
import dev.pgwarren.common.connect.Session;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * Removes so many copies of each row from a table with no key. Rows are matched by their text, as
 * not every type has an equality. However many go, the table is scanned once.
 */
final class KeylessDelete {
  private static final String DELETE =
      """
      WITH doomed AS MATERIALIZED (%1$s),
      hit AS MATERIALIZED (
        SELECT place, image FROM (
          SELECT t.ctid AS place, d.image, d.copies, row_number() OVER (PARTITION BY d.image) AS copy
          FROM ONLY %2$s t JOIN doomed d ON ROW(%3$s)::text = d.image %4$s) found
        WHERE copy <= copies),
      gone AS (DELETE FROM ONLY %2$s WHERE ctid = ANY (ARRAY(SELECT place FROM hit)))
      SELECT left(d.image, 1000), d.copies - coalesce(h.copies, 0)
      FROM doomed d LEFT JOIN (SELECT image, count(*) AS copies FROM hit GROUP BY 1) h USING (image)
      WHERE d.copies > coalesce(h.copies, 0)
      """;

  private final Session session;
  private final TargetTable target;
  private final Scratch scratch;
  private final List<Integer> columns;
  private List<Row> waiting = List.of();
  private boolean staged;

  KeylessDelete(Session session, TargetTable target, Scratch scratch) {
    this.session = session;
    this.target = target;
    this.scratch = scratch;
    columns = target.written();
  }

  /** Each row's count says how many copies. */
  void add(List<Row> rows) throws SQLException {
    if (!waiting.isEmpty()) {
      stage();
    }
    waiting = rows;
  }

  /** Deletes, and returns the text of each copy that was not there. */
  Map<String, Long> finish() throws SQLException {
    Map<String, Long> missing = new LinkedHashMap<>();
    if (waiting.isEmpty()) {
      return missing;
    }
    PlannerSettings.insist(session);
    String own = columns.stream().map(i -> "t." + target.column(i)).collect(joining(", "));
    String table = target.name().sql();
    if (staged) {
      stage();
      session.execute("ANALYZE pg_temp.pgwarren_doomed");
    }
    String sql =
        staged
            ? DELETE.formatted("TABLE pg_temp.pgwarren_doomed", table, own, "")
            : DELETE.formatted(
                doomed(narrowing() ? ", " + target.value(target.lookup()) + " AS lookup" : ""),
                table,
                own,
                narrowing()
                    ? "WHERE "
                        + target.operand(target.lookup())
                        + " "
                        + target.attributes().get(target.lookup()).equality()
                        + " ANY (ARRAY(SELECT lookup FROM doomed))"
                    : "");
    try (PreparedStatement statement = staged ? session.prepare(sql) : bind(sql);
        ResultSet result = statement.executeQuery()) {
      while (result.next()) {
        missing.put(result.getString(1), result.getLong(2));
      }
    }
    if (staged) {
      session.execute("DROP TABLE pg_temp.pgwarren_doomed");
    }
    return missing;
  }

  private boolean narrowing() {
    int lookup = target.lookup();
    return columns.contains(lookup)
        && !target.attributes().get(lookup).cast().endsWith("]")
        && waiting.stream().noneMatch(row -> row.isNull(row.offset(lookup)));
  }

  private void stage() throws SQLException {
    if (!staged) {
      session.execute("CREATE TEMP TABLE pgwarren_doomed (image text, copies int) ON COMMIT DROP");
      staged = true;
    }
    try (PreparedStatement statement = bind("INSERT INTO pg_temp.pgwarren_doomed " + doomed(""))) {
      statement.executeUpdate();
    }
  }

  // Cast to the whole type here: the text must be that of the value as the replica stored it.
  private String doomed(String more) {
    String values =
        columns.stream()
            .map(i -> target.value(i) + "::" + target.attributes().get(i).type())
            .collect(joining(", "));
    return "SELECT ROW("
        + values
        + ")::text AS image, copies[u.n + 1] AS copies"
        + more
        + " FROM "
        + TextArray.source(columns)
        + ", (SELECT ?::int[] OFFSET 0) c (copies)";
  }

  private PreparedStatement bind(String sql) throws SQLException {
    PreparedStatement statement = TextArray.bind(session, sql, scratch, waiting, columns);
    statement.setObject(
        columns.size() + 2, waiting.stream().mapToInt(row -> -row.count()).toArray());
    return statement;
  }
}
