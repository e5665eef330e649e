package dev.pgwarren.e2e.relay;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.postgres.Db;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The {@code key} header and the notices. One relay serves all cases, with a table for each. */
class FeedNoticesIT {
  private static final String TABLES =
      """
      CREATE TABLE pairs (region text, id int, n int, PRIMARY KEY (region, id)); INSERT INTO pairs VALUES ('a "b"', 1, 0);
      CREATE TABLE keyless (n int); INSERT INTO keyless VALUES (1), (1), (2);
      CREATE TABLE briefly_wider (n int); INSERT INTO briefly_wider VALUES (1), (2);
      CREATE TABLE filled (id int PRIMARY KEY, note text); INSERT INTO filled VALUES (1), (2);
      CREATE TABLE empty (id int PRIMARY KEY);
      CREATE TABLE reshaped (id int PRIMARY KEY, n int NOT NULL); INSERT INTO reshaped VALUES (1, 1);
      """;
  private static final String MIGRATED =
      """
      CREATE TYPE %1$s_mood AS ENUM ('glad');
      CREATE TABLE %1$s (id int PRIMARY KEY, n int, m %1$s_mood); INSERT INTO %1$s VALUES (1, 1, 'glad'), (2, 2, NULL)
      """;
  // By the table that each is tried on.
  private static final Map<String, String> CHANGING_VALUES =
      Map.of(
          "defaulted", "ALTER TABLE defaulted ADD extra int DEFAULT 7",
          "converted", "ALTER TABLE converted ALTER n TYPE int USING n * 10",
          "renamed", "ALTER TABLE renamed RENAME n TO amount",
          "relabelled", "ALTER TYPE relabelled_mood RENAME VALUE 'glad' TO 'happy'");
  private static final Map<String, String> KEEPING_VALUES =
      Map.of(
          "widened", "ALTER TABLE widened ADD extra int",
          "vacuumed", "VACUUM FULL vacuumed",
          "labelled", "ALTER TYPE labelled_mood ADD VALUE 'sad'");

  @RegisterExtension static final Rig RIG = new Rig();

  @SuppressWarnings("NullAway.Init")
  private static Feed feed;

  @SuppressWarnings("NullAway.Init")
  private static FeedConsumer unasked;

  @SuppressWarnings("NullAway.Init")
  private static Inbox tableRoute;

  @BeforeAll
  static void start() throws Exception {
    Db db = RIG.primary();
    db.execute(TABLES);
    Stream.concat(CHANGING_VALUES.keySet().stream(), KEEPING_VALUES.keySet().stream())
        .map(MIGRATED::formatted)
        .forEach(db::execute);
    unasked = FeedConsumer.byId(RIG);
    tableRoute = Inbox.fresh(RIG);
    feed =
        new Feed(
            RIG,
            db,
            Feed.SNAPSHOT + ", notices: true",
            "{name: unasked, tables: [reshaped, empty], %s, exchange: %s}"
                .formatted(Feed.SNAPSHOT, unasked.exchange()),
            "{name: rows, table: pairs, exchange: %s}".formatted(tableRoute.exchange()));
    feed.drain();
  }

  @Test
  void aFeedsRowsCarryTheirKeyAndATableRoutesDoNot() throws InterruptedException {
    feed.db.execute(
        "INSERT INTO pairs VALUES ('c', 2, 0)",
        "UPDATE pairs SET n = 1 WHERE id = 2",
        "UPDATE pairs SET id = 3 WHERE id = 2",
        "TRUNCATE pairs");
    feed.drain();

    assertThat(feed.consumer.messages("pairs"))
        .extracting(m -> m.op() + " " + FeedMessage.parse(Objects.toString(m.key())))
        .containsExactly(
            "schema null",
            "snapshot {\"region\":\"a \\\"b\\\"\",\"id\":1}",
            "snapshot_end null",
            "insert {\"region\":\"c\",\"id\":2}",
            "update {\"region\":\"c\",\"id\":2}",
            "delete {\"region\":\"c\",\"id\":2}",
            "insert {\"region\":\"c\",\"id\":3}",
            "truncate null");
    assertThat(tableRoute.next().getProperties().getHeaders())
        .containsOnlyKeys("schema", "table", "op", "txid");
  }

  @Test
  void aTableWithNoPrimaryKeyHasNoKeyHeader() {
    assertThat(feed.consumer.ops("keyless")).contains("snapshot");
    feed.db.execute("UPDATE keyless SET n = 3 WHERE n = 2");
    feed.drain();

    assertThat(feed.consumer.ops("keyless")).endsWith("update");
    assertThat(feed.consumer.messages("keyless")).extracting(FeedMessage::key).containsOnlyNulls();
  }

