package dev.pgwarren.e2e.wal;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.cases.Progress;
import dev.pgwarren.e2e.faults.Logs;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Pgbench;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Binaries;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.util.List;
import java.util.Random;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Decoding logs what triggers would, once. */
class WalChangesIT {
  private static final String[] BITS = {
    "",
    " ",
    ",",
    "(",
    ")",
    "\"",
    "\\",
    "\n",
    "\t",
    "\u000b",
    "\u0001",
    "\u007f",
    "a",
    "NULL",
    "é",
    "\u00a0",
    "\uD83D\uDE00",
    "{",
    "/"
  };
  private static final String IMAGES =
      """
      SELECT concat_ws(' ', side, columns, literal::text)
      FROM pgwarren.log, LATERAL (VALUES ('old', old), ('new', new)) s (side, image),
        json_array_elements(CASE left(image, 1) WHEN '[' THEN image ELSE '[' || image || ']' END::json) literal
      WHERE rel = '%s'::regclass ORDER BY 1
      """;

  @RegisterExtension final Rig rig = new Rig();

  @ParameterizedTest(name = "as a backlog: {0}")
  @ValueSource(booleans = {false, true})
  void randomWritesGiveTheSameImagesAsUnderTriggers(boolean backlog) throws SQLException {
    Wal wal = new Wal(rig, Binaries.V17);
    wal.primary.execute(
        """
        CREATE TYPE pair AS (a text, at timestamptz);
        CREATE TABLE decoded (id int PRIMARY KEY, "a ""b" text, list text[], pair pair, raw bytea, n float8, span interval, big text);
        ALTER TABLE decoded ALTER big SET STORAGE EXTERNAL;
        CREATE UNLOGGED TABLE triggered (LIKE decoded INCLUDING ALL);
        ALTER DATABASE shop SET TimeZone = 'Asia/Tokyo'; ALTER DATABASE shop SET bytea_output = escape;
        ALTER DATABASE shop SET IntervalStyle = sql_standard; ALTER DATABASE shop SET extra_float_digits = -3
        """);
    Child publisher = wal.cluster.publish();
    // A replica that is away keeps the log.
    wal.cluster.apply("r", wal.replica).terminate();
    wal.awaitDecoded("decoded");
    if (backlog) {
      publisher.terminate();
    }
    List<String> writes =
        List.of(
            "INSERT INTO %s SELECT id, a, ARRAY[a, b], (b, '2020-01-01 12:00')::pair, convert_to(a, 'UTF8'), 1.0 / (id + 3), id * interval '1 day 1 s', repeat(b, id * id * 90) FROM v ON CONFLICT DO NOTHING",
            "UPDATE %s t SET \"a \"\"b\" = a FROM v WHERE t.id %% 5 = v.id %% 5",
            "UPDATE %s t SET n = n, big = CASE WHEN a IS NULL THEN b ELSE big END FROM v WHERE t.id < v.id",
            "DELETE FROM %s t USING v WHERE t.id = v.id");
    Random random = new Random(25);
    try (Connection writer = wal.primary.connect()) {
      for (int round = 0; round < 400; round++) {
        int kind = Math.max(0, random.nextInt(5) - 1);
        Object[] values = {random.nextInt(20), text(random), text(random)};
        String end =
            List.of(
                    "COMMIT",
                    "COMMIT",
                    "COMMIT",
                    "ROLLBACK TO s; COMMIT",
                    "PREPARE TRANSACTION 'p'")
                .get(random.nextInt(5));
        writer.createStatement().execute("BEGIN; SAVEPOINT s");
        for (String table : List.of("decoded", "triggered")) {
          try (PreparedStatement write =
              writer.prepareStatement(
                  "WITH v (id, a, b) AS (VALUES (?::int, ?::text, ?::text)) "
                      + writes.get(kind).formatted(table))) {
            for (int i = 0; i < values.length; i++) {
              write.setObject(i + 1, values[i]);
            }
            write.execute();
          }
        }
        writer.createStatement().execute(end);
        if (end.startsWith("PREPARE")) {
          writer
              .createStatement()
              .execute(random.nextBoolean() ? "COMMIT PREPARED 'p'" : "ROLLBACK PREPARED 'p'");
        }
      }
    }
    String written = wal.primary.value("SELECT pg_current_wal_lsn()");
    if (backlog) {
      // Each gives the slot a place to start from, as the server does every 15 seconds.
      wal.primary.execute("CHECKPOINT", "CHECKPOINT");
      wal.cluster
          .publisher("*.*")
          .javaOpts("-XX:TieredStopAtLevel=1 -Dpgwarren.wal-backlog=100000")
          .env("PGWARREN_LOG_LEVEL", "debug")
          .start()
          .awaitLog("decoded a backlog");
    }
    rig.own(new Progress(wal.primary)).cut();
    assertThat(wal.primary.query(IMAGES.formatted("decoded")))
        .hasSizeGreaterThan(300)
        .isEqualTo(wal.primary.query(IMAGES.formatted("triggered")));
    wal.cluster.apply("r", wal.replica, "--on-conflict", "stop");
    wal.assertEqual();
    if (backlog) {
      Wal.until("a stream", () -> !wal.primary.query("TABLE pg_stat_replication").isEmpty());
      String start = wal.server.process().log().replaceFirst("(?s).*WAL from ([0-9A-F/]+).*", "$1");
      assertThat(wal.primary.number("SELECT '%s'::pg_lsn - '%s'".formatted(start, written)))
          .as("where the stream starts to read, from the end of the backlog")
          .isNotNegative();
    }
  }

