package dev.pgwarren.publisher.check;

import dev.pgwarren.common.access.OwnersCode;
import dev.pgwarren.common.check.Finding.Level;
import dev.pgwarren.common.check.Findings;
import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;

/** What keeps the wanted tables from being captured or copied. Each query gives findings. */
final class TableCheck {
  private static final String WANTED =
      """
      WITH wanted AS (
        SELECT c.*, c.oid::regclass AS name, pg_has_role(c.relowner, 'USAGE') OR EXISTS (
            SELECT FROM pg_trigger WHERE tgrelid = c.oid AND tgname IN ('pgwarren_capture_' || c.oid, 'pgwarren_truncate_' || c.oid)) AS capturable
        FROM pg_class c WHERE c.oid = ANY (?::oid[]))
      """;
  // Membership in a superuser's role would be far more than is needed.
  private static final String NOT_OWNED =
      """
      SELECT format('role %I must own the tables that it captures, and %I owns %s', current_user, r.rolname,
          array_to_string((array_agg(name::text ORDER BY name::text))[:5], ', ')
            || CASE WHEN count(*) > 5 THEN format(' and %s more', count(*) - 5) ELSE '' END),
        CASE WHEN r.rolsuper
          THEN string_agg(format('ALTER TABLE %s OWNER TO %I;', name, current_user), E'\\n' ORDER BY name::text)
          ELSE format('GRANT %I TO %I;', r.rolname, current_user) END,
        'or leave them out with a ! pattern, or have their owner run the output of: pgwarren sql --tables'
      FROM wanted JOIN pg_roles r ON r.oid = relowner WHERE relkind = 'r' AND NOT capturable
      GROUP BY r.rolname, r.rolsuper ORDER BY 1
      """;
  private static final String CLOSED_SCHEMAS =
      """
      SELECT DISTINCT format('role %I may not use the schema %s', current_user, relnamespace::regnamespace),
        format('GRANT USAGE ON SCHEMA %s TO %I;', relnamespace::regnamespace, current_user), NULL
      FROM wanted WHERE NOT has_schema_privilege(relnamespace, 'USAGE') ORDER BY 1
      """;
  private static final String UNREADABLE =
      """
      SELECT format('role %I may not read %s, so it cannot be copied', current_user, name),
        format('GRANT SELECT ON %s TO %I;', name, current_user), NULL
      FROM wanted WHERE relkind = 'r' AND capturable AND NOT has_table_privilege(oid, 'SELECT') ORDER BY 1
      """;
  private static final String ROW_SECURITY =
      """
      SELECT format('row-level security hides rows of %s from role %I, so it cannot be copied', name, current_user),
        format('ALTER ROLE %I BYPASSRLS;', current_user), NULL
      FROM wanted WHERE relkind = 'r' AND (capturable OR relforcerowsecurity) AND row_security_active(oid) ORDER BY 1
      """;
  private static final String SEQUENCES =
      """
      SELECT format('role %I may not read the sequence %s, so replicas will lack its value', current_user, s.oid::regclass),
        format('GRANT SELECT ON SEQUENCE %s TO %I;', s.oid::regclass, current_user), NULL
      FROM pg_class s
      WHERE s.relkind = 'S' AND NOT has_table_privilege(s.oid, 'SELECT') AND s.oid IN (
        SELECT oid FROM wanted
        UNION ALL
        SELECT d.objid FROM wanted w JOIN pg_depend d ON d.refobjid = w.oid
        WHERE w.capturable AND d.classid = 'pg_class'::regclass AND d.refclassid = d.classid
        UNION ALL
        SELECT d.refobjid FROM wanted w JOIN pg_attrdef a ON a.adrelid = w.oid
          JOIN pg_depend d ON d.classid = 'pg_attrdef'::regclass AND d.objid = a.oid
        WHERE w.capturable AND d.refclassid = 'pg_class'::regclass)
      ORDER BY 1
      """;
  private static final String KEYLESS =
      """
      SELECT format('%s has no key: it replicates, but its updates and deletes scan the table on each replica', name),
        NULL, format('if its rows change: ALTER TABLE %s ADD PRIMARY KEY (its identifying columns)', name)
      FROM wanted w WHERE relkind = 'r' AND NOT EXISTS (
        SELECT FROM pg_index i
        WHERE i.indrelid = w.oid AND i.indisunique AND i.indisvalid AND i.indpred IS NULL AND i.indexprs IS NULL
          AND NOT EXISTS (
            SELECT FROM pg_attribute a WHERE a.attrelid = w.oid AND NOT a.attnotnull
              AND a.attnum = ANY ((i.indkey::smallint[])[:i.indnkeyatts - 1])))
      ORDER BY 1
      """;
  // Triggers that we replaced are announced in the log, and are no fault. Nor are those that
  // pg_upgrade made anew: see catalog_origin.sql, which the installed release may lack.
  private static final String TAMPERED =
      """
      SELECT format('the capture triggers of %s are missing or have been disabled, so changes may have been missed', name),
        format('SELECT pgwarren.capture_table(%L);', name), 'a running publisher does this by itself; every replica then copies the table again'
      FROM wanted w JOIN pgwarren.watched x ON x.key = 'table:' || w.oid, pgwarren.trigger_mark(w.oid) now_marked
      WHERE relkind = 'r' AND (now_marked IS NULL OR now_marked <> x.facts ->> 'triggers'
        AND NOT EXISTS (
          SELECT FROM pgwarren.installation i, pg_depend d
          WHERE (d.classid, d.objid, d.deptype) = ('pg_type'::regclass, 'pgwarren.origin'::regtype, 'i')
            AND to_jsonb(i) ->> 'catalog_origin' <> d.xmin::text)
        AND NOT EXISTS (
        SELECT FROM pgwarren.log_event e WHERE e.rel = w.oid AND now_marked IN (e.payload, split_part(e.payload, '>', 2))))
      ORDER BY 1
      """;
  private static final String WAITING =
      """
      SELECT format('%s has no capture triggers yet', name), NULL, 'a running publisher adds them once it can lock the table'
      FROM wanted w WHERE relkind = 'r' AND pgwarren.trigger_mark(w.oid) IS NULL
        AND w.oid NOT IN (SELECT id FROM pgwarren.watched)
      ORDER BY 1
      """;
  private static final String WITH_ROWS =
      """
      SELECT oid::regclass, EXISTS (
        SELECT FROM pg_attribute WHERE attrelid = c.oid AND attgenerated = 's' AND NOT attisdropped)
      FROM pg_class c WHERE oid = ?::oid AND relkind = 'r'
      """;

