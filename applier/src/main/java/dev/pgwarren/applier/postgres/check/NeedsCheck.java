package dev.pgwarren.applier.postgres.check;

import dev.pgwarren.common.check.Finding.Level;
import dev.pgwarren.common.check.Findings;
import dev.pgwarren.common.check.PrimaryOutline;
import dev.pgwarren.common.check.PrimaryOutline.Need;
import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;
import java.util.List;
import java.util.Set;

/** Whether the replica has, or its role may create, what the chosen tables are built from. */
final class NeedsCheck {
  private static final String NEEDS =
      """
      WITH need AS (SELECT DISTINCT * FROM unnest(?::text[], ?::text[]) n (kind, name)),
      me AS (SELECT current_setting('is_superuser')::boolean AS super, has_database_privilege(current_database(), 'CREATE') AS creates)
      """;
  private static final String EXTENSIONS =
      """
      SELECT format('the tables need the extension %I, which %s', need.name,
          CASE WHEN v.name IS NULL THEN 'this server does not have' ELSE format('role %I may not create', current_user) END),
        CASE WHEN v.name IS NOT NULL THEN format('CREATE EXTENSION %I CASCADE;', need.name) END,
        CASE WHEN v.name IS NULL THEN 'install its package on the replica''s server' ELSE 'in the schema where the primary has it' END
      FROM me, need LEFT JOIN pg_available_extensions a USING (name)
        LEFT JOIN pg_available_extension_versions v ON (v.name, v.version) = (a.name, a.default_version)
      WHERE kind = 'extension' AND a.installed_version IS NULL
        AND (v.name IS NULL OR NOT (super OR creates AND (v.trusted OR NOT v.superuser)))
      ORDER BY 1
      """;
  private static final String SCHEMAS =
      """
      SELECT format('role %I may not create the types and functions of the schema %I', current_user, name),
        CASE WHEN n.oid IS NULL THEN format('GRANT CREATE ON DATABASE %I TO %I;', current_database(), current_user)
          ELSE format('GRANT USAGE, CREATE ON SCHEMA %I TO %I;', name, current_user) END, NULL
      FROM me, need LEFT JOIN pg_namespace n ON nspname = name
      WHERE kind = 'schema' AND NOT coalesce(has_schema_privilege(n.oid, 'CREATE') AND has_schema_privilege(n.oid, 'USAGE'), creates)
      ORDER BY 1
      """;
  private static final String LANGUAGES =
      """
      SELECT format('the tables need a function in the language %I, which role %I may not use', name, current_user),
        NULL, 'create the function on the replica as a superuser'
      FROM me, need WHERE kind = 'language' AND NOT super ORDER BY 1
      """;
  private static final String COLLATIONS =
      """
      SELECT format('the tables need the collation %I, which this server does not have', name), NULL,
        'install that locale, then run: SELECT pg_import_system_collations(''pg_catalog'');'
      FROM need WHERE kind = 'collation' AND to_regcollation(format('pg_catalog.%I', name)) IS NULL ORDER BY 1
      """;

  private static final String TYPES =
      """
      SELECT format('the tables need the type %I, which this version of PostgreSQL does not have', name), NULL,
        'upgrade the replica, or leave those tables out'
      FROM need WHERE kind = 'type' AND to_regtype(format('pg_catalog.%I', name)) IS NULL ORDER BY 1
      """;

  private NeedsCheck() {}

  /** {@code missing} holds the ids of the tables that the applier would create. */
  static void run(Session session, PrimaryOutline primary, Set<Long> missing, Findings findings)
      throws SQLException {
    List<Need> needs =
        primary.needs().stream().filter(need -> missing.contains(need.table())).toList();
    Object[] values = {
      needs.stream().map(Need::kind).toArray(String[]::new),
      needs.stream().map(Need::name).toArray(String[]::new)
    };
    findings.each(Level.ERROR, "no_extension", session, NEEDS + EXTENSIONS, values);
    findings.each(Level.ERROR, "cannot_create", session, NEEDS + SCHEMAS, values);
    findings.each(Level.ERROR, "untrusted_language", session, NEEDS + LANGUAGES, values);
    findings.each(Level.ERROR, "no_collation", session, NEEDS + COLLATIONS, values);
    findings.each(Level.ERROR, "no_type", session, NEEDS + TYPES, values);
  }
}
