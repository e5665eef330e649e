package dev.pgwarren.common.install;

import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;
import java.util.Optional;

/**
 * Who holds one of the advisory locks by which pgwarren's processes take turns. Any role can take
 * such a lock.
 *
 * @param text its process, role and application, for a message
 * @param ours whether it says that it is pgwarren, and has the rights to be
 */
public record LockHolder(String text, boolean ours) {
  private static final String QUERY =
      """
      SELECT CASE WHEN l.pid IS NULL THEN 'a prepared transaction'
          ELSE format('process %s of role %I', l.pid, a.usename) || coalesce(' (' || nullif(a.application_name, '') || ')', '') END,
        coalesce(starts_with(a.application_name, 'pgwarren ') AND (to_regclass(?) IS NULL OR EXISTS (
          SELECT FROM pg_roles r
          WHERE pg_has_role(a.usesysid, r.oid, 'MEMBER') AND has_table_privilege(r.oid, to_regclass(?), 'UPDATE'))), false)
      FROM pg_locks l JOIN pg_database d ON d.oid = l.database LEFT JOIN pg_stat_activity a ON a.pid = l.pid
      WHERE l.locktype = 'advisory' AND l.granted AND d.datname = current_database()
        AND (l.classid, l.objid, l.objsubid) = (?::int::oid, ?::int::oid, ?)
      ORDER BY 2, 1 LIMIT 1
      """;

  /** Of a lock with two keys, which a process of this part takes. */
  public static Optional<LockHolder> of(Session session, Component part, int first, int second)
      throws SQLException {
    return find(session, part, first, second, 2);
  }

  /** Of a lock with one key. */
  static Optional<LockHolder> of(Session session, Component part, long key) throws SQLException {
    return find(session, part, (int) (key >> 32), (int) key, 1);
  }

  private static Optional<LockHolder> find(
      Session session, Component part, int first, int second, int keys) throws SQLException {
    return session.first(
        QUERY,
        row -> new LockHolder(row.getString(1), row.getBoolean(2)),
        part.versionTable(),
        part.versionTable(),
        first,
        second,
        keys);
  }

  /** Says that it keeps this kind of process from working, though it is none. */
  public String blocks(String process) {
    return "%s holds the %s's advisory lock, and is no %2$s; end it with pg_terminate_backend"
        .formatted(text, process);
  }
}
