package dev.pgwarren.publisher.capture;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.text.Plural;
import java.sql.Array;
import java.sql.SQLException;
import java.util.List;

/**
 * What storing an allowlist would change in a primary that has capture, of any release.
 *
 * @param gained the tables that would be captured from then on
 * @param lost the tables that would no longer be
 * @param recopied the tables that stay, with other columns excluded
 */
public record AllowlistChange(List<String> gained, List<String> lost, List<String> recopied) {

  private static final String COMPARE =
      """
      WITH tables AS (
        SELECT oid, oid::regclass::text AS name, oid IN (SELECT rel FROM pgwarren.wanted_relations()) AS was,
          oid IN (SELECT unnest(?::oid[])) AS will
        FROM pg_class WHERE oid IN (SELECT unnest(?::oid[]))),
      given AS (SELECT * FROM %s),
      other_columns AS (
        SELECT rel FROM pgwarren.excluded_column WHERE (schema_name, table_name, column_name) NOT IN (TABLE given)
        UNION ALL
        SELECT t.oid FROM (TABLE given EXCEPT TABLE pgwarren.exclusion) added
          JOIN pg_namespace n ON n.nspname = schema_name
          JOIN pg_class c ON c.relnamespace = n.oid AND c.relname = table_name,
          tables t, pgwarren.ancestors(t.oid) ancestor
        WHERE ancestor = c.oid)
      SELECT ARRAY(SELECT name FROM tables WHERE will AND NOT was ORDER BY 1),
        ARRAY(SELECT name FROM tables WHERE was AND NOT will ORDER BY 1),
        ARRAY(SELECT name FROM tables WHERE was AND will AND oid IN (TABLE other_columns) ORDER BY 1)
      """
          .formatted(Allowlist.EXCLUSIONS);

  public static AllowlistChange of(Session session, Allowlist allowlist) throws SQLException {
    Object[] excluded = allowlist.exclusions();
    // A table that is created between the queries would seem to lose its capture.
    String existing =
        session.text("SELECT ARRAY(SELECT oid FROM pg_class WHERE relkind = 'r')::text");
    return session.one(
        COMPARE,
        row ->
            new AllowlistChange(
                texts(row.getArray(1)), texts(row.getArray(2)), texts(row.getArray(3))),
        Allowlist.select(session, allowlist.tables().patterns()),
        existing,
        excluded[0],
        excluded[1],
        excluded[2]);
  }

  /**
   * Refuses what looks like a typing error.
   *
   * @param unmatched a message for each pattern that matches nothing
   */
  public void refuseSlip(List<String> unmatched) {
    if (!lost.isEmpty() && !unmatched.isEmpty()) {
      throw Failure.usage("this list of tables would stop capturing " + summary(lost))
          .detail(String.join("\n", unmatched))
          .hint("correct or remove that pattern, or go ahead with: pgwarren publish --yes");
    }
  }

  /** Counts the tables, and names the first. */
  public static String summary(List<String> tables) {
    return Plural.list(tables, "table");
  }

  private static List<String> texts(Array array) throws SQLException {
    return List.of((String[]) array.getArray());
  }
}
