package dev.pgwarren.e2e.verify;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.JsonNode;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Ports;
import dev.pgwarren.sandbox.other.AnyDb;
import dev.pgwarren.sandbox.other.MariaDbServer;
import dev.pgwarren.sandbox.postgres.Db;
import java.io.IOException;
import java.io.InputStream;
import java.net.URI;
import java.sql.Connection;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Under the low {@code copy-rate} here, a table of 300 kB takes two ranges. */
class BackgroundVerifyIT {
  @RegisterExtension final Rig rig = new Rig();

  private final Db primary = rig.plainPrimary();
  private final Cluster cluster = new Cluster(rig, primary);
  private final Findings findings = new Findings(primary, "r");
  private final int port = Ports.free();

  @Test
  void editsAreFoundAndRepairedAndNothingElseIs() throws Exception {
    primary.execute(
        """
        CREATE TABLE orders (id int PRIMARY KEY, n int, note text);
        CREATE TABLE words (word text COLLATE "C" PRIMARY KEY, note text);
        CREATE TABLE log (n int, note text); CREATE TABLE item (id int PRIMARY KEY, code text);
        CREATE TABLE stamped (id int PRIMARY KEY, n int); CREATE TABLE scratch (n int);
        INSERT INTO orders SELECT i, 0, 'x' FROM generate_series(1, 600) i;
        INSERT INTO words SELECT (ARRAY['a', 'B'])[i % 2 + 1] || i, repeat('x', 500) FROM generate_series(1, 600) i;
        INSERT INTO stamped VALUES (1, 1), (2, 2); INSERT INTO item VALUES (1, 'a'); INSERT INTO log VALUES (1, NULL)
        """,
        "ANALYZE");
    Db replica = rig.plainReplica();
    replica.execute(
        """
        CREATE TABLE words (word text COLLATE "und-x-icu" PRIMARY KEY, note text);
        CREATE TABLE item (id int PRIMARY KEY, code varchar(3), own float8 DEFAULT random());
        CREATE TABLE log (n int CHECK (n < 9), note text)
        """);
    publish();
    String rule = "rules: {stamped: {set: {seen: clock_timestamp()}}}\n";
    Child applier = Cluster.streaming(cluster.configured("r", replica, rule));
    assertThat(findings.until(r -> r.unverifiedTables() == 1).unverified().get(0).table())
        .isEqualTo("public.stamped");
    primary.execute("INSERT INTO item VALUES (2, 'too long'); INSERT INTO log VALUES (9, NULL)");
    applier.awaitLog("is rejected");
    assertThat(cluster.report("skip", "--name", "r").toString()).contains("2");
    applier.terminate();

    applier = cluster.configured("r", replica, rule + "verify-every: 1s").start();
    primary.execute("ALTER TABLE item RENAME TO product");
    try (Connection writer = primary.connect()) {
      AtomicInteger round = new AtomicInteger();
      findings.until(
          r -> {
            write(writer, round.incrementAndGet());
            return r.lastEqualAt() != null || r.differingTables() > 0;
          });
    }
    findings.untilEqual();
    assertThat(applier.log()).doesNotContain("differ", "cannot verify");

    replica.execute(
        """
        UPDATE orders SET note = 'y' WHERE id = 590; DELETE FROM words WHERE word = 'a2';
        INSERT INTO log VALUES (1, NULL); UPDATE stamped SET n = 7 WHERE id = 2; UPDATE product SET code = 'b'
        """);
    findings.untilDifferences(
        "public.orders: 1 changed, 0 missing, 0 extra, such as (id)=(590)",
        "public.words: 0 changed, 1 missing, 0 extra, such as (word)=(a2)",
        "public.log: 0 changed, 0 missing, 1 extra, such as (1,)",
        "public.stamped: 1 changed, 0 missing, 0 extra, such as (id)=(2)",
        "public.product: 1 changed, 0 missing, 0 extra, such as (id)=(1)");
    assertThat(applier.log()).containsPattern("WARN.*public.orders.*\\(id\\)=\\(590\\)");
    assertThat(replica.value("SELECT note FROM orders WHERE id = 590")).isEqualTo("y");
    Command.Result status = cluster.command("status", "--max-lag", "1h").run();
    assertThat(status.exitCode()).isOne();
    assertThat(status.stdout()).contains("differs from the primary in 5 tables", "(id)=(590)");
    await()
        .untilAsserted(
            () -> assertThat(get("/metrics")).contains("differing_tables{replica=\"r\"} 5.0"));
    assertThat(get("/")).contains("needs attention", "(id)=(590)");

    cluster.report("verify", "--repair", "--tables", "words");
    assertThat(findings.now().differingTables()).isEqualTo(4);
    JsonNode shown = cluster.report("status").at("/replicas/0");
    assertThat(shown.at("/differences/0/samples/0").asText()).isNotEmpty();
    assertThat(Instant.parse(shown.get("last_equal_at").asText())).isBefore(Instant.now());
    cluster.report("resync", "--name", "r", "--tables", "stamped");
    assertThat(findings.now().differingTables()).isEqualTo(3);

    applier.terminate();
    cluster
        .configured("r", replica, rule + "verify-every: 1s")
        .env("PGWARREN_ON_DIFFERENCE", "repair")
        .start();
    findings.untilDifferences();
    Contents.of(primary, replica).tables("public.orders", "public.words").assertEqual();
    assertThat(replica.query("SELECT id, code FROM product")).containsExactly("1|a");
    assertThat(replica.query("SELECT n FROM log")).containsExactly("1");
  }

