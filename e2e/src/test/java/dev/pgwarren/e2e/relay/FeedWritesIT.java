package dev.pgwarren.e2e.relay;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.postgres.Db;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * A feed's consumer ends equal after unusual writes. One relay serves all, with a table for each.
 */
class FeedWritesIT {
  private static final String PARTITIONED =
      """
      CREATE TABLE %1$s (id int PRIMARY KEY, n int) PARTITION BY RANGE (id);
      CREATE TABLE %1$s_low PARTITION OF %1$s FOR VALUES FROM (0) TO (10);
      CREATE TABLE %1$s_high PARTITION OF %1$s FOR VALUES FROM (10) TO (20);
      INSERT INTO %1$s VALUES (1, 0), (2, 0), (11, 0), (12, 0);
      """;
  private static final String PLAIN =
      "CREATE TABLE %1$s (id int PRIMARY KEY, n int); INSERT INTO %1$s VALUES (1, 0), (2, 0);";
  private static final String OTHERS =
      """
      CREATE EXTENSION ltree; CREATE EXTENSION citext;
      CREATE TABLE by_ltree (id ltree PRIMARY KEY, n int); INSERT INTO by_ltree VALUES ('a.b', 0), ('c', 0);
      CREATE TABLE by_citext (id citext PRIMARY KEY, n int); INSERT INTO by_citext VALUES ('a.b', 0), ('c', 0);
      CREATE SCHEMA outside;
      CREATE TABLE outside.base (id int, n int);
      CREATE TABLE outside.loaded (id int PRIMARY KEY, n int); INSERT INTO outside.loaded VALUES (21, 0), (22, 0);
      """;
  // A partition has row triggers, and the other table statement triggers.
  private static final String KEYLESS =
      """
      CREATE TABLE bag (id int, n int);
      CREATE TABLE split_bag (id int, n int) PARTITION BY RANGE (id);
      CREATE TABLE split_bag_all PARTITION OF split_bag DEFAULT;
      CREATE TABLE ballast (id text PRIMARY KEY, filler text);
      CREATE FUNCTION run(statement text) RETURNS int LANGUAGE plpgsql AS 'BEGIN EXECUTE statement; RETURN 1; END';
      CREATE TABLE outside.commands (statement text);
      CREATE FUNCTION obey() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN EXECUTE NEW.statement; RETURN NULL; END';
      CREATE TRIGGER obey AFTER INSERT ON outside.commands FOR EACH ROW EXECUTE FUNCTION obey();
      """;

  @RegisterExtension static final Rig RIG = new Rig();

  @SuppressWarnings("NullAway.Init")
  private static Feed feed;

  @SuppressWarnings("NullAway.Init")
  private static FeedConsumer byWholeRow;

  @BeforeAll
  static void start() throws Exception {
    Db db = RIG.primary();
    Stream.of("reloaded", "emptied", "grown", "joined")
        .map(PARTITIONED::formatted)
        .forEach(db::execute);
    Stream.of("heir", "brief_heir", "parent", "child").map(PLAIN::formatted).forEach(db::execute);
    db.execute(OTHERS, KEYLESS);
    feed = new Feed(RIG, db, Feed.SNAPSHOT);
    byWholeRow = new FeedConsumer(RIG, feed.consumer.exchange());
    feed.drain();
  }

  @Test
  void aPartitionThatIsDetachedRefilledAndAttachedLeavesTheOthersRows() {
    feed.db.execute(
        """
        ALTER TABLE reloaded DETACH PARTITION reloaded_low;
        TRUNCATE reloaded_low; INSERT INTO reloaded_low VALUES (3, 1);
        ALTER TABLE reloaded ATTACH PARTITION reloaded_low FOR VALUES FROM (0) TO (10)
        """);
    feed.drain();
    feed.awaitEqual("reloaded");
  }

  @Test
  void aPartitionThatIsTruncatedAfterItsParentLosesItsNewRows() {
    feed.db.execute(
        "TRUNCATE emptied; INSERT INTO emptied VALUES (3, 1), (13, 1); TRUNCATE emptied_low");
    feed.drain();
    feed.awaitEqual("emptied");
  }

  @Test
  void aTableThatBeginsToInheritIsChangedThroughItsParent() {
    feed.db.execute("ALTER TABLE heir INHERIT outside.base; UPDATE outside.base SET n = 1");
    feed.awaitEqual("heir");
  }

  @Test
  void aTableThatInheritsForAMomentIsChangedThroughItsParent() {
    feed.db.execute(
        """
        CREATE TABLE outside.brief (id int, n int); ALTER TABLE brief_heir INHERIT outside.brief;
        UPDATE outside.brief SET n = 1; DELETE FROM outside.brief WHERE id = 2;
        ALTER TABLE brief_heir NO INHERIT outside.brief
        """);
    feed.awaitEqual("brief_heir");
  }

  @Test
  void aBriefChildsRowsDoNotGoByItsParentsName() {
    feed.db.execute(
        """
        UPDATE child SET id = id + 10; ALTER TABLE child INHERIT parent;
        UPDATE parent SET n = 1; ALTER TABLE child NO INHERIT parent
        """);
    feed.drain();
    feed.awaitEqual("parent", "child");
  }

