package dev.pgwarren.relay.job;

import static java.util.Objects.requireNonNull;

import com.zaxxer.hikari.HikariConfig;
import com.zaxxer.hikari.pool.HikariPool;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.relay.queue.Doorbell;
import dev.pgwarren.relay.queue.EventQueue;
import dev.pgwarren.relay.route.Route;
import java.sql.Connection;
import java.sql.SQLException;
import java.sql.SQLTransientConnectionException;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import org.postgresql.ds.PGSimpleDataSource;

/**
 * The connections that a route's job workers share, one job at a time. They are opened as all of
 * ours are, so HikariCP never sees a password. Jobs run on the connection itself and not on the
 * pool's wrapper, which would take some errors of the user's SQL for a broken connection.
 */
public final class JobPool implements AutoCloseable {
  // Our connections pin these, but a job is the user's SQL.
  private static final String AS_THE_ROLE_HAS_THEM =
      "RESET search_path; RESET row_security; RESET statement_timeout; RESET lock_timeout;"
          + " RESET IntervalStyle; RESET lc_monetary";
  // Servers on some systems refuse the setting.
  private static final String WATCH_CLIENT =
      "DO $$ BEGIN SET client_connection_check_interval = '1s';"
          + " EXCEPTION WHEN invalid_parameter_value THEN NULL; END $$";
  private static final Duration PATIENCE = Duration.ofMillis(250);

  interface Work {
    void run(EventQueue queue, Doorbell doorbell) throws SQLException, InterruptedException;
  }

  /** What lasts as long as a connection: where its reads start, and its {@code LISTEN}. */
  private record Opened(EventQueue queue, Doorbell doorbell) {}

  private record FailedLogin(Exception error, Ticker rest) {}

  private final Route route;
  private final HikariPool pool;
  private final Map<Connection, Opened> opened = new ConcurrentHashMap<>();
  private volatile @Nullable FailedLogin failed;

  /** Connects only once a worker asks. */
  public JobPool(Route route, int workers) {
    this.route = route;
    HikariConfig config = new HikariConfig();
    config.setDataSource(
        new PGSimpleDataSource() {
          @Override
          public Connection getConnection() throws SQLException {
            return open();
          }
        });
    config.setMaximumPoolSize(workers);
    config.setMinimumIdle(0);
    config.setInitializationFailTimeout(-1);
    config.setConnectionTimeout(PATIENCE.toMillis());
    config.setMaxLifetime(0);
    config.setIdleTimeout(0);
    config.setKeepaliveTime(0);
    config.validate();
    pool = new HikariPool(config);
  }

  /**
   * Lends a connection to the work, or returns without it if none comes soon. A login that fails
   * meanwhile is thrown as it is, so that {@code Retry} classes it.
   */
  void lend(Work work) throws SQLException, InterruptedException {
    FailedLogin before = failed;
    Connection lent;
    try {
      lent = pool.getConnection();
    } catch (SQLTransientConnectionException timeout) {
      FailedLogin now = failed;
      if (now == null || now.equals(before)) {
        return;
      } else if (now.error() instanceof SQLException error) {
        throw error;
      }
      throw (RuntimeException) now.error();
    }
    Opened own = requireNonNull(opened.get(lent.unwrap(Connection.class)));
    try {
      work.run(own.queue(), own.doorbell());
    } catch (Throwable e) { // It may be inside a transaction, so nobody gets it again.
      own.queue().close();
      pool.evictConnection(lent);
      throw e;
    }
    lent.close();
  }

  // On the pool's one thread for logins.
  private Connection open() throws SQLException {
    FailedLogin last = failed;
    if (last != null && !last.rest().expired()) { // The pool tries again within milliseconds.
      throw new SQLException("a login has just failed");
    }
    for (Connection connection : opened.keySet()) {
      if (connection.isClosed()) {
        opened.remove(connection);
      }
    }
    EventQueue queue = null;
    try {
      queue = EventQueue.open(route);
      queue.session().execute(AS_THE_ROLE_HAS_THEM);
      if (queue.session().version() >= 14) { // Frees the event soon after the relay is killed.
        queue.session().execute(WATCH_CLIENT);
      }
      opened.put(queue.session().jdbc(), new Opened(queue, new Doorbell(queue.session())));
      return queue.session().jdbc();
    } catch (SQLException | RuntimeException e) {
      failed = new FailedLogin(e, Ticker.after(PATIENCE));
      if (queue != null) {
        queue.close();
      }
      throw e;
    }
  }

  // HikariDataSource gives up when it is interrupted, and leaves its threads behind.
  @Override
  public void close() {
    try {
      pool.shutdown();
    } catch (InterruptedException e) {
      close();
      Thread.currentThread().interrupt();
    }
  }
}
