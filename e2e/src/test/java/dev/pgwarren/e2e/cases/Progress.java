package dev.pgwarren.e2e.cases;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.publisher.admin.Deadline;
import dev.pgwarren.publisher.admin.Replicas;
import dev.pgwarren.sandbox.host.Wait;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Map;

/** Waits for a publisher and its replicas many times over, on one session. */
public final class Progress implements AutoCloseable {
  private static final Duration PATIENCE = Duration.ofMinutes(2);

  private final Session session;

  public Progress(Db primary) {
    try {
      session = Database.parse("primary", primary.url(), Map.of()).open("test");
    } catch (SQLException e) {
      throw new AssertionError(e);
    }
  }

  /** Ends the batch, so that what is committed next is in another. */
  public void cut() {
    try {
      new Replicas(session).mark(new Deadline(PATIENCE));
    } catch (SQLException e) {
      throw new AssertionError(e);
    }
  }

  /** Returns once the replica has all that is committed, and fails as soon as it stops. */
  public void await(String replica) {
    try {
      new Replicas(session).awaitUnlessStopped(replica, new Deadline(PATIENCE));
    } catch (SQLException e) {
      throw new AssertionError(e);
    }
  }

  /**
   * Waits until the replica is stopped for a reason that holds this text, and returns all of it.
   */
  public String awaitStop(String replica, String text) {
    Wait.until(PATIENCE, () -> reason(replica).contains(text));
    String reason = reason(replica);
    assertThat(reason).as("why %s is stopped", replica).contains(text);
    return reason;
  }

  /** Why the replica is stopped, or empty if it is not. */
  public String reason(String replica) {
    try {
      return String.join(
          "",
          session.texts(
              "SELECT report ->> 'reason' FROM pgwarren.replica WHERE name = ? AND state = 'stopped'",
              replica));
    } catch (SQLException e) {
      throw new AssertionError(e);
    }
  }

  @Override
  public void close() {
    session.close();
  }
}
