package dev.pgwarren.e2e.streams;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.pgwarren.common.wire.Division;
import dev.pgwarren.common.wire.KeyRange;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Survey;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.security.Recipes;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Release;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.proxy.TcpProxy;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Whatever a stream hides holds the word "hidden", which no byte to its appliers may spell. */
class ConfinementIT {
  private static final String SCHEMA =
      """
      CREATE TABLE hidden_table (id int PRIMARY KEY, note text);
      CREATE TYPE mood AS ENUM ('fine', 'odd');
      CREATE TYPE pair AS (x int, y mood);
      CREATE TYPE hidden_enum AS ENUM ('hidden label');
      CREATE FUNCTION hidden_function(text) RETURNS text IMMUTABLE LANGUAGE sql AS $$SELECT $1 || 'hidden body'$$;
      CREATE DOMAIN code AS text DEFAULT 'hidden default' CHECK (VALUE <> 'hidden check');
      CREATE SEQUENCE hidden_sequence;
      CREATE TABLE users (
        id text PRIMARY KEY, country code CHECK (country <> 'hidden country'), email text UNIQUE,
        number bigint DEFAULT nextval('hidden_sequence'), mood mood, note text DEFAULT 'plain',
        hidden_column text DEFAULT 'hidden value', hidden_kind hidden_enum DEFAULT 'hidden label',
        hidden_copy text GENERATED ALWAYS AS (lower(email)) STORED, other int REFERENCES hidden_table,
        pair pair DEFAULT '(1,odd)');
      CREATE INDEX users_by_mood ON users (mood) INCLUDE (hidden_column);
      CREATE INDEX hidden_partial ON users (mood) WHERE id <> 'hidden predicate';
      CREATE INDEX hidden_expression ON users (public.hidden_function(id));
      COMMENT ON TABLE users IS 'hidden comment';
      CREATE TABLE orders (id int, buyer text REFERENCES users ON DELETE CASCADE, region text, note text, PRIMARY KEY (id, region))
        PARTITION BY LIST (region);
      CREATE TABLE hidden_partition PARTITION OF orders FOR VALUES IN ('hidden bound', 'north');
      CREATE TABLE hidden_rest PARTITION OF orders DEFAULT;
      CREATE INDEX ON orders (buyer);
      INSERT INTO hidden_table VALUES (1, 'hidden row');
      INSERT INTO users (id, country, email, mood, note)
      SELECT lpad(i::text, 5, '0') || CASE WHEN i % 2 = 0 THEN '' ELSE 'hidden' END, CASE WHEN i % 2 = 0 THEN 'DE' ELSE 'FR' END,
        'hidden' || i || '@example.com', 'fine', CASE WHEN i % 2 = 0 THEN repeat('shown ', 20) ELSE 'hidden note' END
      FROM generate_series(1, 6000) i;
      INSERT INTO orders SELECT number, id, CASE WHEN number % 3 = 0 THEN 'north' ELSE 'south' END, left(note, 11) FROM users WHERE number < 500;
      """;
  private static final String STREAMS =
      """
      ~partner:
        tables: [users, orders]
        mask-secret: ${MASK_SECRET}
        rules:
          users:
            where: country = 'DE' AND (pair).y = 'odd' AND note <> 'hidden rule' AND 1 / (number + 1) >= 0
            keep: [id, country, number, mood, note]
            set: {email: pgwarren.mask_email(email)}
          orders: {follow: orders_buyer_fkey}
      """;
  private static final String USERS =
      "SELECT id, country, pgwarren.mask_email(email), number, mood, note FROM users WHERE country = 'DE'";
  private static final String ORDERS =
      "SELECT * FROM orders WHERE buyer IN (SELECT id FROM users WHERE country = 'DE')";

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void noByteToAnApplierHoldsWhatIsHidden() {
    Publishing shop = new Publishing(rig, rig.primary(), "--objects", "all");
    Db primary = shop.primary;
    primary.execute(SCHEMA);
    Child publisher = shop.publish(STREAMS);
    TcpProxy wire = rig.own(TcpProxy.to(rig.broker().host(), rig.broker().port())).record();
    String broker = rig.broker().urlVia(wire.port());
    Db replica = rig.replica();
    Db ofRelease = rig.replica();
    Db whole = rig.replica();
    Launch applier = shop.applier("partner", "acme", replica.url(), broker);
    Child running = applier.start();
    Child released =
        shop.applier("partner", "old", ofRelease.url(), broker).from(Release.V0_2_0).start();
    shop.cluster.apply("acme", whole, "--objects", "tables");
    running.awaitLog("is streaming");
    released.awaitLog("is streaming");

    String writes =
        """
        UPDATE users SET country = 'FR', note = 'hidden since' WHERE number = %1$d;
        UPDATE users SET hidden_column = 'hidden again', email = 'hidden' || id WHERE number BETWEEN %1$d + 2 AND %1$d + 9;
        UPDATE users SET country = 'DE', note = 'arrived' WHERE number = %1$d - 10;
        INSERT INTO orders SELECT 1000 + %1$d, id, 'hidden bound', 'hidden order' FROM users WHERE number = %1$d;
        INSERT INTO users (id, country, email, note) VALUES ('%1$d hidden', 'FR', 'hidden%1$d', repeat('hidden ', 50000)),
          ('%1$d large', 'DE', 'hidden-%1$d', repeat('"shown" ', 80000));
        DELETE FROM users WHERE number IN (%1$d + 1, %1$d + 4);
        INSERT INTO hidden_table VALUES (%1$d, 'hidden row');
        """;
    primary.execute(writes.formatted(20));
    shop.await("partner");
    running.terminate();
    primary.execute(
        writes.formatted(40),
        "ALTER TABLE users ADD hidden_later text DEFAULT 'hidden fill'; ALTER TABLE hidden_table RENAME TO hidden_renamed",
        "CREATE TABLE hidden_table (id int, note text); CREATE TABLE hidden_west PARTITION OF orders FOR VALUES IN ('hidden west')",
        writes.formatted(60),
        "CREATE INDEX users_by_number ON users (number); TRUNCATE hidden_table");
    running = Cluster.streaming(applier);
    shop.run("wait", "--timeout", "40s");

    replica.execute("UPDATE users SET note = 'damaged' WHERE number = 100");
    JsonNode repaired =
        shop.cluster.report(
            "verify",
            "--stream",
            shop.stream("partner"),
            "--name",
            "acme",
            "--repair",
            "--tables",
            "users,hidden_table");
    assertThat(repaired.at("/replicas/0/tables/0/changed").asLong()).isOne();
    assertThat(repaired.at("/replicas/0/tables/0/sent").asLong())
        .as("rows that travelled")
        .isLessThan(1000);
    assertThat(shop.cluster.report("verify").findValuesAsText("name"))
        .containsExactlyInAnyOrder("acme", shop.stream("partner/acme"), shop.stream("partner/old"));

    primary.execute(
        "INSERT INTO users (id, country, email, number) VALUES ('hidden key', 'DE', 'hidden', -1)");
    publisher.awaitLog("fails on the row \\(id\\)=\\(\"hidden key\"\\): division by zero");
    running.awaitLog("cannot apply a rule");
    assertThat(shop.run("status")).contains("hidden key");
    shop.run("wait", "--stream", shop.cluster.stream());
    primary.execute("DELETE FROM users WHERE number = -1");
    shop.await("partner");

    for (Db each : List.of(replica, ofRelease)) {
      shop.assertEqual(each, "users", USERS);
      shop.assertEqual(each, "orders", ORDERS);
      assertThat(
              each.query(
                  "SELECT conname FROM pg_constraint WHERE contype = 'f' AND convalidated AND conrelid = 'orders'::regclass"))
          .containsExactly("orders_buyer_fkey");
      assertThat(each.query("SELECT indexname FROM pg_indexes WHERE tablename = 'users'"))
          .containsExactlyInAnyOrder("users_pkey", "users_by_mood", "users_by_number");
    }
    shop.assertEqual(whole, "users", "TABLE users");
    assertThat(wire.recorded())
        .contains("shown", "arrived", "\"rows\"", "\"divided\"", "\"declined\"")
        .doesNotContain(primary.name());
    assertNothingHidden(wire.recorded());
    Command.Result promotion =
        rig.pgwarren(
                "promote",
                "--stream",
                shop.stream("partner"),
                "--name",
                "acme",
                "--replica",
                replica.url(),
                "--yes")
            .run();
    assertThat(promotion.stderr()).contains("--force");
    Command.Result rehearsal =
        shop.cluster
            .command("promote", "--stream", shop.stream("partner"), "--name", "acme")
            .args("--replica", replica.url(), "--force", "--dry-run")
            .run();
    assertThat(rehearsal.stdout()).contains("lag: ").doesNotContain("unknown");
    assertThat(shop.cluster.command("wait", "--stream", "empty", "--timeout", "1s").run().stderr())
        .contains("no replica has joined", "--stream empty");
    assertThat(publisher.log()).doesNotContain(Publishing.SECRET);
  }

