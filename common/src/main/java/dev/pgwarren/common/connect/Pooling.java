package dev.pgwarren.common.connect;

import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import java.net.SocketTimeoutException;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;

/** Finds out whether a pooler shares a client's backend with others. It changes no setting. */
final class Pooling {
  private static final int ROUNDS = 3;
  private static final int WAIT_SECONDS = 2;

  private Pooling() {}

  /** A pooler makes up the process id that it announces at login. */
  static boolean isPooled(Session session) throws SQLException {
    return session.pg().getBackendPID() != pid(session);
  }

  /**
   * An idle pool hands the same backend out again, so asking twice proves nothing. But it then also
   * hands that backend to a second client, which a session pool never does.
   */
  static void requireSessionMode(Session session, ConnInfo info, Address address, String server)
      throws SQLException {
    int mine = pid(session);
    boolean shared = pid(session) != mine;
    try (Session other =
        new Session(Dialer.dial(info, address, "probe", WAIT_SECONDS).connection())) {
      for (int round = 0; round < ROUNDS && !shared; round++) {
        shared = pid(other) == mine || pid(session) != mine;
      }
    } catch (SQLException e) {
      // A full session pool makes the second client wait; a shared one would have lent it ours.
      if (!(e.getCause() instanceof SocketTimeoutException)) {
        throw e;
      }
    }
    if (shared || pid(session) != mine) {
      throw Failure.of(
              Condition.TRANSACTION_POOLING,
              server + " is a pooler in transaction or statement mode")
          .detail(
              "pgwarren needs LISTEN, session settings and session locks, which that mode loses")
          .hint("connect to PostgreSQL itself, or to a pool with pool_mode = session");
    }
  }

  private static int pid(Session session) throws SQLException {
    try (Statement statement = session.jdbc().createStatement();
        ResultSet row = statement.executeQuery("SELECT pg_catalog.pg_backend_pid()")) {
      row.next();
      return row.getInt(1);
    }
  }
}
