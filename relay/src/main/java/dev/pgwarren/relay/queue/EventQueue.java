package dev.pgwarren.relay.queue;

import static java.util.Objects.requireNonNullElse;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.relay.deliver.Origin;
import dev.pgwarren.relay.report.Rejection;
import dev.pgwarren.relay.route.Route;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** One route's events, through a connection of its own. Ids mean nothing on another connection. */
public final class EventQueue implements AutoCloseable {
  /** The due time of an event that has not failed yet. */
  static final String NEW = "-infinity";

  private static final long BATCH_BYTES = 2 << 20;
  private static final long FLOOR_STEP = 1000;
  private static final long FLOOR_EVERY_NANOS = Duration.ofSeconds(1).toNanos();

  private final Session session;
  private final int routeId;
  private final String token;
  private final Horizon horizon = new Horizon("pgwarren.event");
  private long floor;
  private long removed;
  private long floorRaisedAt = System.nanoTime();

  /** An event in the table. A {@link LargePayload} is left out. */
  @SuppressWarnings("ArrayRecordComponent") // Never compared, and too large to copy.
  public record Stored(
      long id, String due, byte @Nullable [] payload, @Nullable Origin origin, Duration age) {
    Stored with(byte[] whole) {
      return new Stored(id, due, whole, origin, age);
    }
  }

  private EventQueue(Session session, int routeId, String token) {
    this.session = session;
    this.routeId = routeId;
    this.token = token;
  }

  /** Connects to the queue of a route that has been registered. */
  public static EventQueue open(Route route) throws SQLException {
    Session session = route.database().open("relay");
    try {
      return session
          .first(
              "SELECT id, token FROM pgwarren.route WHERE name = ?",
              row -> new EventQueue(session, row.getInt(1), row.getString(2)),
              route.name())
          .orElseThrow(
              () ->
                  Failure.of(
                          Condition.ROUTE_REPLACED, route.label() + " is no longer in the database")
                      .hint("another relay has a newer version of it; restart with that file"));
    } catch (SQLException | RuntimeException e) {
      session.close();
      throw e;
    }
  }

  public int routeId() {
    return routeId;
  }

  public Session session() {
    return session;
  }

  /**
   * A frozen relay gives up the lead. And no commit waits for the disk: work that a crash undoes is
   * done again, and only repeats messages.
   */
  public void prepareToLead() throws SQLException {
    session.execute(
        "SET synchronous_commit = off; SET idle_in_transaction_session_timeout = '90s'"
            + (session.version() >= 14 ? "; SET idle_session_timeout = '90s'" : ""));
  }

  /** Tries to become the only one to do this job for the route, while the connection lasts. */
  public boolean lead(String job) throws SQLException {
    return session.holds("SELECT pg_try_advisory_lock(hashtext(?), ?)", job, routeId);
  }

  /** Wakes the route's sender when this transaction commits, however long it has been idle. */
  public void wake() throws SQLException {
    session.update(
        "SELECT pgwarren.route_ring(), CASE WHEN pg_notification_queue_usage() < 0.25 THEN pg_notify(?, '') END",
        channel());
  }

  String channel() {
    return "pgwarren_route_" + routeId;
  }

  String messageId(Stored event) {
    return token + "-" + event.id();
  }

  /** {@code schema} is that of a table route, whose trigger does not store it. */
  List<Stored> oldest(int most, String schema) throws SQLException {
    return session.list(
        "SELECT id, payload, origin[1], origin[2], origin[3], origin[4]::bigint, age, origin[5], origin[6] FROM pgwarren.next_events(?, ?, ?, ?, ?)",
        row ->
            new Stored(
                row.getLong(1),
                NEW,
                row.getBytes(2),
                row.getString(4) == null
                    ? null
                    : new Origin(
                        requireNonNullElse(row.getString(3), schema),
                        row.getString(4),
                        row.getString(5),
                        row.getObject(6, Long.class),
                        row.getString(8),
                        row.getString(9)),
                Duration.ofMillis((long) (1000 * row.getDouble(7)))),
        routeId,
        floor,
        most,
        BATCH_BYTES,
        LargePayload.ABOVE);
  }

  /** Locks a new job, or one that is due for another attempt, until the transaction ends. */
  public Optional<Stored> claim(boolean retry) throws SQLException {
    return session.first(
        "SELECT id, due::text, payload FROM pgwarren.claim_job(?, ?, ?, ?)",
        row -> new Stored(row.getLong(1), row.getString(2), row.getBytes(3), null, Duration.ZERO),
        routeId,
        floor,
        LargePayload.ABOVE,
        retry);
  }

  /** Whether the payload has a UTF-8 form, which a byte in some encodings lacks. */
  boolean isReadable(Stored event) throws SQLException {
    return !session.holds(
        "SELECT NOT pgwarren.is_readable(payload) FROM pgwarren.event WHERE route = ? AND due = ?::timestamptz AND id = ?",
        routeId,
        event.due(),
        event.id());
  }

  Optional<byte[]> payload(Stored event, long largest) throws SQLException {
    return session.first(
        """
        SELECT payload FROM pgwarren.event
        WHERE route = ? AND due = ?::timestamptz AND id = ? AND octet_length(payload) <= ?
        """,
        row -> row.getBytes(1),
        routeId,
        event.due(),
        event.id(),
        largest);
  }

  public void add(String[] payloads) throws SQLException {
    session.update(
        "WITH added AS (INSERT INTO pgwarren.event (route, payload) SELECT ?, unnest(?::text[])) SELECT pgwarren.route_ring()",
        routeId,
        payloads);
  }

  public void remove(String due, long... ids) throws SQLException {
    session.update("SELECT pgwarren.remove_events(?, ?::timestamptz, ?)", routeId, due, ids);
    removed += ids.length;
  }

  /** Counts a failed attempt, and returns whether that made the event a dead letter. */
  public boolean fail(Stored event, Rejection why, int attempts, Duration firstDelay)
      throws SQLException {
    return session.holds(
        "SELECT pgwarren.fail_event(?, ?::timestamptz, ?, ?, ?, ?, ?::float8 * interval '1 ms')",
        routeId,
        event.due(),
        event.id(),
        why.reason(),
        why.error(),
        attempts,
        firstDelay.toMillis());
  }

  /** Now and then, moves the start of later reads past the events that are gone for good. */
  public void raiseFloor() throws SQLException {
    // Other workers remove events too, so an idle one also looks, but seldom.
    long pause = removed < FLOOR_STEP ? 30 * FLOOR_EVERY_NANOS : FLOOR_EVERY_NANOS;
    if (System.nanoTime() - floorRaisedAt < pause) {
      return;
    }
    floorRaisedAt = System.nanoTime();
    removed = 0;
    long settled = horizon.advance(session);
    // Read after the horizon, so it sees every event up to it that is left.
    floor =
        session.number(
            "SELECT least(?, min(id) - 1) FROM pgwarren.next_events(?, ?, 1, 1, 0)",
            settled,
            routeId,
            floor);
  }

  @Override
  public void close() {
    session.close();
  }
}
