package dev.pgwarren.publisher.stream;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.publisher.registry.StorableJson;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** What a primary records of its streams, for the next publisher and for {@code status}. */
public record StreamStore(Session session) {
  private static final String UPSERT =
      """
      INSERT INTO pgwarren.stream
      SELECT * FROM json_to_recordset(?::json) s (name text, digest text, since bigint, ended boolean, problem text)
      ON CONFLICT (name) DO UPDATE SET digest = excluded.digest, since = excluded.since, ended = excluded.ended, problem = excluded.problem
      """;
  private static final String HAS_REPLICA =
      "EXISTS (SELECT FROM pgwarren.replica r WHERE split_part(r.name, '/', 1) = s.name AND r.name <> s.name)";

  /**
   * A stream as an operator sees it.
   *
   * @param name for a row that has no stream, its entry and the name that it wanted
   * @param problem why it is not served
   */
  public record StreamStatus(String name, @Nullable String problem) {
    public String text() {
      return "stream " + name + (problem == null ? " is served" : " is not served: " + problem);
    }
  }

  /**
   * @param digest of its entry's name and its row; null for what is only on record for its problem
   */
  record Stored(
      String name, @Nullable String digest, long since, boolean ended, @Nullable String problem) {}

  /** One that has ended is listed for as long as it has a replica. */
  public List<StreamStatus> statuses() throws SQLException {
    return readable()
        ? session.list(
            "SELECT name, problem FROM pgwarren.stream s WHERE NOT ended OR "
                + HAS_REPLICA
                + " ORDER BY 1",
            row -> new StreamStatus(row.getString(1), row.getString(2)))
        : List.of();
  }

  /** Every stream that was ever served. */
  public List<String> names() throws SQLException {
    return readable()
        ? session.texts("SELECT name FROM pgwarren.stream WHERE digest IS NOT NULL")
        : List.of();
  }

  // A command may be newer than the publisher, which is what adds the table.
  boolean readable() throws SQLException {
    return session.holds("SELECT has_table_privilege(to_regclass('pgwarren.stream'), 'SELECT')");
  }

  Map<String, Stored> all() throws SQLException {
    Map<String, Stored> all = new HashMap<>();
    session
        .list(
            "SELECT name, digest, since, ended, problem FROM pgwarren.stream",
            row ->
                new Stored(
                    row.getString(1),
                    row.getString(2),
                    row.getLong(3),
                    row.getBoolean(4),
                    row.getString(5)))
        .forEach(stored -> all.put(stored.name(), stored));
    return all;
  }

  List<String> withReplicas() throws SQLException {
    return session.texts("SELECT name FROM pgwarren.stream s WHERE " + HAS_REPLICA);
  }

  void save(List<Stored> changed, List<String> removed) throws SQLException {
    if (!changed.isEmpty()) {
      session.update(UPSERT, StorableJson.of(session, changed));
    }
    if (!removed.isEmpty()) {
      session.update(
          "DELETE FROM pgwarren.stream WHERE name = ANY (?)",
          (Object) removed.toArray(String[]::new));
    }
  }

  ShapeHistory history(String entry) throws SQLException {
    return session
        .first(
            "SELECT shape FROM pgwarren.stream_shape WHERE entry = ?",
            row -> Json.read(row.getString(1), ShapeHistory.class),
            entry)
        .orElse(ShapeHistory.NONE);
  }

  void save(String entry, ShapeHistory history) throws SQLException {
    session.update(
        "INSERT INTO pgwarren.stream_shape VALUES (?, ?::json) ON CONFLICT (entry) DO UPDATE SET shape = excluded.shape",
        entry,
        Json.write(history));
  }

  /** The keys of the objects that have had several definitions after a batch. */
  Set<String> redefined(long after) throws SQLException {
    return Set.copyOf(
        session.texts(
            "SELECT key FROM pgwarren.definition WHERE batch > ? GROUP BY key HAVING count(*) > 1",
            after));
  }
}
