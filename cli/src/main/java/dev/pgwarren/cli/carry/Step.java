package dev.pgwarren.cli.carry;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import java.sql.SQLException;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * One difference between the two databases, and the statement that ends it.
 *
 * @param sql null if it is left to a DBA. It can hold a password's hash, so it is never shown
 * @param needed whether the application would notice if it were left undone
 */
record Step(Lack lack, @Nullable String sql, boolean needed) {
  /** Finds the steps of one kind, and changes nothing. */
  interface Stage {
    List<Step> plan() throws SQLException;
  }

  /** A needed one, whose statement is also the fix for a DBA. */
  static Step of(String name, String problem, String sql) {
    return new Step(new Lack(name, problem, sql + ";"), sql, true);
  }

  Step neededIf(boolean value) {
    return new Step(lack, sql, value);
  }

  Step byHand() {
    return new Step(lack, null, needed);
  }

  /** Inside a transaction. Returns what is still lacking. */
  Optional<Lack> run(Session session) throws SQLException {
    SQLException refusal = sql == null ? null : session.attempt(sql);
    if (!needed || (sql != null && refusal == null)) {
      return Optional.empty();
    }
    String cause = refusal == null ? "" : ": " + Faults.describe(refusal);
    return Optional.of(new Lack(lack.name(), lack.problem() + cause, lack.fix()));
  }

  static void commit(Session session, Session.Work work) throws SQLException {
    session.transaction(
        () -> {
          // Once the switch has been made, no later pass would restore what a crash took.
          session.execute(
              """
              SET LOCAL lock_timeout = '10s';
              SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'
              """);
          work.run();
        });
  }

  /** Only trying shows what a managed server allows, and all that is tried here rolls back. */
  static void rehearse(Session session, Session.Work work) throws SQLException {
    session.begin();
    try {
      session.execute("SET LOCAL lock_timeout = '10s'");
      work.run();
    } finally {
      if (!session.jdbc().isClosed()) {
        session.rollback();
      }
    }
  }

  @Override
  public String toString() {
    return lack.toString();
  }
}
