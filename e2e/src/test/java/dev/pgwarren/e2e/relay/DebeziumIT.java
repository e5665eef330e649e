package dev.pgwarren.e2e.relay;

import static java.util.Comparator.comparing;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.rabbitmq.client.Delivery;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.debezium.Debezium;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Predicate;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Holds {@code values: debezium} to what Debezium itself sends for the same rows. */
class DebeziumIT {
  private static final String ROUTE =
      "routes: [{name: feed, tables: [watched.*], snapshot: true, values: debezium, exchange: %s}]";
  private static final String TYPES_WITHOUT_A_COLUMN =
      """
      SELECT t.typname FROM pg_type t LEFT JOIN pg_type element ON element.typarray = t.oid
      WHERE t.typnamespace = 'pg_catalog'::regnamespace AND coalesce(element.typtype, t.typtype) NOT IN ('c', 'p')
        AND t.oid NOT IN (SELECT atttypid FROM pg_attribute WHERE attrelid = 'watched.wide'::regclass)
      """;
  private static final String[] WRITES = {
    "CREATE TEMP TABLE more AS TABLE watched.wide; UPDATE more SET id = id + 100",
    "INSERT INTO watched.wide TABLE more",
    "CALL fill(1, 2); CALL fill(4, 1)",
    "UPDATE watched.wide SET id = 200 WHERE id = 2",
    "DELETE FROM watched.wide WHERE id > 100",
    "UPDATE watched.keyed SET note = 'new'",
    "UPDATE watched.keyed SET price = 9 WHERE n = 1",
    "DELETE FROM watched.keyed WHERE n = 2",
    "INSERT INTO watched.keyless VALUES (3, NULL); UPDATE watched.keyless SET note = 'new' WHERE n = 1",
    "DELETE FROM watched.keyless WHERE n = 2",
    "TRUNCATE watched.keyless",
    "INSERT INTO watched.differing VALUES (1, 'a', '{{1},{2}}', '{3}', NULL)"
  };

  private record Change(JsonNode key, JsonNode value) {
    static Change of(Delivery delivery) {
      Map<String, Object> headers = delivery.getProperties().getHeaders();
      Object key = headers == null ? null : headers.get("key");
      return new Change(json(String.valueOf(key)), json(Inbox.body(delivery)));
    }

    boolean differs() {
      return source("table").equals("differing");
    }

    String source(String field) {
      return value.path("source").path(field).asText();
    }
  }

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void everyTypeArrivesAsFromDebezium() throws Exception {
    PostgresServer server =
        rig.own(
            PostgresServer.builder()
                .binaries(Binaries.INSTALLED)
                .set("wal_level", "logical")
                .start());
    Db db = server.createDatabase("shop");
    db.execute(Folders.read(Launch.HOME.resolve("e2e/src/test/scripts/debezium.sql")));
    assertThat(db.query(TYPES_WITHOUT_A_COLUMN)).isEmpty();

    Inbox theirs = Inbox.fresh(rig);
    Inbox ours = Inbox.fresh(rig);
    Child debezium =
        rig.start(
            new Debezium(db, rig.broker(), theirs.exchange(), "")
                .set("schema.include.list", "watched")
                .set("sink.sends.keys", true)
                .command(Launch.HOME, List.of("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")));
    debezium.awaitLog(Debezium.STREAMING);
    Relays.ready(Relays.with(rig, db, ROUTE.formatted(ours.exchange())));

    List<Change> expectedRows = snapshot(theirs);
    List<Change> rows = snapshot(ours);
    assertSame(rows, expectedRows);
    assertThat(markers(rows)).isEqualTo(markers(expectedRows));

    db.execute(WRITES);
    List<Change> expected = until(theirs, Change::differs);
    List<Change> changes = until(ours, Change::differs);
    JsonNode theirOddRow = expected.remove(expected.size() - 1).value().path("after");
    JsonNode ourOddRow = changes.remove(changes.size() - 1).value().path("after");
    assertThat(expected.stream().map(change -> change.value().path("op").asText()).distinct())
        .containsExactlyInAnyOrder("c", "u", "d");
    assertSame(changes, expected);
    for (String field : List.of("txId", "snapshot")) {
      assertThat(sources(changes, field)).isEqualTo(sources(expected, field));
    }

    // The differences that docs/debezium.md lists.
    assertThat(theirOddRow)
        .hasToString("{\"id\":1,\"label\":null,\"grid\":[null,null],\"defaulted\":7}");
    assertThat(ourOddRow)
        .hasToString(
            "{\"id\":1,\"label\":\"a\",\"grid\":[[1],[2]],\"domains\":[3],\"defaulted\":null,\"doubled\":2}");
  }

  /** The snapshot's rows by table, as each side takes the tables in an order of its own. */
  private static List<Change> snapshot(Inbox inbox) throws InterruptedException {
    List<Change> rows = until(inbox, change -> change.source("snapshot").equals("last"));
    assertThat(sources(rows, "snapshot")).startsWith("first").containsOnlyOnce("first");
    rows.removeIf(Change::differs);
    rows.sort(comparing(change -> change.source("table")));
    return rows;
  }

  /** The snapshot's first and last row count as their tables' first and last. */
  private static List<String> markers(List<Change> rows) {
    return sources(rows, "snapshot").stream()
        .map(marker -> marker.replace("_in_data_collection", ""))
        .toList();
  }

  private static List<String> sources(List<Change> changes, String field) {
    return changes.stream().map(change -> change.source(field)).toList();
  }

  private static List<Change> until(Inbox inbox, Predicate<Change> last)
      throws InterruptedException {
    List<Change> changes = new ArrayList<>();
    do {
      changes.add(Change.of(inbox.next()));
    } while (!last.test(changes.get(changes.size() - 1)));
    return changes;
  }

  private static void assertSame(List<Change> ours, List<Change> theirs) {
    assertThat(sources(ours, "table")).isEqualTo(sources(theirs, "table"));
    Set<String> differences = new TreeSet<>();
    for (int i = 0; i < ours.size(); i++) {
      JsonNode own = ours.get(i).value();
      JsonNode other = theirs.get(i).value();
      assertThat(names(own)).isEqualTo(names(other));
      assertThat(names(own.path("source"))).isEqualTo(names(other.path("source")));
      compare("key", ours.get(i).key(), theirs.get(i).key(), differences);
      for (String path : List.of("/op", "/before", "/after", "/transaction")) {
        compare(path, own.at(path), other.at(path), differences);
      }
      for (String field : List.of("connector", "name", "db", "schema")) {
        compare(field, own.at("/source/" + field), other.at("/source/" + field), differences);
      }
    }
    assertThat(differences).isEmpty();
  }

  /** Names each column that differs, since a whole row is too wide to read. */
  private static void compare(String path, JsonNode ours, JsonNode theirs, Set<String> found) {
    if (ours.isObject() && theirs.isObject()) {
      Set<String> names = names(ours);
      names.addAll(names(theirs));
      names.forEach(name -> compare(path + "/" + name, ours.path(name), theirs.path(name), found));
    } else if (!ours.equals(theirs)) {
      found.add("%n%s is <%s>, and <%s> from Debezium".formatted(path, ours, theirs));
    }
  }

  private static Set<String> names(JsonNode object) {
    Set<String> names = new TreeSet<>();
    object.fieldNames().forEachRemaining(names::add);
    return names;
  }

  private static JsonNode json(String text) {
    return Json.read(text, JsonNode.class);
  }
}
