package dev.pgwarren.e2e.relay;

import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.rabbitmq.client.Delivery;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.broker.RabbitNode;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Needs;
import dev.pgwarren.sandbox.host.Wait;
import dev.pgwarren.sandbox.other.AnyDb;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.Connection;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.assertj.core.data.Offset;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.postgresql.PGConnection;

/** Routes with {@code tables}. */
class FeedIT {
  private static final String SHOP =
      """
      CREATE TABLE users (id int PRIMARY KEY DEFERRABLE, n int, edits int DEFAULT 0, password_hash text DEFAULT 'hush');
      CREATE FUNCTION count_edit() RETURNS trigger LANGUAGE plpgsql
        AS $$ BEGIN UPDATE users SET edits = edits + 1 WHERE id = NEW.id; RETURN NULL; END $$;
      CREATE TRIGGER "A" AFTER UPDATE OF n ON users FOR EACH ROW EXECUTE FUNCTION count_edit();
      CREATE TABLE prices (id int PRIMARY KEY, n int);
      CREATE FUNCTION make_room() RETURNS trigger LANGUAGE plpgsql
        AS $$ BEGIN DELETE FROM prices WHERE id = NEW.id; RETURN NEW; END $$;
      CREATE TRIGGER upsert BEFORE INSERT ON prices FOR EACH ROW EXECUTE FUNCTION make_room();
      CREATE TABLE zones (id int PRIMARY KEY, n int) PARTITION BY HASH (id);
      CREATE TABLE zone_0 PARTITION OF zones FOR VALUES WITH (MODULUS 2, REMAINDER 0);
      CREATE TABLE zone_1 PARTITION OF zones FOR VALUES WITH (MODULUS 2, REMAINDER 1);
      CREATE TABLE sessions (id int); INSERT INTO sessions VALUES (1);
      INSERT INTO users (id, n) SELECT g, 0 FROM generate_series(1, 12000) g;
      INSERT INTO prices SELECT g, 0 FROM generate_series(1, 50) g; INSERT INTO zones SELECT g, 0 FROM generate_series(1, 200) g
      """;
  private static final List<String> WRITES =
      List.of(
          "UPDATE users SET n = n + 1 WHERE id %% 2000 = %1$d",
          "UPDATE users SET id = 2 * %1$d + 1 - id WHERE id IN (%1$d, %1$d + 1)",
          "DELETE FROM users WHERE id = 50 * %1$d",
          "INSERT INTO prices VALUES (%1$d %% 60, %1$d)",
          "INSERT INTO zones VALUES (%1$d, 1) ON CONFLICT (id) DO UPDATE SET n = zones.n + 1",
          "UPDATE zones SET id = (SELECT max(id) + 1000 FROM zones) WHERE id = %1$d");
  private static final List<String> UPHEAVALS =
      List.of(
          "TRUNCATE prices; TRUNCATE zone_1",
          "CREATE TABLE later (id int PRIMARY KEY, n int); INSERT INTO later VALUES (1, 1), (2, 2)",
          "ALTER TABLE zone_0 DISABLE TRIGGER USER; DELETE FROM zone_0 WHERE id < 50; ALTER TABLE zone_0 ENABLE TRIGGER USER",
          "ALTER TABLE later RENAME TO renamed");

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void theExampleCacheEndsEqualWhateverIsKilled() throws SQLException {
    Needs.that(
        Command.of("/usr/bin/python3", "-c", "import pika").start().awaitExit().exitCode() == 0,
        "python3-pika");
    RabbitNode broker = rig.own(RabbitNode.builder().start());
    Db db = rig.plainPrimary();
    db.execute(SHOP);
    Launch launch =
        Relays.withFile(rig, db, "cache.yaml", Relays.example("cache.yaml"))
            .env("BROKER_URL", broker.url())
            .javaOpts(Relays.SMALL_HEAP);
    Child relay = Relays.ready(launch);
    // The consumer comes late, and the relay keeps the messages for it.
    relay.awaitLog("unroutable");
    AnyDb cache = AnyDb.sqlite();
    rig.start(
        Command.of("/usr/bin/python3", Launch.HOME.resolve("examples/relay/cache.py").toString())
            .args(broker.url(), cache.url().substring("sqlite:".length())));

    Random random = new Random(1);
    try (Connection connection = db.connect();
        Statement writer = connection.createStatement()) {
      for (String upheaval : UPHEAVALS) {
        for (int left = 300 + random.nextInt(300); left > 0; left--) {
          writer.execute(
              WRITES.get(random.nextInt(WRITES.size())).formatted(1 + random.nextInt(200)));
        }
        writer.execute(upheaval);
        assertThat(
                db.query(
                    "SELECT id FROM pgwarren.event WHERE payload LIKE '%hush%' UNION ALL SELECT id FROM pgwarren.feed_change c WHERE c::text LIKE '%hush%'"))
            .isEmpty();
        if (upheaval.contains("DISABLE")) {
          broker.kill();
          broker.restart();
        } else {
          relay.kill();
          relay = Relays.ready(launch);
        }
      }
    }

    List<String> expected =
        db.query(
            Stream.of("users", "prices", "zones", "renamed")
                .map(
                    table ->
                        "SELECT 'public.%1$s', id, n, to_json(t) ->> 'edits' FROM %1$s t"
                            .formatted(table))
                .collect(joining(" UNION ALL ")));
    String cached = "SELECT source, id, row ->> 'n', row ->> 'edits' FROM cache";
    Set<String> wanted = Set.copyOf(expected);
    Wait.until(Duration.ofMinutes(1), () -> Set.copyOf(cache.query(cached)).equals(wanted));
    Set<String> found = Set.copyOf(cache.query(cached));
    assertThat(found.stream().filter(row -> !wanted.contains(row))).as("stale").isEmpty();
    assertThat(wanted.stream().filter(row -> !found.contains(row))).as("missing").isEmpty();
    assertThat(cache.query("SELECT id FROM cache WHERE row LIKE '%hash%'")).isEmpty();
    assertThat(db.query("TABLE pgwarren.dead_letter")).isEmpty();
  }