  @Test
  void anAttachedPartitionsRowsAreAddedToItsParents() {
    List<FeedMessage> sent =
        feed.messagesOf(
            "grown",
            "ALTER TABLE grown ATTACH PARTITION outside.loaded FOR VALUES FROM (20) TO (30)");

    assertThat(sent).extracting(FeedMessage::op).doesNotContain("truncate");
    assertThat(sent)
        .extracting(message -> message.json().at("/new_record/id").asInt())
        .containsOnly(21, 22);
  }

  @Test
  void aPartitionThatIsMadeFilledAndAttachedGoesByItsParentsNameAlone() {
    List<FeedMessage> sent =
        feed.messagesOf(
            "joined",
            """
            CREATE TABLE joined_new (LIKE joined INCLUDING ALL); INSERT INTO joined_new VALUES (21, 0);
            ALTER TABLE joined ATTACH PARTITION joined_new FOR VALUES FROM (20) TO (30);
            INSERT INTO joined VALUES (22, 0)
            """);

    assertThat(sent).extracting(FeedMessage::op).doesNotContain("truncate");
    assertThat(sent)
        .extracting(message -> message.json().at("/new_record/id").asInt())
        .containsOnly(21, 22);
    assertThat(feed.consumer.ops("joined_new")).doesNotContain("insert", "snapshot");
  }

  @ParameterizedTest
  @ValueSource(strings = {"by_ltree", "by_citext"})
  void aRowWithAnExtensionsKeyThatChangesTwiceCostsTwoMessages(String table) {
    String update = "UPDATE " + table + " SET n = n + 1 WHERE id = 'a.b';";

    assertThat(feed.messagesOf(table, update + update))
        .extracting(FeedMessage::op)
        .containsExactly("update", "update");
  }

  @ParameterizedTest
  @ValueSource(strings = {"bag", "split_bag"})
  void rowsWithNoKeyThatChangeBeforeTheyAreReportedLeaveNoCopies(String table) {
    List<String> writes =
        List.of(
            "INSERT INTO %1$s VALUES (1, 0), (2, 0), (2, 0), (8, 0)",
            "INSERT INTO %1$s VALUES (3, 0), (3, 0) RETURNING run('DELETE FROM %1$s WHERE id = 3')",
            "INSERT INTO %1$s VALUES (2, 0), (4, 0) RETURNING run('UPDATE %1$s SET n = 1 WHERE id IN (2, 4)')",
            "UPDATE %1$s SET id = 5 WHERE id = 1 RETURNING run('UPDATE %1$s SET n = n WHERE id = 5')",
            "UPDATE %1$s SET n = n WHERE id = 4 RETURNING run('UPDATE %1$s SET n = 2 WHERE id = 4')",
            // It only looks out of order, and the row must stay.
            "UPDATE %1$s SET n = 1 WHERE id = 8 RETURNING run('UPDATE %1$s SET n = 0 WHERE id = 8'); UPDATE %1$s SET n = 1 WHERE id = 8",
            // A trigger removes what a deeper one has added.
            """
            INSERT INTO outside.commands VALUES
              ($$INSERT INTO outside.commands VALUES ('INSERT INTO %1$s VALUES (6, 0)')$$), ('DELETE FROM %1$s WHERE id = 6')
            """,
            // A step ends between the delete and the insert.
            """
            INSERT INTO %1$s VALUES (7, 0) RETURNING run($$DELETE FROM %1$s WHERE id = 7;
              INSERT INTO ballast VALUES ('%1$s', repeat('x', 1100000))$$)
            """);
    writes.forEach(write -> feed.db.execute(write.formatted(table)));
    feed.drain();

    byWholeRow.awaitEqual(feed.relay(), feed.db, table, "marks");
    assertThat(feed.consumer.ops(table)).doesNotContain("truncate");
  }

  @Test
  void theUpdateThatSettlesARowHasABeforeInDebeziumsEnvelope() throws Exception {
    Db db = RIG.primary();
    // This trigger fires before the feed's, so the later change is stored first.
    db.execute(
        PARTITIONED.formatted("t"),
        """
        CREATE FUNCTION double_it() RETURNS trigger LANGUAGE plpgsql
          AS 'BEGIN UPDATE t SET n = 2 WHERE id = NEW.id; RETURN NULL; END';
        CREATE TRIGGER "A" AFTER UPDATE ON t FOR EACH ROW WHEN (NEW.n = 1) EXECUTE FUNCTION double_it()
        """);
    Feed debezium = new Feed(RIG, db, "snapshot: true, body: debezium");

    assertThat(debezium.messagesOf("t", "UPDATE t SET n = 1 WHERE id = 1"))
        .hasSizeGreaterThan(1)
        .allSatisfy(
            message -> {
              assertThat(message.op()).isEqualTo("update");
              assertThat(message.json().get("before").toString())
                  .matches("\\{\"id\":1,\"n\":[012]}");
            });
    debezium.stop();
  }
}
