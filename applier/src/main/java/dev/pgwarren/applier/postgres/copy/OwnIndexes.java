package dev.pgwarren.applier.postgres.copy;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;
import java.util.List;

/**
 * The indexes, keys and checks of an empty table that its staging table can be given instead.
 * Building an index after the rows takes a fraction of the time that filling it row by row does.
 *
 * <p>One that its definition does not describe in full, as with a comment or a tablespace, is not
 * among them. It stays on the table, and so keeps the table from being replaced.
 */
record OwnIndexes(Session session, List<Part> parts) {
  record Part(String drop, String create) {}

  private static final String PARTS =
      """
      WITH plain AS (
        SELECT i.indexrelid, c.reloptions FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid
        WHERE i.indrelid = ?::oid AND i.indisvalid AND NOT i.indisclustered AND NOT i.indisreplident
          AND c.reltablespace = 0 AND current_setting('default_tablespace') = ''
          AND obj_description(c.oid, 'pg_class') IS NULL
          AND NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = c.oid AND attstattarget >= 0)
          AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = c.tableoid AND objid = c.oid AND deptype = 'x')),
      own AS (SELECT * FROM pg_constraint WHERE conrelid = ?::oid AND contype IN ('p', 'u', 'x', 'c'))
      SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname),
        format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid))
      FROM own
      WHERE convalidated AND obj_description(oid, 'pg_constraint') IS NULL
        AND (contype = 'c' OR conindid IN (SELECT indexrelid FROM plain WHERE reloptions IS NULL))
      UNION ALL
      SELECT format('DROP INDEX %s', indexrelid::regclass), pg_get_indexdef(indexrelid)
      FROM plain WHERE indexrelid NOT IN (SELECT conindid FROM own)
      """;

  static OwnIndexes of(Session session, TableState table) throws SQLException {
    return new OwnIndexes(
        session,
        session.list(
            PARTS,
            row -> new Part(row.getString(1), row.getString(2)),
            table.relation(),
            table.relation()));
  }

  /** Returns false, having dropped none, if something depends on one or the role may not. */
  boolean drop() throws SQLException {
    return parts.isEmpty()
        || session.attempt(parts.stream().map(Part::drop).collect(joining("; "))) == null;
  }

  /** On the table that now has the name. */
  void create() throws SQLException {
    session.execute(TableLoader.INDEX_MEMORY);
    for (Part part : parts) {
      session.execute(part.create());
    }
  }
}
