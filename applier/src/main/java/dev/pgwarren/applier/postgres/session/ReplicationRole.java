package dev.pgwarren.applier.postgres.session;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TableName;
import java.sql.SQLException;

/** Keeps the replica's own triggers and foreign keys from reacting to what the applier writes. */
public final class ReplicationRole {
  // Rules, and the functions behind checks and indexes, expect to find names in public. That is
  // only safe where not every role may put a look-alike there.
  private static final String SETTINGS =
      """
      SET pgwarren.applier = on; SET check_function_bodies = off; SET work_mem = '32MB';
      SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off';
      SELECT set_config('search_path', 'pg_catalog, public', false) FROM pg_namespace
      WHERE nspname = 'public' AND NOT has_schema_privilege('public', oid, 'CREATE')
      """;

  private ReplicationRole() {}

  /** Prepares a session for writing. Returns false if the role may not silence triggers. */
  public static boolean prepare(Session session) throws SQLException {
    session.execute(SETTINGS);
    try {
      session.execute("SET session_replication_role = replica");
      return true;
    } catch (SQLException e) {
      if (!SqlState.INSUFFICIENT_PRIVILEGE.is(e)) {
        throw e;
      }
      return session.holds("SELECT current_setting('session_replication_role') = 'replica'");
    }
  }

  public static Failure refusal(Session session, TableName table) throws SQLException {
    return Failure.of(
            Condition.NO_PRIVILEGE,
            table + " has triggers or foreign keys, which must stay quiet on a replica")
        .detail("the applier's role may not set session_replication_role")
        .hint(
            "as a superuser: "
                + grant(session)
                + (session.version() < 15 ? "\nthen start the applier again" : ""));
  }

  public static String grant(Session session) throws SQLException {
    String role = Sql.name(session.text("SELECT current_user"));
    return session.version() >= 15
        ? "GRANT SET ON PARAMETER session_replication_role TO " + role + ";"
        : "ALTER ROLE " + role + " SET session_replication_role = replica;";
  }
}
