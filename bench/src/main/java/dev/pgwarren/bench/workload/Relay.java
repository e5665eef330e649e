package dev.pgwarren.bench.workload;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.rabbitmq.client.AMQP;
import com.rabbitmq.client.Channel;
import dev.pgwarren.bench.contender.BenchServers;
import dev.pgwarren.bench.report.Metric;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.host.SandboxException;
import dev.pgwarren.sandbox.host.Wait;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.io.IOException;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Arrays;
import java.util.UUID;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicLong;

/** A durable route against a bare confirmed publisher, and what emitting a job costs a commit. */
record Relay(Trial trial, Db db) {
  private static final Duration PATIENCE = Duration.ofMinutes(10);
  private static final int IN_FLIGHT = 4096;
  private static final int POSTS = 201;
  private static final String PAYLOAD = "{\"text\":\"" + "x".repeat(189) + "\"}";
  private static final String QUEUE = "relay-benchmark";
  private static final String ROUTES =
      """
      broker: ${BROKER_URL}
      primary: {url: '${DATABASE_URL}'}
      routes: [{event: e, exchange: '', key: %s}]
      """
          .formatted(QUEUE);

  static void measure(Trial trial) throws SQLException {
    if (!trial.contender().isPgwarren()) {
      return;
    }
    PostgresServer server = trial.stage().primary(trial.contender());
    Relay relay = new Relay(trial, server.createDatabase("relay"));
    try (com.rabbitmq.client.Connection broker = trial.stage().broker().connect()) {
      relay.rates(broker);
      relay.posts();
    } catch (IOException | TimeoutException e) {
      throw new SandboxException("the broker failed", e);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new SandboxException("interrupted");
    } finally {
      server.dropDatabase("relay");
    }
  }

  private void rates(com.rabbitmq.client.Connection broker)
      throws IOException, TimeoutException, InterruptedException {
    int count = trial.scaled(300_000);
    String work = "%,d persistent messages of %d bytes".formatted(count, PAYLOAD.length());
    Channel channel = broker.createChannel();
    channel.queueDeclare(QUEUE, true, false, false, null);
    try (Child relay =
        start(Folders.write(Folders.create("relay").resolve("relay.yaml"), ROUTES))) {
      // The first round warms up.
      for (int round = 0; round <= trial.rounds(); round++) {
        long began = System.nanoTime();
        publishBare(broker.createChannel(), count);
        double bare = rate(began, count, channel, relay);
        db.execute(
            "SELECT pgwarren.emit('e', '%s') FROM generate_series(1, %d)"
                .formatted(PAYLOAD, count));
        double relayed = rate(System.nanoTime(), count, channel, relay);
        if (!Wait.until(PATIENCE, () -> db.number("SELECT count(*) FROM pgwarren.event") == 0)) {
          throw new SandboxException("the relay kept events that it had sent");
        }
        if (round > 0) {
          trial.record(Metric.of("Publish, with no relay, " + work, "messages/s"), bare);
          trial.record(Metric.of("Relay " + work, "messages/s"), relayed);
          trial.record(Metric.of("Relay " + work, "x bare publisher"), relayed / bare);
        }
      }
    } finally {
      channel.queueDelete(QUEUE);
    }
  }

  /** Posts and plain inserts take turns, while a relay works on the posts' jobs. */
  private void posts() throws SQLException {
    int followers = trial.scaled(1_000_000);
    Path examples = trial.stage().home().resolve("examples/relay");
    db.execute(
        Folders.read(examples.resolve("feed.sql")),
        "CREATE TABLE plain (LIKE posts INCLUDING ALL)",
        "INSERT INTO follows SELECT 1, generate_series(1, " + followers + ")");
    double[] plain = new double[POSTS];
    double[] posts = new double[POSTS];
    try (Child relay = start(examples.resolve("feed.yaml"));
        Connection connection = db.connect()) {
      for (int i = 0; i < POSTS; i++) {
        plain[i] = commitMillis(connection, "plain");
        posts[i] = commitMillis(connection, "posts");
      }
      relay.checkAlive();
    }
    trial.record(Metric.of("Commit a plain insert, p50", "ms"), median(plain));
    trial.record(
        Metric.of("Commit a post to %,d followers, p50".formatted(followers), "ms"), median(posts));
  }

  /** Starts a relay of one route, whose connection to the broker outlasts a minute's freeze. */
  Child serve(String route) {
    String config =
        ROUTES
            .replace("${BROKER_URL}", "${BROKER_URL}?heartbeat=60")
            .replaceFirst("routes: .*", "routes: [" + route + "]");
    return start(Folders.write(Folders.create("relay").resolve("relay.yaml"), config));
  }

  private Child start(Path config) {
    BenchServers stage = trial.stage();
    Child relay =
        Command.of(stage.launcher(trial.contender()).toString(), "relay", "-c", config.toString())
            .env("PGWARREN_NO_BUILD", "1")
            .env("JAVA_OPTS", "-Xmx128m")
            .env("DATABASE_URL", db.url())
            .env("BROKER_URL", stage.broker().url())
            .start();
    relay.awaitLog("relay is ready");
    return relay;
  }

  /** Publishes with a sliding window of unconfirmed messages. */
  private static void publishBare(Channel channel, int count)
      throws IOException, TimeoutException, InterruptedException {
    channel.confirmSelect();
    Semaphore window = new Semaphore(IN_FLIGHT);
    AtomicLong confirmed = new AtomicLong();
    channel.addConfirmListener(
        (tag, multiple) ->
            window.release((int) Math.max(0, tag - confirmed.getAndAccumulate(tag, Math::max))),
        (tag, multiple) -> window.release(IN_FLIGHT));
    byte[] body = PAYLOAD.getBytes(UTF_8);
    String token = UUID.randomUUID() + "-";
    for (int i = 0; i < count; i++) {
      window.acquire();
      AMQP.BasicProperties persistent =
          new AMQP.BasicProperties.Builder().deliveryMode(2).messageId(token + i).build();
      channel.basicPublish("", QUEUE, persistent, body);
    }
    channel.waitForConfirmsOrDie(60_000);
  }

  /** Messages a second, from the start until the queue holds them all. Empties the queue. */
  private static double rate(long began, int count, Channel channel, Child relay)
      throws IOException, InterruptedException {
    while (channel.messageCount(QUEUE) < count
        && Trial.secondsSince(began) < PATIENCE.toSeconds()) {
      relay.checkAlive();
      TimeUnit.MILLISECONDS.sleep(20);
    }
    double seconds = Trial.secondsSince(began);
    int arrived = channel.queuePurge(QUEUE).getMessageCount();
    if (arrived != count) {
      throw new SandboxException(arrived + " messages arrived, of " + count);
    }
    return count / seconds;
  }

  private static double commitMillis(Connection connection, String table) throws SQLException {
    String insert = "INSERT INTO " + table + " (member, body) VALUES (1, 'hi')";
    try (PreparedStatement post = connection.prepareStatement(insert)) {
      long began = System.nanoTime();
      post.execute();
      return 1000 * Trial.secondsSince(began);
    }
  }

  private static double median(double[] values) {
    return Arrays.stream(values).sorted().toArray()[values.length / 2];
  }
}
