package dev.pgwarren.e2e.upgrade;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.rabbitmq.client.Channel;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Release;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.stream.IntStream;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** A released installation is replaced one process at a time, while the application writes. */
class UpgradeIT {
  private static final Duration PATIENCE = Duration.ofMinutes(2);
  private static final String SCHEMA =
      """
      CREATE TABLE visits (id int PRIMARY KEY);
      CREATE TABLE counters (id int PRIMARY KEY, hits int);
      CREATE TABLE marks (id int PRIMARY KEY);
      CREATE TABLE users (id int PRIMARY KEY, name text, tags text[], doc jsonb, hash text);
      CREATE TABLE readings (id int, zone int, value float8, PRIMARY KEY (id, zone)) PARTITION BY LIST (zone);
      CREATE TABLE readings_1 PARTITION OF readings FOR VALUES IN (1);
      CREATE TABLE readings_2 PARTITION OF readings DEFAULT;
      CREATE TABLE cart_1 (item serial, round int);
      CREATE TABLE cart_2 (item serial, round int);
      CREATE TABLE cart_3 (item serial, round int);
      CREATE TABLE cart_4 (item serial, round int);
      INSERT INTO visits VALUES (0);
      INSERT INTO counters SELECT n, 0 FROM generate_series(-1, 4) n;
      INSERT INTO users VALUES (0, 'first', NULL, NULL, 'hush');
      INSERT INTO readings VALUES (0, 1, 0), (0, 2, 0);
      """;
  private static final String FILL_CARTS =
      """
      INSERT INTO cart_1 (round) VALUES (%1$d); INSERT INTO cart_2 (round) VALUES (%1$d);
      INSERT INTO cart_3 (round) VALUES (%1$d); INSERT INTO cart_4 (round) VALUES (%1$d);
      """;
  // Each round truncates another cart, so a truncation meets rows of both releases, on both sides.
  private static final String ROUND =
      """
      INSERT INTO users SELECT %1$d * 100 + n, E'a "b", \\\\ (ü)\\n' || n, '{x,NULL,""}', 'null', 'hush'
      FROM generate_series(1, 20) n;
      UPDATE users SET name = NULL, doc = '{"round": %1$d}', hash = 'hush hush' WHERE id %% 10 = %1$d;
      DELETE FROM users WHERE id %% 100 = 10 + %1$d;
      INSERT INTO readings SELECT %1$d * 100 + n, n %% 2, n / 3.0 FROM generate_series(1, 20) n;
      UPDATE readings SET zone = 1 - zone WHERE id %% 10 = %1$d;
      DELETE FROM readings WHERE id %% 100 = 10 + %1$d;
      """
          + FILL_CARTS
          + "TRUNCATE cart_%1$d;"
          + FILL_CARTS;
  // Rows that nothing changes, and that a copy would write anew.
  private static final String UNTOUCHED =
      """
      SELECT xmin FROM visits WHERE id = 0 UNION ALL SELECT xmin FROM counters WHERE id = -1
      UNION ALL SELECT xmin FROM users WHERE id = 0 UNION ALL SELECT xmin FROM readings WHERE id = 0
      """;

  @RegisterExtension final Rig rig = new Rig().forking();

  @ParameterizedTest
  @EnumSource
  void publisherFirst(Release release) throws Exception {
    Installation installation = new Installation(release);
    installation.replacePublisher();
    installation.replaceApplier();
    installation.replaceRelay();
    installation.finish();
  }

  @ParameterizedTest
  @EnumSource
  void applierFirst(Release release) throws Exception {
    Installation installation = new Installation(release);
    installation.replaceRelay();
    installation.replaceApplier();
    installation.replacePublisher();
    installation.finish();
  }

  /** A primary with a relay, a replica that follows, and one that is away for the whole upgrade. */
  private final class Installation {
    private final Db primary = rig.plainPrimary();
    private final Db live = rig.replica();
    private final Db away = rig.replica();
    private final Cluster cluster = new Cluster(rig, primary);
    private final String rowExchange = Shared.uniqueName("rows");
    private final String eventExchange = Shared.uniqueName("events");
    private final Queue<String> rows;
    private final Queue<String> events;
    private final List<Child> laterAppliers = new ArrayList<>();
    private final List<String> copiedLive;
    private final List<String> copiedAway;
    private final Application application;
    private Child publisher;
    private Child applier;
    private Child relay;
    private int round;
    private int mark;

    Installation(Release release) throws Exception {
      primary.execute(SCHEMA);
      rows = consume(rowExchange);
      events = consume(eventExchange);
      publisher = publisher().from(release).start();
      publisher.awaitLog("publishing stream");
      relay = relay().from(release).start();
      applier = cluster.applier("live", live).from(release).start();
      Child leaving = Cluster.streaming(cluster.applier("away", away).from(release));
      applier.awaitLog("is streaming");
      relay.awaitLog("relay is ready");
      assertThat(leaving.terminate()).isZero();
      copiedLive = live.query(UNTOUCHED);
      copiedAway = away.query(UNTOUCHED);
      application = rig.own(new Application(primary));
      write();
      assertFollows(live);
    }

