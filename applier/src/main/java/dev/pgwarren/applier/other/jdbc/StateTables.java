package dev.pgwarren.applier.other.jdbc;

import dev.pgwarren.applier.other.flat.FlatTable;
import dev.pgwarren.applier.other.flat.ValueType;
import dev.pgwarren.applier.plan.Checkpoint;
import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.policy.RuleDigest;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.connect.OtherDatabase;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.ConditionException;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.wire.Position;
import java.sql.SQLException;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.UUID;
import java.util.stream.IntStream;

/** One stream's state, in tables whose names start with {@code pgwarren_}. */
record StateTables(Link link, String stream) {
  static final String DEFINITION = "definition";
  static final String TABLE = "table";
  static final String LAYOUT = "layout";
  static final String JOURNAL = "journal";
  static final String SKIPPED_ROWS = "pgwarren_skipped_row";
  private static final int FORMAT = 1;
  private static final List<String> NAMES =
      List.of("pgwarren_state", SKIPPED_ROWS, "pgwarren_position");

  /**
   * A table as it is, and as it will be once it has its rows.
   *
   * @param given whether the user has made it, so that its key and indexes are left alone
   * @param typedRules false where version 0.2.0 wrote the rows, whose rules saw values with no type
   */
  record Layout(FlatTable now, FlatTable goal, boolean given, boolean typedRules) {
    Layout with(FlatTable newNow, FlatTable newGoal) {
      return new Layout(newNow, newGoal, given, typedRules);
    }
  }

  static List<String> streams(Link link) throws SQLException {
    return link.dialect().columns(link, "pgwarren_position").isEmpty()
        ? List.of()
        : link.texts("SELECT stream FROM pgwarren_position ORDER BY 1");
  }

  void install() throws SQLException {
    ValueType name = ValueType.of(ValueType.Kind.TEXT).sized(63, 0);
    ValueType text = ValueType.of(ValueType.Kind.TEXT);
    ValueType number = ValueType.of(ValueType.Kind.BIGINT);
    ValueType time = ValueType.of(ValueType.Kind.TIMESTAMP);
    create(NAMES.get(0), 3, "stream kind name value", name, name, name, text);
    create(
        NAMES.get(1),
        1,
        "id stream skipped_at table_name op row_data reason",
        name,
        name,
        time,
        text,
        name,
        text,
        text);
    create(
        NAMES.get(2),
        1,
        "stream format applier batch batch_time checkpoint",
        name,
        number,
        name,
        number,
        time,
        text);
    if (!link.texts("SELECT stream FROM pgwarren_position WHERE format > ?", FORMAT).isEmpty()) {
      throw Failure.of(Condition.NEWER_SCHEMA, "a newer pgwarren has prepared this replica")
          .hint("upgrade this applier");
    }
  }

  private void create(String table, int keySize, String names, ValueType... types)
      throws SQLException {
    if (link.dialect().columns(link, table).isEmpty()) {
      List<FlatTable.Field> fields = new ArrayList<>();
      for (String name : names.split(" ", -1)) {
        fields.add(
            new FlatTable.Field(
                fields.size() + 1, name, types[fields.size()], fields.size() < keySize));
      }
      List<Integer> key = IntStream.rangeClosed(1, keySize).boxed().toList();
      // Another stream's applier may be doing the same.
      link.dialect()
          .create(
              new FlatTable(0, table, fields, key, List.of(), Map.of()),
              ddl -> link.execute(ddl.sql().replaceFirst("TABLE", "TABLE IF NOT EXISTS")));
    }
  }

