package dev.pgwarren.applier.check;

import dev.pgwarren.applier.ApplierSettings;
import dev.pgwarren.applier.policy.SchemaPolicy;
import dev.pgwarren.applier.postgres.schema.PostgresSchema;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.check.Finding.Level;
import dev.pgwarren.common.check.Findings;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.TableName;
import java.sql.SQLException;
import java.util.List;

/**
 * Tries a replica's patterns and rules on the primary's tables, and looks at where they would go.
 */
record TargetCheck(
    Session session, ApplierSettings settings, Selection selection, Findings findings) {
  private static final String TARGETS =
      """
      WITH target AS (
        SELECT t.*, format('%I.%I', t.schema_name, t.table_name) AS name, n.oid AS schema_id, c.oid AS id, c.relowner
        FROM unnest(?::text[], ?::text[]) t (schema_name, table_name)
          LEFT JOIN pg_namespace n ON n.nspname = t.schema_name
          LEFT JOIN pg_class c ON c.relnamespace = n.oid AND c.relname = t.table_name)
      """;
  private static final String CANNOT_CREATE =
      """
      SELECT DISTINCT format('role %I may not create the tables of the schema %I', current_user, schema_name),
        CASE WHEN schema_id IS NULL THEN format('GRANT CREATE ON DATABASE %I TO %I;', current_database(), current_user)
          ELSE format('GRANT USAGE, CREATE ON SCHEMA %I TO %I;', schema_name, current_user) END, NULL
      FROM target WHERE id IS NULL AND NOT coalesce(
        has_schema_privilege(schema_id, 'CREATE') AND has_schema_privilege(schema_id, 'USAGE'),
        has_database_privilege(current_database(), 'CREATE'))
      ORDER BY 1
      """;
  private static final String CANNOT_WRITE =
      """
      SELECT format('role %I may not read and write %s', current_user, name),
        format('GRANT USAGE ON SCHEMA %1$I TO %3$I; GRANT SELECT, INSERT, UPDATE, DELETE, TRUNCATE ON %2$s TO %3$I;',
          schema_name, name, current_user), NULL
      FROM target WHERE id IS NOT NULL AND NOT (has_schema_privilege(schema_id, 'USAGE') AND (
        SELECT bool_and(has_table_privilege(id, p)) FROM unnest('{SELECT,INSERT,UPDATE,DELETE,TRUNCATE}'::text[]) p))
      ORDER BY 1
      """;
  private static final String NOT_OWNED =
      """
      SELECT format('role %I does not own %s, so it cannot follow schema changes there', current_user, name),
        format('ALTER TABLE %s OWNER TO %I;', name, current_user), 'or use --schema manual'
      FROM target WHERE NOT pg_has_role(relowner, 'USAGE') ORDER BY 1
      """;
  private static final String READABLE =
      """
      SELECT name FROM target
      WHERE has_schema_privilege(schema_id, 'USAGE') AND has_table_privilege(id, 'SELECT') AND NOT row_security_active(id)
      """;

  void rules(boolean installed) throws SQLException {
    List<TableName> published =
        selection.catalog().all(TableDefinition.class).stream().map(TableDefinition::name).toList();
    if (!settings.tables().isAll()) {
      for (String message : settings.tables().unmatched(published)) {
        findings.hint(
            Level.WARNING, "pattern_unmatched", message, "correct it in the replica's tables");
      }
    }
    List<String> earlier =
        installed
            ? session.texts(
                "SELECT unnest(rules) FROM pgwarren.position WHERE stream = ?", settings.stream())
            : List.of();
    findings.attempt(() -> selection.acceptedRules(earlier));
    for (TableMapping choice : selection.all()) {
      if (choice.source().name().equals(choice.ruleName())) {
        findings.attempt(() -> rule(choice));
      }
    }
  }

  void tables(boolean installed) throws SQLException {
    findings.each(Level.ERROR, "table_unwritable", session, TARGETS + CANNOT_WRITE, names());
    if (settings.schema() != SchemaPolicy.MANUAL) {
      findings.each(Level.ERROR, "cannot_create", session, TARGETS + CANNOT_CREATE, names());
      findings.each(Level.WARNING, "not_owner", session, TARGETS + NOT_OWNED, names());
    }
    String untracked =
        installed ? " AND id NOT IN (SELECT relation FROM pgwarren.replica_table)" : "";
    for (String table : session.texts(TARGETS + READABLE + untracked + " ORDER BY 1", names())) {
      // The server quoted the name; a question mark within its quotes is not a parameter.
      if (session.holds("SELECT true FROM ONLY " + table + " LIMIT 1")) {
        findings.hint(
            settings.replace() ? Level.WARNING : Level.ERROR,
            "table_has_rows",
            table + " already has rows" + (settings.replace() ? ", which will be replaced" : ""),
            settings.replace()
                ? null
                : "empty it, leave it out with --tables, or have its rows replaced with --replace");
      }
    }
  }

  /** Whether a table that is already there has triggers or foreign keys. */
  boolean haveTriggers() throws SQLException {
    return session.holds(
        TARGETS
            + "SELECT true FROM target JOIN pg_trigger ON tgrelid = id AND tgenabled = 'O' LIMIT 1",
        names());
  }

  private void rule(TableMapping choice) throws SQLException {
    String[] types = choice.source().columns().stream().map(Column::type).toArray(String[]::new);
    List<String> missing =
        session.texts(
            "SELECT DISTINCT t FROM unnest(?::text[]) t WHERE to_regtype(t) IS NULL",
            (Object) types);
    if (choice.computes() && !missing.isEmpty()) {
      findings.hint(
          Level.NOTE,
          "rule_unchecked",
          "the rule for "
              + choice.ruleName()
              + " cannot be tried until the applier has created "
              + String.join(", ", missing),
          null);
      return;
    }
    PostgresSchema.tryRule(session, selection, choice);
  }

  private Object[] names() {
    return new Object[] {
      selection.all().stream().map(choice -> choice.target().schema()).toArray(String[]::new),
      selection.all().stream().map(choice -> choice.target().name()).toArray(String[]::new)
    };
  }
}