  private final Session session;
  private final WantedTables wanted;
  private final Findings findings;

  TableCheck(Session session, WantedTables wanted, Findings findings) {
    this.session = session;
    this.wanted = wanted;
    this.findings = findings;
  }

  void run(boolean installed) {
    find(Level.ERROR, "not_owner", NOT_OWNED);
    find(Level.ERROR, "schema_closed", CLOSED_SCHEMAS);
    find(Level.ERROR, "table_unreadable", UNREADABLE);
    find(Level.ERROR, "row_security", ROW_SECURITY);
    findings.attempt(this::ownersCode);
    find(Level.WARNING, "sequence_unreadable", SEQUENCES);
    find(Level.WARNING, "no_key", KEYLESS);
    if (installed) {
      find(Level.ERROR, "triggers_broken", TAMPERED);
      find(Level.WARNING, "not_captured", WAITING);
    }
  }

  private void ownersCode() throws SQLException {
    record Table(String name, boolean generated) {}
    for (OwnersCode code :
        OwnersCode.in(session, session.text("SELECT current_user"), wanted.ids())) {
      Table table =
          code.owner() != null
              ? null
              : session
                  .first(
                      WITH_ROWS,
                      row -> new Table(row.getString(1), row.getBoolean(2)),
                      code.table())
                  .orElse(null);
      if (table != null) {
        findings.hint(
            table.generated() ? Level.ERROR : Level.WARNING,
            "owners_code",
            "%s %s, so %s"
                .formatted(
                    table.name(),
                    code.reason("publisher"),
                    table.generated()
                        ? "there is no safe way to read its generated columns, as verify, rules and other databases must"
                        : "it can only be read whole: a copy cannot resume, and verify sends every row"),
            OwnersCode.advice("publisher"));
      }
    }
  }

  private void find(Level level, String condition, String query) {
    findings.attempt(
        () -> findings.each(level, condition, session, WANTED + query, (Object) wanted.ids()));
  }
}
