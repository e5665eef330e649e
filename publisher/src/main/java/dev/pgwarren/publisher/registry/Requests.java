package dev.pgwarren.publisher.registry;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Outcome;
import java.sql.SQLException;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * What commands ask of the publisher, through a table in the primary. A command holds a lock on its
 * request while it waits, and one that nobody waits for is dropped. Only a resync stands by itself.
 */
public record Requests(Session session) {
  public static final String CHANNEL = "pgwarren_request";

  /** Asks for a batch that holds all that has been committed. */
  public static final String BARRIER = "mark";

  private static final int LOCK = 1885828979;

  /** {@code replica} is null where the publisher itself must answer. */
  public record Request(long id, String kind, @Nullable String replica, List<String> tables) {
    public Order order() {
      return new Order(id, Order.Kind.valueOf(kind.toUpperCase(Locale.ROOT)), tables);
    }
  }

  public long submit(String kind, @Nullable String replica, List<String> tables)
      throws SQLException {
    return session.number(
        """
        INSERT INTO pgwarren.request (kind, replica, tables) VALUES (?, ?, ?)
        RETURNING id, pg_advisory_lock(?, (id % 2147483647)::int), pg_notify(?, '')
        """,
        kind, replica, tables.toArray(String[]::new), LOCK, CHANNEL);
  }

  public Optional<Outcome> outcome(long id) throws SQLException {
    return session
        .first("SELECT result FROM pgwarren.request WHERE id = ?", row -> row.getString(1), id)
        .map(json -> Json.read(json, Outcome.class));
  }

  public List<Request> pending() throws SQLException {
    session.update(
        """
        DELETE FROM pgwarren.request WHERE (kind <> 'resync' OR result IS NOT NULL)
          AND pg_try_advisory_xact_lock(?, (id % 2147483647)::int)
        """,
        LOCK);
    return session.list(
        "SELECT id, kind, replica, tables FROM pgwarren.request WHERE result IS NULL ORDER BY id",
        row ->
            new Request(
                row.getLong(1),
                row.getString(2),
                row.getString(3),
                List.of((String[]) row.getArray(4).getArray())));
  }

  public void answer(long id, @Nullable String replica, Outcome outcome) throws SQLException {
    session.update(
        """
        UPDATE pgwarren.request SET result = ?::json
        WHERE id = ? AND replica IS NOT DISTINCT FROM ? AND result IS NULL
        """,
        StorableJson.of(session, outcome),
        id,
        replica);
  }
}