  @Test
  void noRequestGetsMoreThanTheRulesGive() throws Exception {
    Publishing shop = new Publishing(rig, rig.plainPrimary());
    shop.primary.execute(SCHEMA);
    String broker = shop.broker;
    if (rig.broker().isRabbitMq()) {
      shop.broker =
          Recipes.brokerUser(
              rig, "(" + shop.cluster.stream() + "|" + shop.stream("partner") + ")", "");
      broker = Recipes.brokerUser(rig, shop.stream("partner"), "asker");
    }
    shop.publish(STREAMS);
    long users = shop.primary.number("SELECT 'users'::regclass::oid");
    long orders = shop.primary.number("SELECT 'orders'::regclass::oid");
    try (Requester applier = new Requester(broker, shop.stream("partner"))) {
      Position start = applier.baseline();
      shop.primary.execute(
          "UPDATE users SET note = note || '!' WHERE number < 9; UPDATE hidden_table SET note = 'hidden too'");
      shop.cluster.command("wait", "--timeout", "1ms").run();

      for (String table :
          List.of("hidden_table", "hidden_partition", "pgwarren.log_0", "pg_authid")) {
        for (Message.Read read :
            reads(shop.primary.number("SELECT '" + table + "'::regclass::oid"), "id", 1, start)) {
          assertThat(applier.read(read)).as("%s", read).isEqualTo("declined");
        }
      }
      for (String column :
          List.of("hidden_column", "hidden_copy", "ctid", "users", "id\" FROM users --")) {
        for (Message.Read read : reads(users, column, 7, start)) {
          assertThat(applier.read(read).equals("declined"))
              .as("%s", read)
              .isEqualTo(!(read instanceof Message.Read.Divide));
        }
      }
      for (Message.Read read :
          Stream.of(
                  reads(users, "id", 1, start),
                  reads(users, "email", 3, start),
                  reads(orders, "buyer", 2, start))
              .flatMap(List::stream)
              .toList()) {
        applier.read(read);
      }
      // Neither an answer, nor the lack of one, says whether a hidden row or value is there.
      for (List<String> probe :
          List.of(
              List.of("id", "00001hidden", "00001hiddeo"),
              List.of("email", "hidden2@", "hidden2A"))) {
        KeyRange keys =
            new KeyRange(
                List.of(probe.get(0)), false, false, List.of(probe.get(1)), List.of(probe.get(2)));
        assertThat(
                applier.read(
                    new Message.Read.Rows(
                        0,
                        users,
                        List.of("id"),
                        null,
                        false,
                        new Division.Slice(1, 0, null, null, keys))))
            .isEqualTo("0 rows");
      }
      assertThat(applier.read(new Message.Read.Rows(0, users, List.of(), null, false, null)))
          .isEqualTo("3000 rows");
      assertThat(
              applier
                  .survey(
                      List.of(users, shop.primary.number("SELECT 'hidden_table'::regclass::oid")))
                  .sizes())
          .hasSize(1)
          .extractingByKey(users)
          .extracting(Survey.Size::rows)
          .isEqualTo(3000L);
      applier.replay(start);
      applier.claimPromotion();

      assertThat(applier.received()).contains("shown !");
      assertNothingHidden(applier.received());
    }
    assertThat(shop.run("status")).doesNotContain("two_primaries", "not served");
  }

