package dev.pgwarren.e2e.relay;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.Connection;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A feed works off a backlog in bounded steps. */
class FeedBacklogIT {
  private static final String HEAP = "-Xmx24m";
  // Of 16 kB each, so the two tables' backlog is five times the heap.
  private static final int ROWS = 3600;
  private static final int ROWS_OF_A_PAIR = 12;
  private static final String INSERT =
      "INSERT INTO %s SELECT g, repeat('x', 16384) FROM generate_series(%d, %d) g";
  private static final String RECORDS =
      "SELECT count(*) FROM pgwarren.feed_change c JOIN pgwarren.route r ON r.id = c.route WHERE r.name = '%s'";

  @RegisterExtension final Rig rig = new Rig();

  /** A vacuum leaves the planner believing that the log is empty, until the next one. */
  @Test
  void orderingABacklogReadsEachRecordAFewTimesAfterAVacuum() throws Exception {
    Db db = rig.primary();
    db.execute("CREATE TABLE t (id int PRIMARY KEY)");
    Feed feed = new Feed(rig, db, "body: row");
    String write =
        "DO $$ BEGIN FOR i IN %d..%d LOOP INSERT INTO t VALUES (i); COMMIT; END LOOP; END $$";
    db.execute(write.formatted(1, 50));
    feed.drain();
    feed.stop();
    db.execute("VACUUM ANALYZE pgwarren.feed_record", write.formatted(51, 550));

    try (Connection reader = db.connect()) {
      reader.setAutoCommit(false);
      String order = "pgwarren.feed_order(1, 0, pg_current_snapshot(), NULL, 1000)";
      assertThat(Db.rows(reader, "SELECT count(DISTINCT xid) FROM " + order))
          .containsExactly("500");
      String read =
          "SELECT sum(pg_stat_get_xact_tuples_returned(indexrelid)) FROM pg_index WHERE indrelid = 'pgwarren.feed_record'::regclass";
      assertThat(Long.parseLong(Db.rows(reader, read).get(0))).isBetween(1000L, 10_000L);
    }
  }

  @Test
  void aBacklogLargerThanTheHeapArrivesInOrderThroughAKill() throws Exception {
    Db db = rig.primary();
    db.execute(
        "CREATE TABLE huge (id int PRIMARY KEY, pad text); CREATE TABLE many (LIKE huge INCLUDING ALL)");
    FeedConsumer huge = FeedConsumer.byId(rig);
    FeedConsumer many = FeedConsumer.byId(rig);
    String routes =
        "routes: [{name: huge, tables: [huge], exchange: %s}, {name: many, tables: [many], exchange: %s}]"
            .formatted(huge.exchange(), many.exchange());
    Relays.ready(Relays.with(rig, db, routes)).terminate();
    Relays.awaitGone(db);
    db.execute(INSERT.formatted("huge", 0, ROWS - 1));
    writeOverlappingPairs(db);

    Launch launch = Relays.with(rig, db, routes).javaOpts(HEAP);
    Child relay = launch.start();
    Map<String, Long> recordsAtFirstMessage = new TreeMap<>();
    relay.await(
        "send each route's first message",
        Duration.ofMinutes(1),
        () -> {
          Map.of("huge", huge, "many", many)
              .forEach(
                  (route, consumer) -> {
                    if (!consumer.messages().isEmpty()) {
                      recordsAtFirstMessage.computeIfAbsent(
                          route, name -> db.number(RECORDS.formatted(name)));
                    }
                  });
          return recordsAtFirstMessage.size() == 2;
        });
    relay.kill();
    assertThat(huge.messages().size() + many.messages().size())
        .as("sent before the kill")
        .isLessThan(2 * ROWS);
    relay = launch.start();

    assertThat(ids(huge.awaitBodies(relay, ROWS)))
        .isEqualTo(IntStream.range(0, ROWS).boxed().toList());
    List<Integer> ids = ids(many.awaitBodies(relay, ROWS));
    assertThat(ids).hasSize(ROWS).doesNotHaveDuplicates();
    assertThat(ids.stream().map(id -> id / ROWS_OF_A_PAIR).toList()).isSorted();
    // Either of a pair may come first, but whole.
    int transaction = ROWS_OF_A_PAIR / 2;
    for (int i = 0; i < ROWS; i++) {
      assertThat(ids.get(i))
          .as("message %d", i)
          .isEqualTo(ids.get(i - i % transaction) + i % transaction);
    }
    assertThat(recordsAtFirstMessage)
        .allSatisfy(
            (route, records) ->
                assertThat(records).as("records of %s at its first message", route).isPositive());
  }

  /** The two transactions of a pair take turns, so their records are not adjacent. */
  private static void writeOverlappingPairs(Db db) throws SQLException {
    try (Connection one = db.connect();
        Connection other = db.connect();
        Statement first = one.createStatement();
        Statement second = other.createStatement()) {
      for (int id = 0; id < ROWS; id += ROWS_OF_A_PAIR) {
        first.execute("BEGIN; " + INSERT.formatted("many", id, id + 2));
        second.execute("BEGIN; " + INSERT.formatted("many", id + 6, id + 8));
        first.execute(INSERT.formatted("many", id + 3, id + 5) + "; COMMIT");
        second.execute(INSERT.formatted("many", id + 9, id + 11) + "; COMMIT");
      }
    }
  }

  private static List<Integer> ids(List<String> bodies) {
    return bodies.stream().map(body -> FeedMessage.parse(body).get("id").asInt()).toList();
  }
}