  /** In a transaction. It waits for one in which an earlier claim is being used. */
  String claim(String name) throws SQLException {
    String token = UUID.randomUUID().toString();
    if (link.update("UPDATE pgwarren_position SET applier = ? WHERE stream = ?", token, stream)
        == 0) {
      link.update(
          "INSERT INTO pgwarren_position (stream, format, applier) VALUES (?, ?, ?)",
          stream,
          FORMAT,
          token);
    }
    if (checkpoint().filter(stored -> stored.position() != null).isEmpty()) {
      link.update(
          "UPDATE pgwarren_position SET checkpoint = ? WHERE stream = ?",
          Json.write(
              new Checkpoint(
                  name,
                  checkpoint().map(Checkpoint::identity).orElse(token),
                  null,
                  0,
                  0,
                  null,
                  false,
                  false,
                  List.of(),
                  Map.of())),
          stream);
    }
    digestRules();
    return token;
  }

  // Releases 0.1.0 and 0.2.0 stored each table's rule itself, and with it any secret.
  private void digestRules() throws SQLException {
    List<String> stored =
        link.texts("SELECT value FROM pgwarren_state WHERE stream = ? AND kind = ?", stream, TABLE);
    if (stored.stream().anyMatch(json -> !RuleDigest.upgrade(json).equals(json))) {
      boolean file = link.dialect().database() instanceof OtherDatabase.Sqlite;
      if (file) {
        link.execute("PRAGMA secure_delete = ON");
      }
      write(TABLE, Map.of(), read(TABLE, TableState.class));
      if (file) {
        link.execute("PRAGMA secure_delete = OFF");
      }
    }
  }

  void check(String token) throws SQLException {
    if (!link.texts("SELECT applier FROM pgwarren_position WHERE stream = ?", stream)
        .contains(token)) {
      throw fenced();
    }
  }

  /** As {@link #check}, and keeps it so until the transaction ends. */
  void hold(String token) throws SQLException {
    if (link.update(
            "UPDATE pgwarren_position SET applier = applier WHERE stream = ? AND applier = ?",
            stream,
            token)
        == 0) {
      throw fenced();
    }
  }

  /** Its identity has the place of the database, so that a copy elsewhere is another replica. */
  Optional<Checkpoint> checkpoint() throws SQLException {
    OtherDatabase database = link.dialect().database();
    String place =
        database instanceof OtherDatabase.MariaDb server ? server.database() : database.toString();
    return link.texts("SELECT checkpoint FROM pgwarren_position WHERE stream = ?", stream).stream()
        .map(json -> Json.read(json, Checkpoint.class))
        .map(
            stored ->
                stored.identifiedAs(
                    stored.identity().replaceFirst("/.*", "")
                        + "/"
                        + Integer.toHexString(place.hashCode())))
        .findAny();
  }

  ReplicaState load() throws SQLException {
    Map<Long, TableState> tables = new TreeMap<>();
    read(TABLE, TableState.class).values().forEach(table -> tables.put(table.id(), table));
    return new ReplicaState(
        checkpoint().orElseThrow(), Catalog.EMPTY.with(read(DEFINITION, Definition.class)), tables);
  }

  void save(ReplicaState before, ReplicaState after, String token) throws SQLException {
    saveSchema(before.catalog(), before.tables(), after.catalog(), after.tables());
    if (link.update(
            "UPDATE pgwarren_position SET batch = ?, batch_time = ?, checkpoint = ? WHERE stream = ? AND applier = ?",
            after.position().batch(),
            utc(Instant.ofEpochMilli(after.checkpoint().time())),
            Json.write(after.checkpoint()),
            stream,
            token)
        == 0) {
      throw fenced();
    }
  }

  @SuppressWarnings("ReferenceEquality") // Most commits share both with the one before.
  void saveSchema(Catalog was, Map<Long, TableState> had, Catalog is, Map<Long, TableState> has)
      throws SQLException {
    if (was != is) {
      write(DEFINITION, withoutObjects(was), withoutObjects(is));
    }
    if (had != has) {
      write(TABLE, had, has);
    }
  }

  private static Map<String, Definition> withoutObjects(Catalog catalog) {
    Map<String, Definition> definitions = new HashMap<>(catalog.definitions());
    definitions.keySet().removeIf(SchemaObject::isKey);
    return definitions;
  }

