package dev.pgwarren.applier.postgres.objects;

import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.wire.ObjectDifference;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** What a replica keeps about its objects. Changes join the caller's transaction. */
final class ObjectNotes {
  private record Row(
      String object,
      @Nullable String applied,
      @Nullable SchemaObject held,
      @Nullable String problem,
      @Nullable String fix,
      boolean dropped) {}

  /** Each object's {@link Differences#pairing}, if it has one. */
  final Map<String, String> applied = new HashMap<>();

  /** The primary's description of each object that stays otherwise until a promotion. */
  final Map<String, SchemaObject> held = new HashMap<>();

  final Map<String, ObjectDifference> lacks = new TreeMap<>();

  /** Those that the primary has dropped, and the replica not yet. */
  final Set<String> dropped = new TreeSet<>();

  private final Session session;
  private final String stream;
  private final Set<Row> stored = new HashSet<>();

  ObjectNotes(Session session, String stream) throws SQLException {
    this.session = session;
    this.stream = stream;
    // The replica may be as release 0.1.0 installed it.
    if (session.holds("SELECT to_regclass('pgwarren.replica_object') IS NOT NULL")) {
      stored.addAll(
          session.list(
              "SELECT to_json(o) FROM pgwarren.replica_object o WHERE stream = ?",
              row -> Json.read(row.getString(1), Row.class),
              stream));
    }
    for (Row row : stored) {
      Optional.ofNullable(row.applied()).ifPresent(hash -> applied.put(row.object(), hash));
      Optional.ofNullable(row.held()).ifPresent(object -> held.put(row.object(), object));
      Optional.ofNullable(row.problem())
          .ifPresent(
              text -> lacks.put(row.object(), new ObjectDifference(row.object(), text, row.fix())));
      if (row.dropped()) {
        dropped.add(row.object());
      }
    }
  }

  void save() throws SQLException {
    Set<Row> rows = new HashSet<>();
    for (Set<String> keys : List.of(applied.keySet(), held.keySet(), lacks.keySet(), dropped)) {
      for (String key : keys) {
        ObjectDifference lack = lacks.get(key);
        rows.add(
            new Row(
                key,
                applied.get(key),
                held.get(key),
                lack == null ? null : lack.problem(),
                lack == null ? null : lack.fix(),
                dropped.contains(key)));
      }
    }
    if (!rows.equals(stored)) {
      session.update(
          "DELETE FROM pgwarren.replica_object WHERE stream = ? AND object = ANY (?)",
          stream,
          stored.stream()
              .filter(row -> !rows.contains(row))
              .map(Row::object)
              .toArray(String[]::new));
      session.update(
          """
          INSERT INTO pgwarren.replica_object
          SELECT ?, object, applied, held, problem, fix, dropped FROM json_populate_recordset(NULL::pgwarren.replica_object, ?::json)
          """,
          stream,
          Json.write(rows.stream().filter(row -> !stored.contains(row)).toList()));
      stored.clear();
      stored.addAll(rows);
    }
  }
}
