package dev.pgwarren.e2e.relay;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.rabbitmq.client.Channel;
import com.rabbitmq.client.Delivery;
import com.rabbitmq.client.GetResponse;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.broker.RabbitNode;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Ports;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.proxy.TcpProxy;
import java.sql.Connection;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class DeliveryIT {
  private static final String WAITING = "SELECT count(*) FROM pgwarren.event";

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void badPayloadsAreSetAsideAndTheRouteGoesOn() throws Exception {
    Db db = rig.plainPrimary();
    Inbox inbox = Inbox.fresh(rig);
    int port = Ports.free();
    String routes =
        """
        routes:
          - {name: keyed, event: e, exchange: %s, key-from: key, body-from: body}
          - {name: too, event: e, exchange: amq.direct, body-from: body}
          - {name: also, event: e, exchange: amq.direct, body-from: body}
          - {name: job, event: e, run: "SELECT length(:payload)"}
          - {name: lonely, event: nobody, exchange: %s}
        """
            .formatted(inbox.exchange(), Shared.uniqueName("missing"));
    Child relay =
        Relays.ready(
            Relays.with(rig, db, routes)
                .javaOpts(Relays.SMALL_HEAP)
                .args("--http", "127.0.0.1:" + port));

    db.execute(
        "BEGIN; SELECT pgwarren.emit('e', '{\"key\": \"undone\", \"body\": 0}'); ROLLBACK",
        """
        SELECT pgwarren.emit('e', payload) FROM unnest(ARRAY[
          '{"key": "a", "body": 1}', '{"key": "a", "body": 1}', 'oops', '{"body": 1}',
          json_build_object('key', repeat('k', 256), 'body', 1)::text, repeat('x', 17000000), '"' || repeat('€', 2600000) || '"',
          json_build_object('key', 'big', 'body', repeat('x', 16000000))::text,
          '{"key": "b", "body": 123456789012345678901234567890}']) payload
        """,
        "SELECT pgwarren.emit('nobody', 'hello')");
    assertThat(List.of(inbox.keyAndBody(), inbox.keyAndBody())).containsOnly("a 1");
    assertThat(inbox.next().getBody().length).isEqualTo(16_000_002);
    assertThat(inbox.keyAndBody()).isEqualTo("b 123456789012345678901234567890");
    Relays.awaitRows(
        db,
        "SELECT route, reason, left(payload, 4) FROM pgwarren.dead_letter WHERE route = 'keyed' ORDER BY reason, payload COLLATE ucs_basic",
        "keyed|invalid_json|oops",
        "keyed|key_too_long|{\"ke",
        "keyed|missing_field|\"€€€",
        "keyed|missing_field|{\"bo",
        "keyed|too_large|xxxx");
    Relays.awaitRows(db, WAITING, "0");
    relay.awaitLog("route \"keyed\": missing_field");
    relay.awaitLog("declared the fanout exchange");
    relay.awaitLog("route \"lonely\": unroutable");
    Relays.awaitMetric(port, "rejected_total\\{.*reason=\"invalid_json\",route=\"keyed\"} 1.0");
    Relays.awaitMetric(port, "unroutable_total\\{.*route=\"lonely\"} 1.0");
    Relays.awaitMetric(port, "delivered_total\\{.*route=\"keyed\"} 4.0");
  }

  @Test
  void lateCommitArrivesAfterThousandsOfLaterEvents() throws Exception {
    Db db = rig.plainPrimary();
    Inbox inbox = Inbox.fresh(rig);
    Relays.ready(Relays.with(rig, db, "routes: [{event: e, exchange: " + inbox.exchange() + "}]"));
    try (Connection slow = db.connect()) {
      slow.setAutoCommit(false);
      slow.createStatement().execute("SELECT pgwarren.emit('e', 'late')");
      // The sender moves its floor once a second, so keep it busy for several of those.
      String longEnough = "SELECT now() > '" + db.value("SELECT now() + interval '3.5 s'") + "'";
      do {
        db.execute("SELECT pgwarren.emit('e', n) FROM generate_series(1, 1500) n");
        assertThat(inbox.bodies(1500)).isEqualTo(numbers(1500));
      } while (db.value(longEnough).equals("f"));
      slow.commit();
    }
    assertThat(inbox.bodies(1)).containsExactly("late");
  }

  @Test
  void secondRelayTakesOverInOrderAndRepeatsUnderTheSameIds() throws Exception {
    Db db = rig.plainPrimary();
    db.execute("CREATE TABLE t (n int); INSERT INTO t VALUES (0)");
    Inbox inbox = Inbox.fresh(rig);
    String routes = "routes: [{table: t, exchange: " + inbox.exchange() + "}]";
    Launch pausing = Relays.with(rig, db, routes).javaOpts("-Dpgwarren.pause-at=relay-confirmed:4");
    Child first = Relays.ready(pausing);
    Relays.ready(Relays.with(rig, db, routes));

    db.execute("DO $$ BEGIN FOR i IN 1..500 LOOP UPDATE t SET n = n + 1; COMMIT; END LOOP; END $$");
    first.awaitLog("paused at relay-confirmed");
    first.kill();

    Map<String, String> byId = new LinkedHashMap<>();
    int received = 0;
    while (byId.size() < 500) {
      Delivery message = inbox.next();
      byId.putIfAbsent(message.getProperties().getMessageId(), Inbox.body(message));
      received++;
    }
    assertThat(byId.values())
        .containsExactlyElementsOf(numbers(500).stream().map(n -> "{\"n\":" + n + "}").toList());
    assertThat(received).isGreaterThan(500);
    Relays.awaitRows(db, WAITING, "0");
  }

  @Test
  void eachDatabaseAndBrokerIsLostAndRegainedOnItsOwn() throws Exception {
    Db shop = rig.plainPrimary();
    Db crm = rig.plainPrimary();
    Inbox far = Inbox.fresh(rig);
    Inbox near = Inbox.fresh(rig);
    TcpProxy link = rig.own(TcpProxy.to(rig.broker().host(), rig.broker().port()));
    String routes =
        """
        databases: {crm: "%s"}
        brokers: {far: "%s"}
        routes:
          - {name: heard, listen: c, broker: far, exchange: %3$s}
          - {name: kept, event: e, broker: far, exchange: %3$s}
          - {database: crm, listen: c, exchange: %4$s}
          - {database: crm, event: e, exchange: %4$s}
        """
            .formatted(
                crm.url(), rig.broker().urlVia(link.port()), far.exchange(), near.exchange());
    Child relay = Relays.ready(Relays.with(rig, shop, routes));

    link.refuse();
    relay.awaitLog("route \"heard\".*retrying");
    relay.awaitLog("route \"kept\".*retrying");
    shop.execute("NOTIFY c, 'buffered'", "SELECT pgwarren.emit('e', 'stored')");
    crm.execute(
        """
        SELECT pg_terminate_backend(pid) FROM pg_stat_activity
        WHERE datname = current_database() AND usename = current_user AND pid <> pg_backend_pid()
        """);
    relay.awaitLog("listener on database crm: working again");
    crm.execute("NOTIFY c, 'heard'", "SELECT pgwarren.emit('e', 'emitted')");
    assertThat(near.bodies(2)).containsExactlyInAnyOrder("heard", "emitted");

    link.resume();
    assertThat(far.bodies(2)).containsExactlyInAnyOrder("buffered", "stored");
  }

  @Test
  void fullQueueThatRefusesMessagesLosesNone() throws Exception {
    Db db = rig.plainPrimary();
    Channel channel = Inbox.channel(rig);
    Map<String, Object> limits = Map.of("x-max-length", 10, "x-overflow", "reject-publish");
    String queue = channel.queueDeclare("", false, true, false, limits).getQueue();
    String routes = "routes: [{event: e, exchange: '', key: '" + queue + "'}]";
    Child relay = Relays.ready(Relays.with(rig, db, routes));

    db.execute("SELECT pgwarren.emit('e', n) FROM generate_series(1, 30) n");
    relay.awaitLog("the broker refused a message");
    List<String> bodies = new ArrayList<>();
    while (!bodies.containsAll(numbers(30))) {
      GetResponse got =
          await()
              .atMost(Duration.ofMinutes(1))
              .pollDelay(Duration.ZERO)
              .until(() -> channel.basicGet(queue, true), Objects::nonNull);
      bodies.add(new String(got.getBody(), UTF_8));
    }
    assertThat(bodies.subList(0, 10)).isEqualTo(numbers(10));
    Relays.awaitRows(db, WAITING, "0");
  }

  @Test
  void messageOverTheBrokersLimitIsSingledOut() throws Exception {
    Db db = rig.plainPrimary();
    RabbitNode small = rig.own(RabbitNode.builder().config("max_message_size = 4096").start());
    Channel channel = rig.own(small.connect()).createChannel();
    String queue = channel.queueDeclare().getQueue();
    String routes = "routes: [{event: e, exchange: '', key: '" + queue + "'}]";
    Relays.ready(Relays.with(rig, db, routes).env("BROKER_URL", small.url()));

    db.execute(
        """
        SELECT pgwarren.emit('e', CASE n WHEN 50 THEN repeat('x', 5000) ELSE n::text END)
        FROM generate_series(1, 100) n
        """);
    Relays.awaitRows(db, WAITING, "0");
    assertThat(db.query("SELECT reason, length(payload) FROM pgwarren.dead_letter"))
        .containsExactly("refused|5000");
    assertThat(channel.messageCount(queue)).isGreaterThanOrEqualTo(99);
  }

  @Test
  void burstOfNotificationsLargerThanTheBufferArrivesAndASilentLinkIsNoticed() throws Exception {
    Db db = rig.plainPrimary();
    TcpProxy link = rig.own(TcpProxy.to(db.host(), db.port()));
    int port = Ports.free();
    String routes = "routes: [{listen: c, exchange: amq.fanout}]";
    Child relay =
        Relays.ready(
            Relays.with(rig, db.via(link.port()), routes)
                .javaOpts(Relays.SMALL_HEAP)
                .args("--http", "127.0.0.1:" + port));

    link.strand();
    relay.awaitLog("listener on database primary: working again");
    db.execute("SELECT pg_notify('c', n || repeat('x', 400)) FROM generate_series(1, 60000) n");
    Relays.awaitMetric(port, "delivered_total\\{.*} 60000.0");
  }

  private static List<String> numbers(int count) {
    return IntStream.rangeClosed(1, count).mapToObj(Integer::toString).toList();
  }
}
