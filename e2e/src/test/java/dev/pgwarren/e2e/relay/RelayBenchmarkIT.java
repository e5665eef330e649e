package dev.pgwarren.e2e.relay;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.rabbitmq.client.AMQP;
import com.rabbitmq.client.Channel;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Arrays;
import java.util.UUID;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Prints figures and asserts only that every message arrived. Run it with {@code bench/relay}. */
@Tag("soak")
class RelayBenchmarkIT {
  private static final int MESSAGES = Integer.getInteger("relay.messages", 20_000);
  private static final int FOLLOWERS = Integer.getInteger("relay.followers", 1000);
  private static final int ROUNDS = 3;
  private static final int IN_FLIGHT = 4096;
  private static final int POSTS = 201;
  private static final String PAYLOAD = "{\"text\":\"" + "x".repeat(189) + "\"}";
  private static final String QUEUE = "relay-benchmark";

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void durableRouteAgainstABareConfirmedPublisher() throws Exception {
    Db db = rig.own(PostgresServer.builder().fsync(true).start()).createDatabase("bench");
    Channel channel = Inbox.channel(rig);
    channel.queueDeclare(QUEUE, true, false, false, null);
    rig.own(() -> channel.queueDelete(QUEUE));
    String routes = "routes: [{event: e, exchange: '', key: " + QUEUE + "}]";
    Child relay = Relays.ready(Relays.with(rig, db, routes).env("JAVA_OPTS", "-Xmx128m"));

    double[] ratios = new double[ROUNDS];
    for (int round = 0; round <= ROUNDS; round++) {
      long start = publishBare();
      double bare = rate(start, channel, relay);
      db.execute(
          "SELECT pgwarren.emit('e', '%s') FROM generate_series(1, %d)"
              .formatted(PAYLOAD, MESSAGES));
      double relayed = rate(System.nanoTime(), channel, relay);
      Relays.awaitRows(db, "SELECT count(*) FROM pgwarren.event", "0");
      System.out.printf(
          "%s: bare %.0f/s, relay %.0f/s%n",
          round == 0 ? "warm-up" : "round " + round, bare, relayed);
      if (round > 0) {
        ratios[round - 1] = relayed / bare;
      }
    }
    System.out.printf(
        "relay / bare: %.2f (median of %d rounds, %d persistent messages of %d bytes)%n",
        median(ratios), ROUNDS, MESSAGES, PAYLOAD.length());

    relay.terminate();
    timePosts(db);
  }

  /** Posts and plain inserts take turns, while a relay works on the posts' jobs. */
  private void timePosts(Db db) throws SQLException {
    db.execute(
        Relays.example("feed.sql"),
        "CREATE TABLE plain (LIKE posts INCLUDING ALL)",
        "INSERT INTO follows SELECT 1, generate_series(1, " + FOLLOWERS + ")");
    Relays.ready(Relays.withFile(rig, db, "feed.yaml", Relays.example("feed.yaml")));
    double[] plain = new double[POSTS];
    double[] posts = new double[POSTS];
    try (Connection connection = db.connect()) {
      for (int i = 0; i < POSTS; i++) {
        plain[i] = commitMillis(connection, "plain");
        posts[i] = commitMillis(connection, "posts");
      }
    }
    System.out.printf(
        "median commit: a plain insert %.2f ms, a post to %d followers %.2f ms%n",
        median(plain), FOLLOWERS, median(posts));
  }

  /** Publishes with a sliding window of unconfirmed messages, and returns when it began. */
  private long publishBare() throws Exception {
    Channel channel = Inbox.channel(rig);
    channel.confirmSelect();
    Semaphore window = new Semaphore(IN_FLIGHT);
    AtomicLong confirmed = new AtomicLong();
    channel.addConfirmListener(
        (tag, multiple) ->
            window.release((int) Math.max(0, tag - confirmed.getAndAccumulate(tag, Math::max))),
        (tag, multiple) -> window.release(IN_FLIGHT));
    byte[] body = PAYLOAD.getBytes(UTF_8);
    String token = UUID.randomUUID() + "-";
    long start = System.nanoTime();
    for (int i = 0; i < MESSAGES; i++) {
      window.acquire();
      AMQP.BasicProperties persistent =
          new AMQP.BasicProperties.Builder().deliveryMode(2).messageId(token + i).build();
      channel.basicPublish("", QUEUE, persistent, body);
    }
    channel.waitForConfirmsOrDie(60_000);
    return start;
  }

  /** Messages a second, from the start until the queue holds them all. Empties the queue. */
  private static double rate(long start, Channel channel, Child relay) throws Exception {
    await()
        .atMost(Duration.ofMinutes(10))
        .pollDelay(Duration.ZERO)
        .pollInterval(Duration.ofMillis(20))
        .until(() -> !relay.isAlive() || channel.messageCount(QUEUE) >= MESSAGES);
    double seconds = (System.nanoTime() - start) / 1e9;
    assertThat(channel.queuePurge(QUEUE).getMessageCount()).isEqualTo(MESSAGES);
    return MESSAGES / seconds;
  }

  private static double commitMillis(Connection connection, String table) throws SQLException {
    String insert = "INSERT INTO " + table + " (member, body) VALUES (1, 'hi')";
    try (PreparedStatement post = connection.prepareStatement(insert)) {
      long start = System.nanoTime();
      post.execute();
      return (System.nanoTime() - start) / 1e6;
    }
  }

  private static double median(double[] values) {
    return Arrays.stream(values).sorted().toArray()[values.length / 2];
  }
}
