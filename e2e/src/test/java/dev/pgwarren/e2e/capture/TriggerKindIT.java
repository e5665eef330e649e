package dev.pgwarren.e2e.capture;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.cases.Progress;
import dev.pgwarren.e2e.faults.Logs;
import dev.pgwarren.e2e.faults.OpenTransaction;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Each table gets statement or row triggers by itself, and neither kind loses a write. */
class TriggerKindIT {
  private static final Duration PATIENCE = Duration.ofMinutes(1);
  private static final String TRAFFIC = "SELECT sum(traffic) FROM pgwarren.watched";

  @RegisterExtension final Rig rig = new Rig();
  private final Db replica = rig.replica();

  static boolean byStatement(Db db, String table) {
    return db.number(
            "SELECT count(tgnewtable) FROM pg_trigger WHERE tgrelid = '" + table + "'::regclass")
        > 0;
  }

  /** Version 15 has the fault, and the installed server may be that. */
  @Test
  void aMergeIntoABriefParentFillsItsGeneratedColumns() {
    Db primary =
        rig.own(PostgresServer.builder().binaries(Binaries.INSTALLED).start())
            .createDatabase("app");
    String twice = "twice int GENERATED ALWAYS AS (n * 2) STORED";
    primary.execute(
        "CREATE TABLE born (id int, n int, " + twice + "); CREATE TABLE later (id int, n int)");
    Cluster cluster = new Cluster(rig, primary);
    Child publisher = cluster.publish();
    assertThat(byStatement(primary, "later")).isTrue();
    primary.execute("ALTER TABLE later ADD " + twice);
    publisher.await(
        "treat both tables alike",
        PATIENCE,
        () -> byStatement(primary, "later") == byStatement(primary, "born"));

    for (String table : List.of("born", "later")) {
      primary.execute(
          """
          CREATE TEMP TABLE brief () INHERITS (%1$s);
          MERGE INTO %1$s USING (VALUES (1)) s (g) ON id = g
            WHEN MATCHED THEN UPDATE SET id = 2 WHEN NOT MATCHED THEN INSERT (id, n) VALUES (g, 21);
          DROP TABLE brief
          """
              .formatted(table));
      assertThat(primary.query("TABLE " + table)).containsExactly("1|21|42");
    }
  }

  @ParameterizedTest(name = "event trigger: {0}")
  @ValueSource(booleans = {true, false})
  void aTableCanJoinATreeAtAnyTimeAndForAMoment(boolean superuser) throws SQLException {
    Db primary = superuser ? rig.primary() : rig.plainPrimary();
    List<String> tables = List.of("loaded", "guest", "parent", "child", "host", "ward", "stale");
    for (String table : tables) {
      primary.execute(
          "CREATE TABLE %1$s (id int, v text); INSERT INTO %1$s VALUES (1, '%1$s')"
              .formatted(table));
    }
    primary.execute(
        "CREATE TABLE parts (id int, v text) PARTITION BY LIST (id)",
        "CREATE SCHEMA unlisted CREATE TABLE narrow (id int) CREATE TABLE heir (id int, v text)",
        "INSERT INTO unlisted.heir VALUES (8, 'not replicated')");
    Cluster cluster = new Cluster(rig, primary);
    cluster.publisher("public.*").start();
    Child applier = cluster.apply("r", replica, "--on-conflict", "stop");
    Progress progress = rig.own(new Progress(primary));
    assertThat(tables).allMatch(table -> byStatement(primary, table));
    int copies = Logs.copied(applier).size();

    // A partition's row trigger takes over at once, also for a snapshot from before.
    try (Connection early = primary.connect()) {
      early.createStatement().execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
      primary.execute("ALTER TABLE parts ATTACH PARTITION loaded DEFAULT");
      early.createStatement().execute("INSERT INTO parts VALUES (2, 'by the parent')");
      early.createStatement().execute("INSERT INTO loaded VALUES (3, 'a'), (4, 'b'); COMMIT");
    }
    progress.await("r");
    primary.execute("ALTER TABLE parts DETACH PARTITION loaded", "UPDATE loaded SET v = v || '!'");
    progress.await("r");
    assertEqual(primary);
    assertThat(Logs.copied(applier)).hasSize(copies);

    for (String migration :
        List.of(
            "ALTER TABLE parts ATTACH PARTITION guest DEFAULT; UPDATE parts SET v = 'attached';"
                + " ALTER TABLE parts DETACH PARTITION guest",
            "ALTER TABLE child INHERIT parent; UPDATE parent SET v = v || ' linked'",
            "DELETE FROM parent WHERE v LIKE 'child%'; INSERT INTO child VALUES (5, 'new')",
            "ALTER TABLE ward INHERIT unlisted.narrow; UPDATE unlisted.narrow SET id = 6;"
                + " ALTER TABLE ward NO INHERIT unlisted.narrow",
            // ANALYZE wipes out the last trace of the child.
            "ALTER TABLE unlisted.heir INHERIT host; UPDATE host SET id = 7;"
                + " ALTER TABLE unlisted.heir NO INHERIT host; ANALYZE host",
            "CREATE TEMP TABLE scratch () INHERITS (stale); INSERT INTO scratch VALUES (9, 'temp');"
                + " UPDATE stale SET id = id + 1; DROP TABLE scratch")) {
      primary.execute(migration);
      progress.await("r");
      assertEqual(primary);
    }
    assertThat(List.of("parent", "child")).noneMatch(table -> byStatement(primary, table));
  }