    void replacePublisher() throws SQLException {
      assertThat(publisher.terminate()).isZero();
      write();
      publisher = startDuringLongTransaction(publisher(), "publishing stream");
      assertFollows(live);
    }

    void replaceApplier() {
      assertThat(applier.terminate()).isZero();
      assertThat(applier.log()).doesNotContain("copied again");
      write();
      applier = cluster.applier("live", live).start();
      laterAppliers.add(applier);
      assertFollows(live);
    }

    void replaceRelay() throws SQLException {
      assertThat(relay.terminate()).isZero();
      application.awaitProgress();
      assertThat(primary.number("SELECT count(*) FROM pgwarren.event")).isPositive();
      relay = startDuringLongTransaction(relay(), "relay is ready");
    }

    void finish() {
      write();
      laterAppliers.add(cluster.applier("away", away).start());
      publisher.await(
          "replace the earlier triggers",
          PATIENCE,
          () ->
              primary
                  .value("SELECT to_regproc('pgwarren.capture_row_with_hstore')")
                  .equals("NULL"));
      primary.execute("DROP EXTENSION IF EXISTS hstore");
      int last = application.stop();
      for (Db replica : List.of(live, away)) {
        assertFollows(replica);
        Contents.of(primary, replica).tables("visits", "counters").assertEqual();
      }
      assertThat(live.query(UNTOUCHED)).hasSize(5).isEqualTo(copiedLive);
      assertThat(away.query(UNTOUCHED)).hasSize(5).isEqualTo(copiedAway);
      laterAppliers.forEach(child -> assertThat(child.log()).doesNotContain("copying", "copied"));
      assertArrived(rows, "{\"id\":%d}", last);
      assertArrived(events, "%d", last);
    }

    /** An upgrade that queued behind this transaction would hold up the application's others. */
    private Child startDuringLongTransaction(Launch launch, String ready) throws SQLException {
      try (Connection slow = primary.connect()) {
        slow.setAutoCommit(false);
        String write = "INSERT INTO marks VALUES (%d); SELECT pgwarren.emit('unrouted', 'x')";
        slow.createStatement().execute(write.formatted(++mark));
        Child child = launch.start();
        child.awaitLog(ready + "|holds a lock that the upgrade needs");
        application.awaitProgress();
        slow.createStatement().execute(write.formatted(++mark));
        slow.commit();
        child.awaitLog(ready);
        return child;
      }
    }

    private void write() {
      primary.execute("SET lock_timeout = '1s'", ROUND.formatted(++round));
      application.awaitProgress();
      assertThat(primary.query("SELECT l::text FROM pgwarren.log l"))
          .isNotEmpty()
          .noneMatch(record -> record.contains("hush"));
    }

    private void assertFollows(Db replica) {
      primary.execute("INSERT INTO marks VALUES (" + ++mark + ")");
      Contents.of(primary, replica).tables("marks").awaitEqual(PATIENCE);
      String users = "SELECT id, name, tags, doc FROM users";
      Contents.of(primary, replica)
          .tables("readings", "cart_1", "cart_2", "cart_3", "cart_4")
          .queries(users, users)
          .assertEqual();
      assertThat(replica.query("SELECT u::text FROM users u")).noneMatch(u -> u.contains("hush"));
    }

    private Launch publisher() {
      return cluster.publisher("*.*", "--exclude-columns", "public.users.hash");
    }

    private Launch relay() {
      String file =
          """
          broker: %s
          primary:
            url: %s
          routes:
            - {name: rows, table: public.visits, exchange: %s}
            - {name: events, event: visited, exchange: %s}
          """
              .formatted(rig.broker().url(), primary.url(), rowExchange, eventExchange);
      return rig.pgwarren("relay", "-c", rig.file("relay.yaml", file).toString());
    }
  }

  private Queue<String> consume(String exchange) throws Exception {
    rig.broker().needRabbitMq();
    Queue<String> bodies = new ConcurrentLinkedQueue<>();
    Channel channel = rig.own(rig.broker().connect()).createChannel();
    channel.exchangeDeclare(exchange, "fanout", false);
    String queue = channel.queueDeclare().getQueue();
    channel.queueBind(queue, exchange, "");
    channel.basicConsume(
        queue, true, (tag, message) -> bodies.add(new String(message.getBody(), UTF_8)), tag -> {});
    return bodies;
  }

  /** The relay delivers at least once, so a message may come again after a restart. */
  private static void assertArrived(Queue<String> bodies, String format, int last) {
    await().atMost(PATIENCE).until(() -> bodies.contains(format.formatted(last)));
    assertThat(bodies.stream().distinct())
        .containsExactlyElementsOf(
            IntStream.rangeClosed(1, last).mapToObj(format::formatted).toList());
  }
}
