package dev.pgwarren.applier.postgres.check;

import dev.pgwarren.applier.ApplierSettings;
import dev.pgwarren.applier.policy.SchemaPolicy;
import dev.pgwarren.applier.postgres.rules.RuleReads;
import dev.pgwarren.applier.postgres.schema.PostgresSchema;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.rules.TargetSchema;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.check.Finding.Level;
import dev.pgwarren.common.check.Findings;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.text.Plural;
import java.sql.SQLException;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;

/**
 * Tries a replica's patterns and rules on the primary's tables, and looks at where they would go.
 */
record TargetCheck(
    Session session, ApplierSettings settings, Selection selection, Findings findings) {
  private static final String TARGETS =
      """
      WITH target AS (
        SELECT t.*, format('%I.%I', t.schema_name, t.table_name) AS name, n.oid AS schema_id, c.oid AS id, c.relowner, c.relkind
        FROM unnest(?::text[], ?::text[], ?::bigint[], ?::boolean[], ?::json[]) t (schema_name, table_name, source, partitioned, columns)
          LEFT JOIN pg_namespace n ON n.nspname = t.schema_name
          LEFT JOIN pg_class c ON c.relnamespace = n.oid AND c.relname = t.table_name AND c.relkind IN ('r', 'p'))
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
  private static final String NAME_IN_USE =
      """
      SELECT format('%s is not a table here, so the applier cannot create it', name), NULL,
        'drop or rename it, or give the table another name with an into rule'
      FROM target WHERE id IS NULL AND (
        EXISTS (SELECT FROM pg_class WHERE relnamespace = schema_id AND relname = table_name)
        OR EXISTS (SELECT FROM pg_type WHERE typnamespace = schema_id AND typname = table_name AND typcategory <> 'A'))
      """;
  private static final String DIFFERS =
      """
      SELECT format('%s is partitioned on only one of primary and replica', name), NULL,
        'drop it on the replica, and the applier creates it as the primary has it'
      FROM target WHERE partitioned <> (relkind = 'p')
      """;
  private static final String ROW_SECURITY =
      """
      SELECT format('row-level security on %s keeps role %I from writing every row', name, current_user),
        format('ALTER ROLE %I BYPASSRLS;', current_user), NULL
      FROM target WHERE row_security_active(id)
      """;
  private static final String COLUMN_REQUIRED =
      """
      SELECT format('%s.%I is NOT NULL with no default, and the primary gives it no value', name, attname),
        format('ALTER TABLE %s ALTER %I DROP NOT NULL;', name, attname), 'or give it a default, or a value with a set rule'
      FROM target JOIN pg_attribute ON attrelid = id JOIN pg_type t ON t.oid = atttypid
      WHERE attnum > 0 AND attnotnull AND NOT atthasdef AND attidentity = '' AND typdefault IS NULL
        AND attname NOT IN (SELECT json_array_elements_text(columns))
      """;
  private static final String COLUMN_MISSING =
      """
      SELECT format('%s lacks the column %I, which the applier may not add', name, wanted), NULL,
        'add it, or leave it out with a drop rule'
      FROM target, json_array_elements_text(columns) wanted
      WHERE id IS NOT NULL AND NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = id AND attname = wanted)
      """;
  private static final String TAKEN =
      """
      SELECT format('the stream %s already feeds %s', t.stream, name), NULL,
        'leave the table out, or give it another name with an into rule'
      FROM target JOIN pgwarren.replica_table t ON t.relation = target.id WHERE t.state <> 'released' AND t.stream <>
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
    } else if (!missing().isEmpty()) {
      findings.hint(
          Level.WARNING,
          "schema_change_needed",
          "the replica lacks "
              + Plural.of(missing().size(), "table")
              + ", and its schema is set to manual",
          "the applier prints the statements, and waits for you to run them");
    }
    findings.each(
        Level.ERROR, "row_security", session, TARGETS + ROW_SECURITY + " ORDER BY 1", names());
    if (installed) {
      findings.each(
          Level.ERROR,
          "table_taken",
          session,
          TARGETS + TAKEN + " ? ORDER BY 1",
          Stream.concat(Stream.of(names()), Stream.of(settings.stream())).toArray());
    }
    String untracked =
        installed ? " AND id NOT IN (SELECT relation FROM pgwarren.replica_table)" : "";
    // A table that the applier tracks may only be waiting for the primary's latest migration.
    String fresh = untracked + " ORDER BY 1";
    boolean manual = settings.schema() == SchemaPolicy.MANUAL;
    String unalterable = manual ? "" : " AND NOT pg_has_role(relowner, 'USAGE')";
    findings.each(
        installed ? Level.WARNING : Level.ERROR,
        "name_in_use",
        session,
        TARGETS + NAME_IN_USE + " ORDER BY 1",
        names());
    findings.each(Level.ERROR, "table_differs", session, TARGETS + DIFFERS + fresh, names());
    findings.each(
        Level.ERROR, "column_required", session, TARGETS + COLUMN_REQUIRED + fresh, names());
    findings.each(
        manual ? Level.WARNING : Level.ERROR,
        "column_missing",
        session,
        TARGETS + COLUMN_MISSING + unalterable + fresh,
        names());
    for (String table : session.texts(TARGETS + READABLE + fresh, names())) {
      // The server quoted the name; a question mark within its quotes is not a parameter.
      if (session.holds("SELECT true FROM ONLY " + table + " LIMIT 1")) {
        findings.hint(
            settings.takesOver() ? Level.WARNING : Level.ERROR,
            "table_has_rows",
            table
                + " already has rows"
                + (settings.copy().adopt()
                    ? ", which will be made equal to the primary's"
                    : settings.replace() ? ", which will be replaced" : ""),
            settings.takesOver()
                ? null
                : "empty it, leave it out with --tables, or have its rows replaced with --replace or --adopt");
      }
    }
  }

  /** The primary's ids of the tables that are still to be created. */
  Set<Long> missing() throws SQLException {
    return Set.copyOf(
        session.list(
            TARGETS + "SELECT source FROM target WHERE id IS NULL",
            row -> row.getLong(1),
            names()));
  }

  /** Whether one of these tables would be created with a foreign key. */
  boolean getForeignKeys(Set<Long> tables) {
    return selection.all().stream()
        .filter(table -> tables.contains(table.source().id()))
        .anyMatch(
            table -> table.source().constraints().stream().anyMatch(key -> keeps(table, key)));
  }

  private boolean keeps(TableMapping table, TablePart key) {
    TablePart.Target target = key.target();
    TableMapping parent = target == null ? null : selection.get(target.table());
    return target != null
        && parent != null
        && parent.rule().where() == null
        && key.columns().stream().allMatch(table::keeps)
        && target.columns().stream().allMatch(parent::keeps);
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
    new TargetSchema(selection)
        .warning(choice, RuleReads.of(session, choice))
        .ifPresent(text -> findings.hint(Level.WARNING, "rule_can_drift", text, null));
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
      selection.all().stream().map(choice -> choice.target().name()).toArray(String[]::new),
      selection.all().stream().map(choice -> choice.source().id()).toArray(Long[]::new),
      selection.all().stream().map(choice -> choice.source().partitioned()).toArray(Boolean[]::new),
      selection.all().stream().map(choice -> Json.write(columns(choice))).toArray(String[]::new)
    };
  }

  private static List<String> columns(TableMapping table) {
    return Stream.concat(
            table.source().columns().stream().map(Column::name),
            table.rule().set().keySet().stream())
        .filter(name -> !table.rule().drop().contains(name))
        .distinct()
        .toList();
  }
}