  @Test
  void aTableWithNoKeyIsSentAgainAfterAColumnHasComeAndGone() {
    assertThat(feed.consumer.ops("briefly_wider")).endsWith("snapshot_end");
    // The delete's old row has a value that no consumer's has.
    feed.db.execute(
        """
        ALTER TABLE briefly_wider ADD extra int DEFAULT 7; DELETE FROM briefly_wider WHERE n = 1;
        ALTER TABLE briefly_wider DROP extra
        """);
    feed.await(
        "send the table again",
        () -> feed.consumer.ops("briefly_wider").lastIndexOf("snapshot_end") > 3);

    assertThat(feed.consumer.ops("briefly_wider"))
        .containsSubsequence("delete", "truncate", "snapshot", "snapshot_end");
  }

  @Test
  void aSnapshotComesBetweenItsSchemaAndItsEnd() {
    assertThat(feed.consumer.ops("filled"))
        .containsExactly("schema", "snapshot", "snapshot", "snapshot_end");
    List<FeedMessage> messages = feed.consumer.messages("filled");
    assertThat(messages.get(0).json())
        .isEqualTo(
            FeedMessage.parse(
                """
                {"schema": "public", "table": "filled", "key": ["id"], "columns": [
                  {"name": "id", "type": "integer", "nullable": false}, {"name": "note", "type": "text", "nullable": true}]}
                """));
    assertThat(messages.get(3).json())
        .isEqualTo(FeedMessage.parse("{\"schema\": \"public\", \"table\": \"filled\"}"));
  }

  @Test
  void anEmptyTablesSnapshotEndsToo() {
    assertThat(feed.consumer.ops("empty"))
        .endsWith("snapshot_end")
        .containsOnlyOnce("snapshot_end");
  }

  @Test
  void aNewTablesSchemaComesBeforeItsFirstRow() {
    feed.db.execute("CREATE TABLE later (id int PRIMARY KEY); INSERT INTO later VALUES (1)");
    feed.awaitEqual("later");

    assertThat(feed.consumer.ops("later").stream().filter(op -> !op.equals("truncate")))
        .startsWith("schema");
  }

  @Test
  void aChangeOfColumnsTypesOrKeyIsToldBeforeTheNextRowToThoseWhoAsked() {
    assertThat(schemaBeforeRow(2, "ADD note text").findValuesAsText("name"))
        .containsExactly("id", "n", "note");
    assertThat(schemaBeforeRow(3, "ALTER n TYPE bigint").findValuesAsText("type"))
        .containsExactly("integer", "bigint", "text");
    assertThat(schemaBeforeRow(4, "DROP note").findValuesAsText("name")).containsExactly("id", "n");
    assertThat(schemaBeforeRow(5, "DROP CONSTRAINT reshaped_pkey, ADD PRIMARY KEY (n)").get("key"))
        .hasToString("[\"n\"]");
    feed.awaitEqual("reshaped");

    feed.await(
        "send the last row",
        () -> unasked.messages().stream().anyMatch(m -> m.body().contains("{\"id\":5,")));
    assertThat(unasked.messages())
        .extracting(FeedMessage::op)
        .doesNotContain("schema", "snapshot_end");
  }

  @Test
  void onlyAMigrationThatChangesValuesSendsTheTableAgain() {
    // Once the later ones have been noticed, so have these.
    KEEPING_VALUES.values().forEach(feed.db::execute);
    CHANGING_VALUES.values().forEach(feed.db::execute);
    feed.awaitEqual(CHANGING_VALUES.keySet().toArray(String[]::new));
    KEEPING_VALUES
        .keySet()
        .forEach(table -> feed.db.execute("INSERT INTO " + table + " VALUES (3)"));
    feed.awaitEqual(KEEPING_VALUES.keySet().toArray(String[]::new));
    feed.drain();

    assertThat(CHANGING_VALUES.keySet())
        .allSatisfy(
            table ->
                assertThat(opsWithoutSchema(table))
                    .containsExactly(
                        "snapshot",
                        "snapshot",
                        "snapshot_end",
                        "truncate",
                        "snapshot",
                        "snapshot",
                        "snapshot_end"));
    assertThat(KEEPING_VALUES.keySet())
        .allSatisfy(
            table ->
                assertThat(opsWithoutSchema(table))
                    .containsExactly("snapshot", "snapshot", "snapshot_end", "insert"));
  }

  private static List<String> opsWithoutSchema(String table) {
    return feed.consumer.ops(table).stream().filter(op -> !op.equals("schema")).toList();
  }

  /** Alters the table and inserts a row at once, and returns the last schema before that row. */
  private static JsonNode schemaBeforeRow(int id, String alteration) {
    feed.db.execute(
        "ALTER TABLE reshaped %s; INSERT INTO reshaped VALUES (%d, %2$d)"
            .formatted(alteration, id));
    Predicate<FeedMessage> isRow = message -> message.json().at("/new_record/id").asInt() == id;
    feed.await("send row " + id, () -> feed.consumer.messages("reshaped").stream().anyMatch(isRow));
    return feed.consumer.messages("reshaped").stream()
        .takeWhile(isRow.negate())
        .filter(message -> message.op().equals("schema"))
        .reduce((earlier, later) -> later)
        .orElseThrow()
        .json();
  }
}
