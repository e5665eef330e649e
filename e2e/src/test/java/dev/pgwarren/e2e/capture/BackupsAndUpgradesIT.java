package dev.pgwarren.e2e.capture;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.cases.Progress;
import dev.pgwarren.e2e.cases.Schemas;
import dev.pgwarren.e2e.faults.Logs;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Wait;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.LocalPostgres;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.io.RandomAccessFile;
import java.nio.file.Path;
import java.sql.Connection;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A DBA's own tools work on a captured primary, and replication goes on after them. */
class BackupsAndUpgradesIT {
  private static final Duration PATIENCE = Duration.ofMinutes(1);

  @RegisterExtension final Rig rig = new Rig();
  private final Db replica = rig.replica();

  @Test
  @SuppressWarnings("try")
  void aDumpOnAStandbyOutlastsTheLogsCleaningAndRestoresWithTriggersDisabled() throws Exception {
    LocalPostgres server = rig.own(PostgresServer.builder().binaries(Binaries.INSTALLED).start());
    Db primary = server.createDatabase("shop", server.createRole("owner"));
    primary.execute("CREATE TABLE t AS SELECT g AS id FROM generate_series(1, 50000) g");
    Cluster cluster = new Cluster(rig, primary);
    Child publisher = cluster.publish();
    cluster.apply("r", replica);
    Db standby =
        rig.own(
                server.standby(
                    "hot_standby_feedback = on\nmax_standby_streaming_delay = 0\n"
                        + "wal_receiver_status_interval = 1\n"))
            .database("shop");

    // The dump stalls on a full pipe, with its locks held.
    Path fifo = rig.file("dump", "").resolveSibling("fifo");
    Command.of("mkfifo", fifo.toString()).output();
    try (RandomAccessFile unread = new RandomAccessFile(fifo.toFile(), "rw")) {
      Child dump = rig.start(standby.client("pg_dump", "-Fp", "--no-sync", "-f", fifo.toString()));
      String locks =
          "SELECT count(*) FROM pg_locks WHERE relation = 'pgwarren.log_0'::regclass AND granted";
      dump.await("lock the log", PATIENCE, () -> standby.number(locks) > 0);
      String files = "SELECT relfilenode FROM pg_class WHERE relname ~ '^log_[0-3]$' ORDER BY 1";
      List<String> before = primary.query(files);
      primary.execute("UPDATE t SET id = -id WHERE id < 100");
      publisher.await(
          "clean the log",
          PATIENCE,
          () -> primary.number("SELECT count(*) FROM pgwarren.log") == 0);
      String replayed =
          "SELECT pg_last_wal_replay_lsn() >= '%s'"
              .formatted(primary.value("SELECT pg_current_wal_lsn()"));
      assertThat(Wait.until(PATIENCE, () -> standby.value(replayed).equals("t"))).isTrue();
      assertThat(standby.number(locks)).as("the dump's locks").isPositive();
      assertThat(primary.query(files)).isEqualTo(before);
      rig.start(Command.of("cat", fifo.toString()));
      dump.awaitSuccess(PATIENCE);
    }

    Path archive = fifo.resolveSibling("t.dump");
    primary.client("pg_dump", "-Fc", "-t", "t", "-f", archive.toString()).output();
    primary
        .asSuperuser()
        .client("pg_restore", "-d", "shop", "-a", "--disable-triggers", archive.toString())
        .output();
    cluster.await("r");
    assertThat(Contents.of(primary, replica).assertEqual()).isEqualTo(100_000);

    // Debezium makes such a publication, under which a DELETE needs a replica identity.
    try (Connection writer = primary.connect()) {
      writer.setAutoCommit(false);
      writer.createStatement().execute("INSERT INTO t VALUES (0)");
      String segment = "SELECT pg_sequence_last_value('pgwarren.log_segment')";
      long held = primary.number(segment);
      primary.asSuperuser().execute("CREATE PUBLICATION everything FOR ALL TABLES");
      primary.execute("INSERT INTO t VALUES (0)");
      publisher.await("leave a busy segment", PATIENCE, () -> primary.number(segment) != held);
      writer.commit();
    }
    publisher.await(
        "clean the log", PATIENCE, () -> primary.number("SELECT count(*) FROM pgwarren.log") == 0);
    cluster.await("r");
    assertThat(Contents.of(primary, replica).assertEqual()).isEqualTo(100_002);
  }

