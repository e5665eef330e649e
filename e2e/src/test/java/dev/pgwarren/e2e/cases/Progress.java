package dev.pgwarren.e2e.cases;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.publisher.operate.Deadline;
import dev.pgwarren.publisher.operate.Replicas;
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

  @Override
  public void close() {
    session.close();
  }
}
