package dev.pgwarren.publisher.stream;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.publisher.batch.BatchCutter;
import dev.pgwarren.publisher.plan.Batch;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** The further sessions of one thread, each opened when it is first needed. */
final class RuleSessions implements AutoCloseable {
  private static final Duration PACE = Duration.ofMillis(25);

  /** A transaction whose snapshot is that of a batch. */
  record Snapshot(Session session, Batch at) {}

  private final Database primary;
  private final String limits;
  private final Map<String, Session> open = new ConcurrentHashMap<>();
  private String maskKey = "";
  private @Nullable Snapshot snapshot;
  private long snapshotAt = System.nanoTime() - PACE.toNanos();

  /**
   * @param live whether other streams wait for this thread
   */
  RuleSessions(Database primary, boolean live) {
    this.primary = primary;
    limits =
        live
            ? "SET lock_timeout = '100ms'; SET statement_timeout = '10s'"
            : "SET lock_timeout = '2s'";
  }

  Session log() throws SQLException {
    return session("log", "");
  }

  /** In no transaction, and read-only. */
  Session rules() throws SQLException {
    // With so few rows expected of an array, the planner would try each row on each stream.
    return session(
        "rules",
        limits
            + "; SET default_transaction_read_only = on; SET enable_nestloop = off; SET enable_mergejoin = off; SET max_parallel_workers_per_gather = 0");
  }

  /** The same, with the key of a stream's masks. */
  Session rules(@Nullable String key) throws SQLException {
    Session session = rules();
    if (key != null && !key.equals(maskKey)) {
      session.update("SELECT set_config('pgwarren.mask_key', ?, false)", key);
      maskKey = key;
    }
    return session;
  }

  /** In no transaction, for questions about the catalog as it is now. */
  Session now() throws SQLException {
    return session("catalog", limits);
  }

  /** The snapshot of this batch or a later one, at the shape's version of the catalog. */
  Snapshot snapshot(BatchCutter cutter, Batch atLeast, Shape shape)
      throws SQLException, InterruptedException {
    if (snapshot == null
        || snapshot.at().number() < atLeast.number()
        || snapshot.at().catalogVersion() != shape.version()) {
      release(Long.MAX_VALUE);
      // Each may cut a batch, which then needs a snapshot in turn.
      TimeUnit.NANOSECONDS.sleep(snapshotAt + PACE.toNanos() - System.nanoTime());
      snapshotAt = System.nanoTime();
      Session session =
          session(
              "follow",
              limits
                  + "; SET statement_timeout = '10s'; SET idle_in_transaction_session_timeout = '1min'");
      session.begin();
      session.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ");
      snapshot =
          new Snapshot(
              session,
              cutter.cutFor(session, shape.version()).orElseThrow(Reason.SCHEMA_CHANGED::refusal));
    }
    return snapshot;
  }

  /** Ends the snapshot, unless a batch after this one can use it. */
  void release(long done) throws SQLException {
    Session session = open.get("follow");
    if (session != null && (snapshot == null || snapshot.at().number() <= done)) {
      snapshot = null;
      session.rollback();
    }
  }

  private Session session(String purpose, String settings) throws SQLException {
    Session session = open.get(purpose);
    if (session == null) {
      session = primary.open("streams " + purpose);
      open.put(purpose, session);
      session.execute(settings);
    }
    return session;
  }

  /** From any thread. */
  void abort() {
    open.values().forEach(Session::abort);
  }

  @Override
  public void close() {
    open.values().forEach(Session::close);
  }
}