  private static @Nullable String text(Random random) {
    StringBuilder text = new StringBuilder();
    random.ints(random.nextInt(4), 0, BITS.length).forEach(bit -> text.append(BITS[bit]));
    return random.nextInt(6) == 0 ? null : text.toString();
  }

  @Test
  void underLoadCaptureChangesBothWaysAndOutlastsKillsWithNoCopy() {
    Wal wal = new Wal(rig, Binaries.INSTALLED);
    Pgbench pgbench = new Pgbench(rig, wal.primary).initialize(1);
    String[] all = {"pgbench_accounts", "pgbench_branches", "pgbench_history", "pgbench_tellers"};
    Child load = pgbench.start(2, "-R", "300");
    // The last step of a slow copy needs the log of its own batch.
    Child publisher = wal.cluster.publisher("*.*", "--copy-rate", "4MB").start();
    publisher.awaitLog("publishing stream");
    wal.awaitDecoded(all);
    Child applier = wal.cluster.apply("r", wal.replica, "--on-conflict", "stop");
    publisher.terminate();

    publisher =
        wal.cluster.publisher("*.*").javaOpts("-Dpgwarren.pause-at=publisher.decoded:5").start();
    publisher.awaitLog("paused at");
    publisher.kill();
    String cycle =
        "INSERT INTO pgbench_history (delta) VALUES (0); TRUNCATE pgbench_history; INSERT INTO pgbench_history (delta) VALUES (0)";
    wal.primary.execute(cycle, cycle);
    publisher = wal.cluster.publisher("*.*", "--capture", "triggers").start();
    Wal.until("the slot to go", () -> wal.slots().isEmpty());
    assertThat(Wal.identities(wal.primary)).allMatch(table -> table.endsWith(" d"));
    applier.terminate();
    publisher.terminate();
    wal.primary.execute(cycle);
    publisher = wal.cluster.publish();
    wal.awaitDecoded(all);
    publisher.terminate();
    wal.primary.execute("INSERT INTO pgbench_history (delta) VALUES (0)");
    wal.cluster.publish();
    Child last = wal.cluster.apply("r", wal.replica, "--on-conflict", "stop");
    pgbench.stop(load);

    wal.assertEqual();
    assertThat(Logs.copied(applier)).hasSize(all.length);
    assertThat(Logs.copied(last)).isEmpty();
    assertThat(wal.primary.query("SELECT tgname FROM pg_trigger WHERE tgtype & 32 = 0"))
        .as("triggers that writers fire")
        .isEmpty();
  }

  @Test
  void aRowThatIsLargerThanTheHeapEndsNothing() {
    Wal wal = new Wal(rig, Binaries.INSTALLED);
    wal.primary.execute("CREATE TABLE t (id int PRIMARY KEY, note text)");
    Child publisher =
        Cluster.publishing(
            wal.cluster.publisher("*.*").javaOpts("-Xmx48m -XX:TieredStopAtLevel=1"));
    wal.cluster.apply("r", wal.replica);
    wal.awaitDecoded("t");
    wal.primary.execute(
        "INSERT INTO t VALUES (1, repeat('x', 60000000)); UPDATE t SET note = 'small'");
    publisher.awaitLog("too large for this heap");
    wal.assertEqual();
    // With DDL in the batch, as at any start, the catalog is inspected before the row is decoded.
    wal.primary.execute(
        "COMMENT ON TABLE t IS ''; UPDATE t SET note = repeat('x', 30000000); UPDATE t SET note = 'again'");
    wal.assertEqual();
    wal.primary.execute(
        "INSERT INTO t SELECT n, repeat('y', 100) FROM generate_series(2, 300000) n");
    wal.cluster.await("r");
    assertThat(wal.replica.number("SELECT count(*) FROM t")).isEqualTo(300_000);
  }

  @Tag("soak")
  @Test
  void fiveMillionRowsPassInOneTransaction() {
    Wal wal = new Wal(rig, Binaries.INSTALLED);
    wal.primary.execute("CREATE TABLE t (id int PRIMARY KEY, note text)");
    Cluster.publishing(wal.cluster.publisher("*.*").javaOpts("-Xmx256m"));
    Cluster.streaming(wal.cluster.applier("r", wal.replica).javaOpts("-Xmx256m"));
    wal.awaitDecoded("t");
    wal.primary.execute("INSERT INTO t SELECT n, md5(n::text) FROM generate_series(1, 5000000) n");
    wal.cluster.report("wait", "--timeout", "10m");
    String sum = "SELECT count(*), sum(hashtext(t::text)) FROM t";
    assertThat(wal.replica.query(sum)).isEqualTo(wal.primary.query(sum));
  }
}
