package dev.pgwarren.common.connect;

import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.failure.SqlState;
import java.io.IOException;
import java.sql.SQLException;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Cuts a connection that has gone silent without closing.
 *
 * <p>A time limit cannot do this, because a statement may rightly run or wait for an hour. So when
 * a socket has been blocked for a third of the allowed silence, a second connection asks what the
 * backend is doing. If it is gone, or waits for us while we wait for it, or the server cannot be
 * reached, that is a strike. The answer may have been on its way just then, so it takes two strikes
 * against the same blocked call to cut the socket. The backend is then ended, now or at the next
 * login, because it still holds our locks.
 */
final class Watchdog {
  private static final Logger LOG = LoggerFactory.getLogger(Watchdog.class);

  private final long silenceMillis = Math.max(120, Long.getLong("pgwarren.silence-ms", 30_000));
  private final Set<Backend> abandoned = ConcurrentHashMap.newKeySet();
  private final String what;
  private final Supplier<ConnInfo> info;

  Watchdog(String what, Supplier<ConnInfo> info) {
    this.what = what;
    this.info = info;
  }

  /** Watches until the socket is closed. */
  void watch(Session session, WatchedSocket socket, Backend backend, boolean pooled) {
    // Sessions go silent together, and their owner aborts the rest as soon as one is cut. Those
    // backends never hear of it, and keep their locks. A pooler's may soon be serving another
    // client.
    if (!pooled) {
      session.onAbort(() -> abandoned.add(backend));
    }

    Thread thread = new Thread(new Watch(socket, backend, pooled), "pgwarren-watchdog");
    thread.setDaemon(true);
    thread.start();
  }

  /** Ends the backends on this host that we have cut ourselves off from. */
  void endAbandoned(Address address, Session session) {
    for (Backend backend : abandoned) {
      try {
        if (backend.address().equals(address)) {
          backend.terminate(session);
          abandoned.remove(backend);
        }
      } catch (SQLException e) {
        LOG.debug("backend {} could not be ended: {}", backend.pid(), Faults.describe(e));
      }
    }
  }

  /** One connection's checks. Interrupting them cuts it, as it must not go on unwatched. */
  private final class Watch implements Runnable {
    private final WatchedSocket socket;
    private final Backend backend;
    private final boolean pooled;
    private long struck = WatchedSocket.NOT_BLOCKED;
    private long explained = WatchedSocket.NOT_BLOCKED;

    Watch(WatchedSocket socket, Backend backend, boolean pooled) {
      this.socket = socket;
      this.backend = backend;
      this.pooled = pooled;
    }

    @Override
    public void run() {
      try {
        for (long rest = silenceMillis / 12; !socket.isClosed(); rest = look()) {
          Thread.sleep(rest);
        }
      } catch (InterruptedException e) {
        cut();
      }
    }

    /** Returns how long to rest. */
    private long look() {
      long since = socket.blockedSince();
      if (since == WatchedSocket.NOT_BLOCKED
          || TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - since) < silenceMillis / 3) {
        return silenceMillis / 12;
      }
      probe(since);
      return struck == since ? silenceMillis / 12 : silenceMillis / 3;
    }

    private void probe(long since) {
      int seconds = (int) Math.max(2, silenceMillis / 6000);
      boolean loggedIn = false;
      try (Session other =
          new Session(Dialer.dial(info.get(), backend.address(), "probe", seconds).connection())) {
        loggedIn = true;
        explainWait(since, other);
        judge(since, !backend.isWorking(other));
        endAbandoned(backend.address(), other);
      } catch (SQLException e) {
        // A refusal shows a live server, and a pooler with no free connection keeps us waiting.
        boolean alive = LoginErrors.isFromServer(e) && !SqlState.OPERATOR_INTERVENTION.is(e);
        judge(since, Faults.isTransient(e) && !alive && !(pooled && loggedIn));
      }
    }

    private void explainWait(long since, Session other) throws SQLException {
      List<Integer> blockers = explained == since ? List.of() : backend.blockers(other);
      if (!blockers.isEmpty()) {
        explained = since;
        LOG.warn("waiting for a lock in {}, behind the server processes {}", what, blockers);
      }
    }

    private void judge(long since, boolean strike) {
      boolean second = strike && struck == since && socket.blockedSince() == since;
      struck = strike ? since : WatchedSocket.NOT_BLOCKED;
      if (second) {
        LOG.warn("the connection to {} at {} went silent; cutting it", what, backend.address());
        abandoned.add(backend);
        cut();
      }
    }

    private void cut() {
      try {
        socket.close();
      } catch (IOException e) {
        LOG.debug("the socket was already closed", e);
      }
    }
  }
}
