package dev.pgwarren.common.connect;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.ConditionException;
import dev.pgwarren.common.failure.Failure;
import java.net.Socket;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;
import java.util.logging.Level;
import java.util.logging.Logger;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * A database and the way to log in to it. It is PostgreSQL, unless it is {@link #other}. Safe to
 * share between threads.
 */
public final class Database {
  private static final int OLDEST_VERSION = 13;
  // Held, or its level would be forgotten. The driver logs faults that we report ourselves.
  private static final Logger DRIVER_LOG = Logger.getLogger("org.postgresql");

  private final String what;
  private final @Nullable OtherDatabase other;
  private final @Nullable ConnInfo info;
  private final @Nullable SecretFile<ConnInfo> secret;
  private final @Nullable Watchdog watchdog;
  private final Set<Address> sessionPools = ConcurrentHashMap.newKeySet();

  static {
    DRIVER_LOG.setLevel(Level.OFF);
  }

  private Database(
      String what,
      @Nullable ConnInfo info,
      @Nullable OtherDatabase other,
      @Nullable SecretFile<ConnInfo> secret) {
    this.what = what;
    this.other = other;
    this.info = info;
    this.secret = secret;
    this.watchdog = info == null ? null : new Watchdog(what, this::info);
  }

  /**
   * Reads a URL or a {@code key=value} string, with libpq's variables for what it leaves out.
   *
   * @param what names the database in messages, such as "primary"
   */
  public static Database parse(String what, String text, Map<String, String> env) {
    Optional<OtherDatabase> other = OtherUrls.parse(what, text.strip(), env);
    if (other.isPresent()) {
      return new Database(what, null, other.get(), null);
    }
    try {
      return new Database(what, new ConnInfo(text.strip(), env), null, null);
    } catch (IllegalArgumentException e) {
      throw Failure.usage("the URL of " + what + " is not valid")
          .detail(e.getMessage())
          .hint("write postgres://user:password@host:5432/database\n" + Url.ESCAPES);
    }
  }

  /**
   * As {@link #parse(String, String, Map)}, for a URL that may have come from a {@link SecretFile}.
   *
   * @param file reads that file again
   */
  public static Database parse(
      String what, String text, Map<String, String> env, @Nullable Supplier<String> file) {
    Database first = parse(what, text, env);
    if (file == null) {
      return first;
    } else if (first.info != null) {
      Supplier<ConnInfo> read = () -> sameKind(parse(what, file.get(), env).info, ConnInfo.class);
      return new Database(
          what,
          first.info,
          null,
          new SecretFile<>(
              what, first.info, read, url -> List.of(url.addresses(), url.get("dbname"))));
    } else if (first.other instanceof OtherDatabase.MariaDb server) {
      Supplier<OtherDatabase.MariaDb> read =
          () -> sameKind(parse(what, file.get(), env).other, OtherDatabase.MariaDb.class);
      return new Database(
          what,
          null,
          server.from(
              new SecretFile<>(what, server, read, url -> List.of(url.server(), url.database()))),
          null);
    }
    return first;
  }

  private static <T> T sameKind(@Nullable Object url, Class<T> kind) {
    if (!kind.isInstance(url)) {
      throw Failure.usage("it names another kind of database");
    }
    return kind.cast(requireNonNull(url));
  }

  private ConnInfo info() {
    return secret == null ? requireNonNull(info) : secret.current();
  }

  /** Present if this is not PostgreSQL. It can then only be a replica. */
  public Optional<OtherDatabase> other() {
    return Optional.ofNullable(other);
  }

  /**
   * Logs in to the first host that will do, with our settings pinned and a watch for silence.
   *
   * @throws SQLException with a transient state, if no host is ready
   * @throws Failure if waiting will not help
   */
  public Session open(String purpose) throws SQLException {
    return open(purpose, false).session();
  }

  /** The same for a logical replication connection. */
  public CopyBoth openReplication(String purpose) throws SQLException {
    Opened opened = open(purpose, true);
    return new CopyBoth(opened.session(), opened.clear());
  }

  private record Opened(Session session, Socket clear) {}

  private Opened open(String purpose, boolean replication) throws SQLException {
    if (other != null) {
      throw Failure.usage(what + " must be PostgreSQL for this, and is " + other.product())
          .hint(other.product() + " can only be a replica");
    }
    ConnInfo info = info();
    List<String> reasons = new ArrayList<>();
    for (Address address : info.addresses()) {
      try {
        Opened opened = open(info, address, purpose, replication);
        if (secret != null) {
          secret.accepted();
        }
        return opened;
      } catch (SQLException e) {
        Optional<Failure> permanent = LoginErrors.permanent(e, server(address), info);
        if (permanent.isPresent() && secret != null) {
          throw new ConditionException(Condition.UNREACHABLE, secret.tolerate(permanent.get()));
        } else if (permanent.isPresent()) {
          throw permanent.get();
        }
        reasons.add(address.unreachable(e));
      }
    }
    throw new ConditionException(
        Condition.UNREACHABLE, "cannot reach " + what + " at " + String.join(" or ", reasons));
  }

  private Opened open(ConnInfo info, Address address, String purpose, boolean replication)
      throws SQLException {
    Watchdog watchdog = requireNonNull(this.watchdog);
    Dialer.Link link =
        Dialer.dial(
            info, address, purpose, Integer.parseInt(info.get("connect_timeout")), replication);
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
      return new Opened(session, link.clear());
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
    if (info == null) {
      return String.valueOf(other);
    }
    String hosts = info.addresses().stream().map(Address::inUrl).collect(Collectors.joining(","));
    String mode = info.get("sslmode").equals("prefer") ? "" : "?sslmode=" + info.get("sslmode");
    return "postgres://" + info.get("user") + "@" + hosts + "/" + info.get("dbname") + mode;
  }
}
