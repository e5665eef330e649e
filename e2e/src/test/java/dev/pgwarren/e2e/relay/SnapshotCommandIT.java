package dev.pgwarren.e2e.relay;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.Connection;
import java.sql.Statement;
import java.util.Random;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** {@code pgwarren snapshot}, which starts a new consumer and leaves the others alone. */
class SnapshotCommandIT {
  private static final String TABLES =
      """
      CREATE TABLE orders (id int PRIMARY KEY, n int, pad text);
      INSERT INTO orders SELECT g, 0, repeat('x', 1000) FROM generate_series(1, 1500) g;
      CREATE TABLE zones (id int PRIMARY KEY, n int) PARTITION BY HASH (id);
      CREATE TABLE zone_0 PARTITION OF zones FOR VALUES WITH (MODULUS 2, REMAINDER 0);
      CREATE TABLE zone_1 PARTITION OF zones FOR VALUES WITH (MODULUS 2, REMAINDER 1);
      INSERT INTO zones SELECT g, 0 FROM generate_series(1, 4) g
      """;
  private static final String WRITE =
      """
      UPDATE orders SET n = n + 1 WHERE id = %1$d; DELETE FROM orders WHERE id = %1$d + 1;
      INSERT INTO orders VALUES (%1$d + 2, 0, '') ON CONFLICT DO NOTHING; SELECT pg_sleep(0.005)
      """;

  @RegisterExtension static final Rig RIG = new Rig();

  @SuppressWarnings("NullAway.Init")
  private static Feed feed;

  @BeforeAll
  static void start() throws Exception {
    Db db = RIG.plainPrimary();
    db.execute(TABLES);
    feed =
        new Feed(
            RIG, db, Feed.SNAPSHOT + ", notices: true", "{name: events, event: e, console: true}");
    feed.drain();
  }

  @Test
  void aNewConsumerEndsEqualWhileWritesGoOnAndTheOthersGetOnlyThose() throws Exception {
    int earlier = feed.consumer.messages().size();
    FeedConsumer late = new FeedConsumer(RIG, feed.consumer.exchange());
    Random random = new Random(1);
    Child command;
    try (Connection connection = feed.db.connect();
        Statement writer = connection.createStatement()) {
      command = snapshot("--queue", late.queue(), "--json", "--timeout", "1m").start();
      do {
        writer.execute(WRITE.formatted(1 + random.nextInt(1500)));
      } while (command.isAlive());
    }

    Command.Result result = command.awaitExit();
    assertThat(result.exitCode()).as("%s", result).isZero();
    assertThat(Cluster.json(result).get("done").asBoolean()).isTrue();
    late.awaitEqual(feed.relay(), feed.db, "orders", "zones");
    feed.await("end the snapshot", () -> late.ops("zones").contains("snapshot_end"));
    assertThat(late.ops("orders"))
        .containsSubsequence("truncate", "snapshot", "snapshot_end")
        .containsOnlyOnce("truncate");
    assertThat(late.ops("zones"))
        .containsSubsequence("schema", "snapshot")
        .filteredOn(op -> !op.equals("schema"))
        .containsExactly(
            "truncate", "snapshot", "snapshot", "snapshot", "snapshot", "snapshot_end");
    feed.awaitEqual("orders", "zones");
    feed.drain();
    assertThat(
            feed.consumer.messages().stream()
                .skip(earlier)
                .filter(m -> !m.table().equals("public.marks"))
                .map(FeedMessage::op))
        .contains("update")
        .isSubsetOf("insert", "update", "delete");
  }

  @Test
  void aRequestForSomeTablesWaitsForARelay() throws Exception {
    FeedConsumer late = new FeedConsumer(RIG, feed.consumer.exchange());
    feed.stop();
    Command.Result asked =
        snapshot("--queue", late.queue(), "--route", "feed", "--tables", "zone*", "--no-wait")
            .run();
    feed.start();

    assertThat(asked.exitCode()).as("%s", asked).isZero();
    assertThat(asked.stdout()).contains("will send 1 table to queue");
    assertThat(asked.stderr()).contains("no relay serves route \"feed\"");
    late.awaitEqual(feed.relay(), feed.db, "zones");
    feed.drain();
    assertThat(late.ops("orders")).doesNotContain("truncate", "snapshot");
  }

  @ParameterizedTest
  @CsvSource({
    "--route feed, --queue is missing",
    "--queue nobodys, there is no queue nobodys",
    "--queue QUEUE --route fed, its feeds are: feed",
    "--queue QUEUE --route events, is not a change feed",
    "--queue QUEUE --tables ordres, did you mean public.orders",
    "--queue QUEUE --tables zone_0, a partition goes by its parent"
  })
  void aWrongRequestIsRefused(String arguments, String message) {
    Command.Result result =
        snapshot(arguments.replace("QUEUE", feed.consumer.queue()).split(" ")).run();

    assertThat(result.stderr()).contains(message);
    assertThat(result.exitCode()).isEqualTo(2);
  }

  @Test
  void aUserWhoMayNotWriteToTheDefaultExchangeIsRefused() {
    String user = Shared.uniqueName("narrow");
    RIG.broker().ctl("add_user", user, "secret");
    RIG.broker().ctl("set_permissions", user, ".*", "^feed", ".*");
    String url = "amqp://%s:secret@%s:%d".formatted(user, RIG.broker().host(), RIG.broker().port());

    Command.Result result = snapshot("--queue", feed.consumer.queue()).env("BROKER_URL", url).run();

    assertThat(result.stderr()).contains("may not write to the default exchange", "amq.default");
    assertThat(result.exitCode()).isOne();
  }

  private static Launch snapshot(String... arguments) {
    return feed.command("snapshot").args(arguments);
  }
}