  @Test
  void aSubscriptionsWritesAreCapturedOnce() {
    PostgresServer server = rig.own(PostgresServer.builder().set("wal_level", "logical").start());
    Db source = server.createDatabase("source");
    Db primary = server.createDatabase("subscriber");
    String table = "CREATE TABLE keyed (id int PRIMARY KEY, v text); CREATE TABLE keyless (id int)";
    primary.execute(table);
    source.execute(
        table,
        "INSERT INTO keyed VALUES (1, 'copied'), (2, 'copied'); INSERT INTO keyless VALUES (1), (1)",
        "CREATE PUBLICATION everything FOR ALL TABLES",
        "SELECT pg_create_logical_replication_slot('everything', 'pgoutput')");
    Cluster cluster = new Cluster(rig, primary);
    cluster.publish();
    Child applier = cluster.apply("r", replica, "--on-conflict", "stop");
    assertThat(byStatement(primary, "keyless")).isTrue();

    primary.execute(
        "CREATE SUBSCRIPTION everything CONNECTION '%s' PUBLICATION everything WITH (create_slot = false)"
            .formatted(source.url()));
    Contents.of(source, replica).awaitEqual();
    source.execute(
        "UPDATE keyed SET v = 'applied'; DELETE FROM keyed WHERE id = 1; INSERT INTO keyless VALUES (2)");
    assertThat(Contents.of(source, replica).awaitEqual()).isEqualTo(4);
    assertThat(Logs.copied(applier)).hasSize(2);
  }

  @Test
  void theKindFollowsTheTrafficWithNoCopyAndNoReaderBlocked() throws SQLException {
    Db primary = rig.plainPrimary();
    primary.execute("CREATE TABLE t (id int PRIMARY KEY, v text)");
    Cluster cluster = new Cluster(rig, primary);
    Child publisher = cluster.publish();
    Child applier = cluster.apply("r", replica, "--on-conflict", "stop");

    // A replica that is away keeps the log from being cleaned. Neither that nor the first load
    // delays the choice.
    primary.execute(
        "INSERT INTO pgwarren.replica (name, batch, needs, state) SELECT 'away', batch, needs, 'offline' FROM pgwarren.replica",
        "INSERT INTO t SELECT generate_series(1, 8000)");
    publisher.await("note the load", PATIENCE, () -> primary.number(TRAFFIC) == -8000);

    try (OpenTransaction reader = new OpenTransaction(primary, "TABLE t")) {
      primary.execute(
          "DO 'BEGIN SET synchronous_commit = off;"
              + " FOR i IN 8001..10000 LOOP INSERT INTO t VALUES (i); COMMIT; END LOOP; END'");
      publisher.await("choose row triggers", PATIENCE, () -> !byStatement(primary, "t"));
      primary.execute(
          "UPDATE t SET v = 'first'; UPDATE t SET v = 'second'; UPDATE t SET v = 'third'");
      publisher.await("choose statement triggers", PATIENCE, () -> byStatement(primary, "t"));
      reader.commit();
    }

    primary.execute("UPDATE t SET v = repeat('x', CASE id WHEN 5000 THEN 600000 ELSE 100 END)");
    assertThat(
            primary.value(
                "SELECT sum(changes), count(*) < 20, max(length(new)) FILTER (WHERE changes > 1) < 300000"
                    + " FROM pgwarren.log WHERE new LIKE '%xx%'"))
        .isEqualTo("10000|t|t");
    cluster.await("r");
    assertEqual(primary);
    assertThat(Logs.copied(applier)).hasSize(1);
  }

  @Test
  void aLimitOnTemporaryFilesFailsNoStatement() {
    Db primary = rig.plainPrimary();
    primary
        .asSuperuser()
        .execute("ALTER DATABASE " + primary.name() + " SET temp_file_limit = '1MB'");
    primary.execute("CREATE TABLE t (v text)");
    new Cluster(rig, primary).publish();
    primary.execute(
        "SET work_mem = '64kB'",
        "DO 'BEGIN FOR i IN 1..2 LOOP INSERT INTO t SELECT repeat(''x'', 1900) FROM generate_series(1, 1000); END LOOP; END'");
    assertThat(primary.number("SELECT count(*) FROM t")).isEqualTo(2000);
  }

  private void assertEqual(Db primary) {
    Contents.of(primary, replica).matching(table -> table.startsWith("public.")).assertEqual();
  }
}
