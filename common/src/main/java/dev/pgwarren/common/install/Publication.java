package dev.pgwarren.common.install;

import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;
import java.util.List;

/**
 * A built-in publication {@code FOR ALL TABLES}, which takes in pgwarren's own tables.
 *
 * @param replacement the SQL that makes it anew without them, which its subscribers do not notice
 */
public record Publication(String name, String replacement) {
  private static final String FIND =
      """
      SELECT quote_ident(pubname), format('BEGIN; DROP PUBLICATION %1$I; CREATE PUBLICATION %1$I%2$s WITH (%3$s);'
          ' ALTER PUBLICATION %1$I OWNER TO %4$s; COMMIT;',
        pubname,
        CASE WHEN current_setting('server_version_num')::int >= 150000 THEN (
          SELECT ' FOR TABLES IN SCHEMA ' || string_agg(quote_ident(nspname), ', ' ORDER BY nspname) FROM pg_namespace
          WHERE nspname NOT LIKE 'pg\\_%' AND nspname NOT IN ('information_schema', 'pgwarren'))
        ELSE (
          SELECT ' FOR TABLE ' || string_agg(format('%I.%I', schemaname, tablename), ', ' ORDER BY schemaname, tablename)
          FROM pg_publication_tables t WHERE t.pubname = p.pubname AND schemaname <> 'pgwarren') END,
        concat_ws(', ',
          format('publish = %L', concat_ws(', ', CASE WHEN pubinsert THEN 'insert' END, CASE WHEN pubupdate THEN 'update' END,
            CASE WHEN pubdelete THEN 'delete' END, CASE WHEN pubtruncate THEN 'truncate' END)),
          CASE WHEN pubviaroot THEN 'publish_via_partition_root' END,
          CASE WHEN to_json(p) ->> 'pubgencols' = 's' THEN 'publish_generated_columns = stored' END),
        pubowner::regrole)
      FROM pg_publication p WHERE puballtables ORDER BY 1
      """;

  public static List<Publication> ofAllTables(Session session) throws SQLException {
    return session.list(FIND, row -> new Publication(row.getString(1), row.getString(2)));
  }

  public String problem() {
    return "the publication "
        + name
        + " is FOR ALL TABLES, so its subscribers would stop on pgwarren's own tables";
  }
}