  void saveCopied(long table, Position asOf, String token) throws SQLException {
    hold(token);
    for (String json :
        link.texts(
            "SELECT value FROM pgwarren_state WHERE stream = ? AND kind = ? AND name = ?",
            stream,
            TABLE,
            String.valueOf(table))) {
      put(TABLE, table, Json.read(json, TableState.class).copiedAt(asOf));
    }
  }

  /** A row that one statement cannot take is kept as a JSON string of its start. */
  void saveSkipped(ConflictHandler.Subject row, String reason, long largestRow)
      throws SQLException {
    String json = row.json().get();
    link.update(
        "INSERT INTO pgwarren_skipped_row VALUES (?, ?, ?, ?, ?, ?, ?)",
        UUID.randomUUID().toString(),
        stream,
        utc(Instant.now()),
        row.table().toString(),
        row.op(),
        json.length() > largestRow / 4
            ? Json.write(json.substring(0, (int) (largestRow / 32)))
            : json,
        reason);
  }

  /** By relation. */
  Map<Long, Layout> layouts() throws SQLException {
    Map<Long, Layout> layouts = new TreeMap<>();
    read(LAYOUT, Layout.class)
        .values()
        .forEach(layout -> layouts.put(layout.now().relation(), layout));
    return layouts;
  }

  /** The stream that feeds each table of another's, by the table's folded name. */
  Map<String, String> othersTables() throws SQLException {
    Map<String, String> others = new HashMap<>();
    link.each(
        "SELECT value, stream FROM pgwarren_state WHERE kind = ? AND stream <> ?",
        row ->
            others.put(
                FlatTable.folded(Json.read(row.getString(1), Layout.class).now().name()),
                row.getString(2)),
        LAYOUT,
        stream);
    return others;
  }

  <T> Map<String, T> read(String kind, Class<T> type) throws SQLException {
    Map<String, T> found = new TreeMap<>();
    link.each(
        "SELECT name, value FROM pgwarren_state WHERE stream = ? AND kind = ?",
        row -> found.put(row.getString(1), Json.read(RuleDigest.upgrade(row.getString(2)), type)),
        stream,
        kind);
    return found;
  }

  <K, T> void write(String kind, Map<K, T> before, Map<K, T> after) throws SQLException {
    for (K name : before.keySet()) {
      if (!after.containsKey(name)) {
        remove(kind, name);
      }
    }
    for (Map.Entry<K, T> entry : after.entrySet()) {
      if (!entry.getValue().equals(before.get(entry.getKey()))) {
        put(kind, entry.getKey(), entry.getValue());
      }
    }
  }

  void put(String kind, Object name, Object value) throws SQLException {
    link.update(
        "REPLACE INTO pgwarren_state VALUES (?, ?, ?, ?)",
        stream,
        kind,
        name.toString(),
        Json.write(value));
  }

  void remove(String kind, Object name) throws SQLException {
    link.update(
        "DELETE FROM pgwarren_state WHERE stream = ? AND kind = ? AND name = ?",
        stream,
        kind,
        name.toString());
  }

  /** Removes the stream's state, and the tables with the last stream's. */
  void uninstall() throws SQLException {
    link.begin(false);
    for (String table : NAMES) {
      link.update("DELETE FROM " + table + " WHERE stream = ?", stream);
    }
    link.commit();
    for (String table : streams(link).isEmpty() ? NAMES : List.<String>of()) {
      link.execute("DROP TABLE " + table);
    }
  }

  private static String utc(Instant time) {
    return DateTimeFormatter.ofPattern("uuuu-MM-dd HH:mm:ss.SSSSSS")
        .format(time.atOffset(ZoneOffset.UTC));
  }

  private static SQLException fenced() {
    return new ConditionException(
        Condition.TAKEN_OVER, "another session has taken over this replica");
  }
}