  @Test
  void aPassGoesOnWhereItWas() {
    primary.execute(
        "CREATE TABLE t AS SELECT i AS id, repeat('x', 500) AS note FROM generate_series(1, 1500) i",
        "ALTER TABLE t ADD PRIMARY KEY (id); ANALYZE");
    Db replica = rig.plainReplica();
    publish();
    Child applier =
        Cluster.streaming(cluster.applier("r", replica, "--verify-every", "24h").forked());
    String place = "SELECT state #>> '{pass,place,key,0}' FROM pgwarren.replica_check";
    applier.await("a range", Duration.ofMinutes(2), () -> !replica.query(place).isEmpty());
    applier.kill();
    assertThat(replica.number(place)).isBetween(2L, 1400L);

    // Only a pass that started again would see the first.
    replica.execute("UPDATE t SET note = '' WHERE id IN (1, 1500)");
    cluster.apply("r", replica);
    findings.untilDifferences("public.t: 1 changed, 0 missing, 0 extra, such as (id)=(1500)");
  }

  @Test
  void sqliteAndMariaDbAreVerifiedOnlyOnRequest() {
    primary.execute(
        """
        CREATE TABLE t (a int, b int, note text, f float8, PRIMARY KEY (a, b)); CREATE TABLE w (word text PRIMARY KEY, note text);
        INSERT INTO t SELECT i / 7, i % 7, repeat('x', 500) FROM generate_series(1, 600) i;
        INSERT INTO w SELECT (ARRAY['é', 'B'])[i % 2 + 1] || i, repeat('x', 500) FROM generate_series(1, 600) i
        """,
        "ANALYZE");
    publish();
    MariaDbServer server = rig.own(new MariaDbServer(null, "--innodb-flush-log-at-trx-commit=0"));
    Map<AnyDb, String> random =
        Map.of(AnyDb.sqlite(), "random()", server.createDatabase(), "rand()");
    Map<AnyDb, Child> appliers = new HashMap<>();
    random.forEach((db, call) -> appliers.put(db, Cluster.streaming(other(db, call))));
    primary.execute("UPDATE t SET f = 'NaN' WHERE (a, b) = (0, 1)");
    appliers.forEach(
        (db, applier) -> {
          new Findings(primary, db.name())
              .until(r -> r.unverifiedTables() == 2 && r.reason() != null);
          cluster.report("skip", "--name", db.name());
          applier.terminate();
          db.execute(
              "DELETE FROM t WHERE a = 85 AND b = 5", "UPDATE w SET note = '' WHERE word = 'é2'");
        });
    random.forEach(
        (db, call) ->
            appliers.put(
                db, other(db, call).args("--verify-every=1h", "--on-difference=repair").start()));
    appliers.forEach(
        (db, applier) -> {
          new Findings(primary, db.name()).untilEqual();
          assertThat(applier.log().lines().filter(line -> line.contains("differed")))
              .satisfiesExactlyInAnyOrder(
                  line -> assertThat(line).contains("0 changed, 1 missing, 0 extra", "(85, 5)"),
                  line -> assertThat(line).contains("1 changed, 0 missing, 0 extra", "(é2)"));
          assertThat(db.query("SELECT count(*), min(length(note)), count(seen) FROM w"))
              .containsExactly("600|500|600");
          assertThat(db.query("SELECT count(*) FROM t")).containsExactly("600");
        });
  }

  private Launch other(AnyDb db, String random) {
    String config =
        "replicas: {%s: {rules: {w: {set: {seen: '%s'}}}}}".formatted(db.name(), random);
    return cluster.applier(db.name(), db.url(), "-c", rig.file(db.name(), config).toString());
  }

  private void publish() {
    cluster
        .publisher("*.*", "--copy-rate", "256kB", "--http=" + port)
        .forked()
        .start()
        .awaitLog("publishing stream");
  }

  private static void write(Connection writer, int round) {
    try (Statement statement = writer.createStatement()) {
      for (int i = 0; i < 20; i++) {
        statement.execute("UPDATE orders SET n = n + 1 WHERE id = " + (1 + round * i % 600));
      }
      statement.execute(
          round % 4 > 0
              ? "INSERT INTO scratch VALUES (1)"
              : round > 12
                  ? "TRUNCATE scratch"
                  : "ALTER TABLE scratch ADD c" + round + " int DEFAULT 1");
    } catch (SQLException e) {
      throw new AssertionError(e);
    }
  }

  private String get(String path) throws IOException {
    try (InputStream body = URI.create("http://127.0.0.1:" + port + path).toURL().openStream()) {
      return new String(body.readAllBytes(), UTF_8);
    }
  }
}