  @Test
  void aNewTableIsCoveredFromItsFirstRowInDebeziumsEnvelope() throws Exception {
    Db db = rig.primary();
    db.execute("CREATE TABLE old (id int PRIMARY KEY); INSERT INTO old VALUES (1)");
    Inbox inbox = Inbox.fresh(rig);
    Inbox plain = Inbox.fresh(rig);
    Child relay =
        Relays.ready(
            Relays.with(
                rig,
                db,
                """
                routes:
                  - {name: feed, tables: [public.*], body: debezium, exchange: %s, key: "{schema}.{table}.{op}"}
                  - {name: plain, table: old, exchange: %s, key: "{table}"}
                """
                    .formatted(inbox.exchange(), plain.exchange())));

    db.execute(
        """
        CREATE TABLE t (id int PRIMARY KEY, doc json); INSERT INTO t VALUES (1, '"\\u0000"');
        UPDATE t SET doc = NULL; UPDATE t SET id = 2; TRUNCATE t; DELETE FROM old
        """);
    List<String> seen = new ArrayList<>();
    Set<Object> transactions = new HashSet<>();
    while (seen.size() < 6) {
      Delivery delivery = inbox.next();
      JsonNode change = Json.read(Inbox.body(delivery), JsonNode.class);
      Map<String, Object> headers = delivery.getProperties().getHeaders();
      seen.add(
          "%s %s %s %s"
              .formatted(
                  delivery.getEnvelope().getRoutingKey(),
                  change.get("op").asText(),
                  change.get("before"),
                  change.get("after")));
      assertThat(
              "%s.%s.%s".formatted(headers.get("schema"), headers.get("table"), headers.get("op")))
          .isEqualTo(delivery.getEnvelope().getRoutingKey());
      assertThat(change.at("/source/db").asText()).isEqualTo(db.name());
      assertThat(change.get("ts_ms").asLong())
          .isCloseTo(System.currentTimeMillis(), Offset.offset(600_000L));
      transactions.addAll(List.of(headers.get("txid"), change.at("/source/txId").asLong()));
    }
    assertThat(seen)
        .containsExactly(
            "public.t.insert c null {\"id\":1,\"doc\":\"\\u0000\"}",
            "public.t.update u {\"id\":1,\"doc\":\"\\u0000\"} {\"id\":1,\"doc\":null}",
            "public.t.delete d {\"id\":1,\"doc\":null} null",
            "public.t.insert c null {\"id\":2,\"doc\":null}",
            "public.t.truncate t null null",
            "public.old.delete d {\"id\":1} null");
    assertThat(transactions).hasSize(1);
    Delivery released = plain.next();
    assertThat(released.getEnvelope().getRoutingKey() + " " + Inbox.body(released))
        .isEqualTo("{table} {\"id\":1}");
    assertThat(new TreeMap<>(released.getProperties().getHeaders()))
        .hasToString(
            "{op=delete, schema=public, table=old, txid=" + transactions.iterator().next() + "}");

    db.execute("INSERT INTO t VALUES (3)");
    assertThat(inbox.next().getEnvelope().getRoutingKey()).isEqualTo("public.t.insert");
    db.execute("SELECT pgwarren.resend_table('feed', 't')");
    assertThat(inbox.bodies(2))
        .satisfiesExactly(
            body -> assertThat(body).contains("\"op\": \"t\""),
            body ->
                assertThat(body).contains("\"op\": \"r\"", "\"snapshot\": \"true\"", "{\"id\":3,"));

    // An idle route has asked to be woken, and only the first writer does it.
    Relays.awaitRows(db, "SELECT last_value FROM pgwarren.route_doorbell", "1");
    relay.terminate();
    Relays.awaitGone(db);
    try (Connection listener = db.connect()) {
      listener
          .createStatement()
          .execute("LISTEN pgwarren_relay; SELECT setval('pgwarren.route_doorbell', 1)");
      db.execute("INSERT INTO t VALUES (4)", "INSERT INTO t VALUES (5)");
      listener.createStatement().execute("SELECT 1");
      assertThat(listener.unwrap(PGConnection.class).getNotifications(10_000)).hasSize(1);
    }
    assertThat(db.value("SELECT waiting FROM pgwarren.route_status WHERE name = 'feed'"))
        .isEqualTo("2");
    assertThat(db.value("SELECT pgwarren.drop_route('feed')")).isEqualTo("2");
    assertThat(db.query("SELECT tgname FROM pg_trigger WHERE tgrelid = 't'::regclass")).isEmpty();
    assertThat(rig.pgwarren("uninstall", "--primary", db.url(), "--yes").run().exitCode()).isZero();
    assertThat(
            db.query(
                "SELECT evtname FROM pg_event_trigger UNION ALL SELECT nspname FROM pg_namespace WHERE nspname = 'pgwarren'"))
        .isEmpty();
  }

  @Test
  void anUnroutableEventIsKeptUpToItsBoundOnAnExchangeThatIsNotDurable() throws Exception {
    Db db = rig.primary();
    String exchange = Shared.uniqueName("tutorial");
    Relays.ready(
        Relays.with(
            rig,
            db,
            "routes: [{name: r, event: e, exchange: %s, exchange-durable: false, unroutable: keep, keep-for: 10min}]"
                .formatted(exchange)));
    db.execute(
        "SELECT pgwarren.emit('e', 'old'), pgwarren.emit('e', 'new'); UPDATE pgwarren.event SET created_at = now() - interval '11 min' WHERE payload = 'old'");
    Relays.awaitRows(db, "SELECT reason, payload FROM pgwarren.dead_letter", "unroutable|old");

    assertThat(Inbox.fanout(rig, exchange).bodies(1)).containsExactly("new");
  }
}