  private static List<Message.Read> reads(long table, String column, int number, Position since) {
    List<String> one = List.of(column);
    KeyRange keys = new KeyRange(one, false, false, List.of("0"), null);
    KeyRange bytes = new KeyRange(one, true, false, null, List.of("ff"));
    Message.Read.Rows rows = new Message.Read.Rows(0, table, one, null, false, null);
    return List.of(
        rows,
        new Message.Read.Rows(0, table, one, null, true, new Division.Slice(0, 0, "0", "9999")),
        new Message.Read.Rows(
            0, table, List.of(), new Message.Ranges(one, 4, null, true), false, null),
        new Message.Read.Rows(
            0, table, one, new Message.Ranges(one, 4, List.of(1, 2), false), false, null),
        new Message.Read.Rows(
            0, table, List.of(), null, false, new Division.Slice(number, 0, "0' OR true --", null)),
        new Message.Read.Rows(
            0, table, List.of(), null, false, new Division.Slice(number, 0, null, null, bytes)),
        new Message.Read.Tables(0, List.of(rows, rows)),
        new Message.Read.Divide(0, table, 500),
        new Message.Read.RangeEnd(0, table, number, keys, new KeyRange.End(0, 100)),
        new Message.Read.RangeEnd(0, table, number, bytes, new KeyRange.End(2, 50)),
        new Message.Read.Changes(
            0,
            table,
            one,
            new Message.Changed(
                since.batch(), List.of(List.of(column, "hidden_column")), false, "3:3:")));
  }

  // A range's end travels in hex.
  private static void assertNothingHidden(String bytes) {
    String lower = bytes.toLowerCase(Locale.ROOT);
    int at = Math.max(lower.indexOf("hidden"), lower.indexOf("68696464656e"));
    assertThat(
            at < 0
                ? ""
                : bytes.substring(Math.max(0, at - 200), Math.min(bytes.length(), at + 200)))
        .as("what was hidden")
        .isEmpty();
  }
}
