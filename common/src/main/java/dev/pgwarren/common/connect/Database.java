package dev.pgwarren.common.connect;

import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.ConditionException;
import dev.pgwarren.common.failure.Failure;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.logging.Level;
import java.util.logging.Logger;
import java.util.stream.Collectors;

/** A PostgreSQL database and the way to log in to it. Safe to share between threads. */
public final class Database {
  private static final int OLDEST_VERSION = 13;
  // Held, or its level would be forgotten. The driver logs faults that we report ourselves.
  private static final Logger DRIVER_LOG = Logger.getLogger("org.postgresql");

  private final String what;
  private final ConnInfo info;
  private final Watchdog watchdog;
  private final Set<Address> sessionPools = ConcurrentHashMap.newKeySet();

  static {
    DRIVER_LOG.setLevel(Level.OFF);
  }

  private Database(String what, ConnInfo info) {
    this.what = what;
    this.info = info;
    this.watchdog = new Watchdog(what, info);
  }

  /**
   * Reads a URL or a {@code key=value} string, with libpq's variables for what it leaves out.
   *
   * @param what names the database in messages, such as "primary"
   */
  public static Database parse(String what, String text, Map<String, String> env) {
    try {
      return new Database(what, new ConnInfo(text.strip(), env));
    } catch (IllegalArgumentException e) {
      throw Failure.usage("the URL of " + what + " is not valid")
          .detail(e.getMessage())
          .hint("write postgres://user:password@host:5432/database\n" + Url.ESCAPES);
    }
  }

  /**
   * Logs in to the first host that will do, with our settings pinned and a watch for silence.
   *
   * @throws SQLException with a transient state, if no host is ready
   * @throws Failure if waiting will not help
   */
  public Session open(String purpose) throws SQLException {
    List<String> reasons = new ArrayList<>();
    for (Address address : info.addresses()) {
      try {
        return open(address, purpose);
      } catch (SQLException e) {
        Optional<Failure> permanent = LoginErrors.permanent(e, server(address), info);
        if (permanent.isPresent()) {
          throw permanent.get();
        }
        reasons.add(address.unreachable(e));
      }
    }
    throw new ConditionException(
        Condition.UNREACHABLE, "cannot reach " + what + " at " + String.join(" or ", reasons));
  }

  private Session open(Address address, String purpose) throws SQLException {
    Dialer.Link link =
        Dialer.dial(info, address, purpose, Integer.parseInt(info.get("connect_timeout")));
    Session session = new Session(link.connection());
    try {
      if (session.version() < OLDEST_VERSION) {
        throw Failure.of(
                Condition.OLD_SERVER, server(address) + " runs PostgreSQL " + session.version())
            .hint("pgwarren needs version " + OLDEST_VERSION + " or later");
      }
      // Before any SET, which a shared backend would pass on to the application's transactions.
      boolean pooled = Pooling.isPooled(session);
      if (pooled && !sessionPools.contains(address)) {
        Pooling.requireSessionMode(session, info, address, server(address));
        sessionPools.add(address);
      }
      SessionSettings.pin(session);
      if (info.wantsWritable() && session.text("SHOW transaction_read_only").equals("on")) {
        throw new ConditionException(Condition.READ_ONLY, "it is read-only");
      }
      // That default guards a replica against its readers. A physical standby still refuses.
      session.execute("SET default_transaction_read_only = off");
      watchdog.endAbandoned(address, session);
      watchdog.watch(session, link.socket(), Backend.of(address, session), pooled);
      link.connection().setNetworkTimeout(Runnable::run, 0);
      return session;
    } catch (SQLException | RuntimeException e) {
      session.abort();
      throw e;
    }
  }

  private String server(Address address) {
    return what + " at " + address;
  }

  /** The URL as it was understood, without secrets. */
  @Override
  public String toString() {
    String hosts = info.addresses().stream().map(Address::inUrl).collect(Collectors.joining(","));
    String mode = info.get("sslmode").equals("prefer") ? "" : "?sslmode=" + info.get("sslmode");
    return "postgres://" + info.get("user") + "@" + hosts + "/" + info.get("dbname") + mode;
  }
}
