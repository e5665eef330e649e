package dev.pgwarren.applier.postgres.objects;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.process.Worker;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Refreshes materialized views in the background. A refresh that holds a lock for which the applier
 * waits is cancelled, and is done again afterwards.
 */
public final class ViewRefresher {
  private static final Logger LOG = LoggerFactory.getLogger(ViewRefresher.class);
  private static final Duration WATCH = Duration.ofMillis(200);

  private final Database database;
  private final Refreshes refreshes;
  private volatile @Nullable Worker worker;
  private volatile boolean stopped;
  private volatile boolean paused;
  private int failed;

  /** {@code session} is the applier's. */
  public ViewRefresher(Database database, Session session, String stream) {
    this.database = database;
    refreshes = new Refreshes(session, stream);
  }

  /** How many views could not be refreshed, as of the last {@link #poll}. */
  public int failed() {
    return failed;
  }

  /** Starts on the views that are due, unless it is at work. */
  public void poll(Catalog catalog) throws SQLException, IOException {
    Worker running = worker;
    failed = refreshes.failed().size();
    if ((running == null || !running.alive()) && !refreshes.due().isEmpty()) {
      long applier = refreshes.session().number("SELECT pg_backend_pid()");
      paused = false;
      worker = Worker.start("refresh", () -> watch(applier, catalog));
    }
  }

  /** Returns once no refresh can commit any more. The next {@link #poll} starts it again. */
  public void pause() throws IOException, InterruptedException {
    paused = true;
    Worker running = worker;
    while (running != null && running.alive()) {
      running.join(WATCH);
    }
  }

  /** From any thread. */
  public void stop() {
    stopped = true;
  }

  private void watch(long applier, Catalog catalog)
      throws IOException, TimeoutException, InterruptedException {
    try (Session watching = database.open("refresh watch");
        Session refreshing = database.open("refresh")) {
      int pid = (int) refreshing.number("SELECT pg_backend_pid()");
      Refreshes own = new Refreshes(refreshing, refreshes.stream());
      Worker work = Worker.start("refresh views", () -> own.runDue(catalog));
      while (work.running()) {
        if (stopped
            || paused
            || watching.holds("SELECT ? = ANY (pg_blocking_pids(?::int))", pid, applier)) {
          watching.holds("SELECT pg_terminate_backend(?)", pid);
          awaitEnd(watching, pid);
          return;
        }
        work.join(WATCH);
      }
    } catch (SQLException | Failure e) {
      LOG.info("materialized views will be refreshed later: {}", e.getMessage());
    }
  }

  private static void awaitEnd(Session watching, int pid)
      throws SQLException, InterruptedException {
    while (watching.holds("SELECT true FROM pg_stat_activity WHERE pid = ?", pid)) {
      Thread.sleep(10);
    }
  }
}
