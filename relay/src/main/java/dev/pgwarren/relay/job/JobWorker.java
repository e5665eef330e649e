package dev.pgwarren.relay.job;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.FaultPoint;
import dev.pgwarren.common.process.Retry;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.relay.queue.EventQueue;
import dev.pgwarren.relay.queue.EventQueue.Stored;
import dev.pgwarren.relay.queue.LargePayload;
import dev.pgwarren.relay.report.Rejection;
import dev.pgwarren.relay.report.RouteReport;
import dev.pgwarren.relay.route.Destination.Job;
import dev.pgwarren.relay.route.Route;
import java.sql.SQLException;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * Runs a route's jobs one after another, each in the transaction that locks and removes its event.
 * A crash at any point undoes the job and frees the event, or keeps the job and not the event.
 */
public final class JobWorker implements Retry.Attempt {
  private static final String FAILED = "job_failed";

  private final Route route;
  private final Job job;
  private final JobPool pool;
  private final JobStatement statement;
  private final RouteReport report;
  private final LargePayload large;
  private final Shutdown shutdown;
  private boolean retriesFirst;
  private @Nullable Broken broken;

  /** A job whose transaction was lost. Uncounted, one that ends its session would run for ever. */
  private record Broken(Stored event, String error) {}

  public JobWorker(
      Route route,
      Job job,
      JobPool pool,
      RouteReport report,
      LargePayload large,
      Shutdown shutdown) {
    this.route = route;
    this.job = job;
    this.pool = pool;
    this.statement = new JobStatement(job.sql());
    this.report = report;
    this.large = large;
    this.shutdown = shutdown;
  }

  @Override
  public void run(Runnable working) throws SQLException, InterruptedException {
    while (!shutdown.requested()) {
      pool.lend(
          (queue, doorbell) -> {
            if (broken != null) { // If it did commit, its event is gone and this changes nothing.
              fail(broken.event(), broken.error(), queue);
              broken = null;
            }
            boolean found = runNext(queue);
            working.run();
            queue.raiseFloor();
            doorbell.after(found, shutdown);
          });
    }
  }

  private boolean runNext(EventQueue queue) throws SQLException, InterruptedException {
    Session session = queue.session();
    session.begin();
    // New jobs and retries take turns, so that neither starves the other.
    retriesFirst = !retriesFirst;
    Stored event = queue.claim(retriesFirst).orElse(null);
    if (event == null) {
      event = queue.claim(!retriesFirst).orElse(null);
    }
    if (event == null) {
      session.commit();
      return false;
    }
    try {
      boolean done = attempt(event, queue);
      session.commit();
      report.delivered(done ? 1 : 0);
    } catch (SQLException e) {
      broken = new Broken(event, Faults.describe(e));
      session.rollback(); // Throws if the connection went with it.
    }
    return true;
  }

  private boolean attempt(Stored event, EventQueue queue)
      throws SQLException, InterruptedException {
    if (event.payload() != null) {
      return attempt(event, event.payload(), queue);
    }
    large.awaitTurn();
    try {
      return attempt(event, large.fetch(route, queue, event), queue);
    } catch (Rejection e) {
      queue.fail(event, e, 1, Duration.ZERO);
      report.rejected(e);
      return false;
    } finally {
      large.endTurn();
    }
  }

  private boolean attempt(Stored event, byte[] payload, EventQueue queue) throws SQLException {
    Session session = queue.session();
    long timeout = job.timeout().toMillis();
    session.execute(
        (timeout > 0 ? "SET LOCAL statement_timeout = " + timeout + "; " : "") + "SAVEPOINT job");
    try {
      statement.run(session, new String(payload, UTF_8));
      // Deferred constraints fail here, while the event is still ours.
      session.execute("SET CONSTRAINTS ALL IMMEDIATE; RESET ROLE; RELEASE job");
    } catch (SQLException e) {
      if (session.jdbc().isClosed()) {
        throw e;
      }
      session.execute("ROLLBACK TO job; RELEASE job");
      fail(event, Faults.describe(e), queue);
      return false;
    }
    FaultPoint.reach("relay-job-ran");
    queue.remove(event.due(), event.id());
    return true;
  }

  private void fail(Stored event, String error, EventQueue queue) throws SQLException {
    Rejection why = new Rejection(FAILED, error);
    report.jobFailed(error);
    if (queue.fail(event, why, job.attempts(), job.retryDelay())) {
      report.rejected(why);
    }
  }
}