  @Test
  void afterPgUpgradeThePublisherGoesOnWithNoCopy() {
    LocalPostgres server = rig.own(PostgresServer.builder().binaries(Binaries.V13).start());
    Db primary = server.createDatabase("shop");
    // pg_upgrade numbers the functions anew, in the order of their names.
    primary.execute(
        """
        CREATE FUNCTION twice(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT 2 * $1';
        CREATE FUNCTION filled(text) RETURNS boolean IMMUTABLE LANGUAGE sql AS 'SELECT $1 <> ''''';
        CREATE EXTENSION citext; CREATE COLLATION bytewise (locale = 'C'); CREATE TYPE mood AS ENUM ('calm', 'glad');
        CREATE TABLE t (gone int, id serial PRIMARY KEY, name citext UNIQUE CHECK (filled(name)), m mood DEFAULT 'calm',
          code text COLLATE bytewise, doubled int GENERATED ALWAYS AS (twice(id)) STORED);
        ALTER TABLE t DROP gone;
        CREATE TABLE parts (id int REFERENCES t, zone int) PARTITION BY LIST (zone);
        CREATE TABLE parts_1 PARTITION OF parts DEFAULT;
        CREATE UNLOGGED TABLE cache (id int);
        INSERT INTO t (name) VALUES ('first'); INSERT INTO parts VALUES (1, 1); INSERT INTO cache VALUES (1);
        ALTER TABLE t ADD added int DEFAULT 7
        """);
    Cluster cluster = new Cluster(rig, primary);
    Child publisher = cluster.publish();
    Child applier = cluster.apply("r", replica, "--on-conflict", "stop");
    int copies = Logs.copied(applier).size();
    String indexes = "SELECT indexrelid FROM pg_index WHERE indrelid = 't'::regclass ORDER BY 1";
    List<String> built = replica.query(indexes);
    assertThat(publisher.terminate()).isZero();
    // As for a provider's upgrade.
    primary.execute(
        "INSERT INTO t (name) VALUES ('pending'); INSERT INTO parts VALUES (2, 2)",
        "DROP EVENT TRIGGER pgwarren_ddl");

    server.upgradeToInstalled();
    // The installed pg_upgrade keeps the database's id. Before version 15, it gave another.
    primary.execute(
        "UPDATE pgwarren.installation SET origin = '9' || origin",
        "UPDATE t SET m = 'glad'; INSERT INTO cache VALUES (2)");
    assertThat(cluster.command("check", "--json").run().stdout())
        .doesNotContain("triggers_broken", "restored_primary");
    cluster.publish();
    Progress progress = rig.own(new Progress(primary));
    progress.await("r");
    primary.execute(
        "ALTER TABLE t ADD later text; INSERT INTO t (name) VALUES ('after')",
        "CREATE TABLE born (id int); INSERT INTO born VALUES (1)");
    progress.await("r");

    assertThat(Contents.of(primary, replica).assertEqual()).isEqualTo(8);
    Schemas.assertSame(primary, replica, List.of("public"));
    assertThat(Logs.copied(applier)).hasSize(copies);
    assertThat(replica.query(indexes)).isEqualTo(built);

    primary.execute("UPDATE pgwarren.installation SET origin = '9' || origin");
    assertThat(primary.value("SELECT pgwarren.is_original()"))
        .as("as in a template's copy")
        .isEqualTo("f");
  }
}
