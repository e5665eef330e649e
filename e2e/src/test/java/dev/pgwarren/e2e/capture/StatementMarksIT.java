package dev.pgwarren.e2e.capture;

import static dev.pgwarren.e2e.capture.TriggerKindIT.byStatement;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.cases.Progress;
import dev.pgwarren.e2e.faults.Logs;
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
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.FieldSource;

/**
 * Statement triggers log each row once, or show that they may not have. The publisher is a plain
 * role, so no event trigger helps it. Each statement has a table of its own, with no key.
 */
class StatementMarksIT {
  private static final Duration PATIENCE = Duration.ofMinutes(1);
  private static final String LIMITED = "DO LANGUAGE plpython3u $$ plpy.execute('%s', 1) $$";
  private static final String BRIEFLY =
      "CREATE TABLE unlisted.bare (); ALTER TABLE @ INHERIT unlisted.bare; %s;"
          + " ALTER TABLE @ NO INHERIT unlisted.bare; DROP TABLE unlisted.bare";
  private static final String SETTING =
      "INSERT INTO @ SELECT g, CASE g WHEN 2 THEN set_config('%1$s', '%2$s', false)"
          + " WHEN %4$d THEN set_config('%1$s', %3$s, false) END FROM generate_series(1, 4) g";
  private static final String ROLE = "session_replication_role";

  static final List<String> EXACT =
      List.of(
          SETTING.formatted(ROLE, "replica", "'origin'", 0),
          SETTING.formatted(ROLE, "replica", "'origin'", 4),
          "SET session_replication_role = replica;"
              + SETTING.formatted(ROLE, "origin", "'replica'", 0),
          BRIEFLY.formatted("DELETE FROM unlisted.bare"),
          BRIEFLY.formatted("WITH gone AS (DELETE FROM unlisted.bare) INSERT INTO @ VALUES (7)"),
          "UPDATE @ SET n = 0 WHERE false; UPDATE @ SET n = n; INSERT INTO @ VALUES (3)",
          "WITH a AS (INSERT INTO @ VALUES (3)), b AS (DELETE FROM @) INSERT INTO @ VALUES (4)",
          "BEGIN; SAVEPOINT s; "
              + LIMITED.formatted("INSERT INTO @ VALUES (3) RETURNING n")
              + "; ROLLBACK TO s; INSERT INTO @ VALUES (4); COMMIT",
          "SET pgwarren.statements = 'nonsense'; INSERT INTO @ VALUES (3), (4)");

  static final List<String> HEALED =
      List.of(
          LIMITED.formatted("INSERT INTO @ VALUES (3) RETURNING n"),
          LIMITED.formatted("UPDATE @ SET n = n + 10 RETURNING n") + "; INSERT INTO @ VALUES (3)",
          LIMITED.formatted("DELETE FROM @ RETURNING n"),
          SETTING.formatted("pgwarren.statements", "", "''", 0),
          SETTING.formatted("pgwarren.statements", "", "format(' %s ', '@'::regclass::oid)", 4));

  @RegisterExtension static final Rig rig = new Rig();
  private static Db primary;
  private static Db replica;
  private static Child publisher;
  private static Child applier;
  private static Progress progress;

  @BeforeAll
  static void start() {
    PostgresServer server = rig.own(PostgresServer.builder().binaries(Binaries.INSTALLED).start());
    primary = server.createDatabase("primary", server.createRole("app"));
    replica = server.createDatabase("replica");
    primary.asSuperuser().execute("CREATE EXTENSION plpython3u");
    // As a host does that has no WAL of the usual kind.
    primary
        .asSuperuser()
        .execute(
            "REVOKE EXECUTE ON FUNCTION pg_current_wal_insert_lsn, pg_current_wal_lsn FROM PUBLIC");
    for (int i = 0; i < EXACT.size() + HEALED.size(); i++) {
      primary.execute(
          "CREATE TABLE t%1$d (n int, note text); INSERT INTO t%1$d VALUES (1), (2)".formatted(i));
    }
    primary.execute(
        """
        CREATE SCHEMA unlisted;
        CREATE TABLE people (id int, secret text); CREATE TABLE staff (id int, secret text);
        INSERT INTO staff VALUES (1, 'hush');
        CREATE TABLE idle (id int); CREATE TABLE emptied (id int);
        CREATE TYPE mood AS ENUM ('calm'); CREATE TABLE moods (id int); INSERT INTO moods VALUES (1);
        CREATE FUNCTION refuse(mood) RETURNS json LANGUAGE plpgsql AS 'BEGIN RAISE ''no''; END';
        CREATE CAST (mood AS json) WITH FUNCTION refuse
        """);
    Cluster cluster = new Cluster(rig, primary);
    publisher =
        cluster.publisher("public.*", "--exclude-columns", "public.staff.secret").forked().start();
    applier = cluster.apply("r", replica, "--on-conflict", "stop");
    progress = rig.own(new Progress(primary));
  }

  @ParameterizedTest
  @FieldSource("EXACT")
  void isLoggedOnce(String statement) {
    run("t" + EXACT.indexOf(statement), statement);
    assertThat(publisher.log()).doesNotContain("t" + EXACT.indexOf(statement) + " again: a state");
  }

  @ParameterizedTest
  @FieldSource("HEALED")
  void isHealedAndThenCapturedByRow(String statement) {
    String table = "t" + (EXACT.size() + HEALED.indexOf(statement));
    run(table, statement);
    publisher.await("choose row triggers", PATIENCE, () -> !byStatement(primary, table));

    primary.asSuperuser().execute(statement.replace("@", table));
    progress.await("r");
    Contents.of(primary, replica).tables(table).assertEqual();
    assertThat(Logs.copied(applier)).filteredOn(("public." + table)::equals).hasSize(2);
  }

  @Test
  void anOldSnapshotLogsNoExcludedValueOfANewChild() throws SQLException {
    try (Connection early = primary.connect()) {
      publisher.signal("STOP");
      early.createStatement().execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
      primary.execute("ALTER TABLE staff INHERIT people");
      early.createStatement().execute("UPDATE people SET id = id + 1; COMMIT");
      assertThat(primary.query("SELECT l::text FROM pgwarren.log l"))
          .isNotEmpty()
          .noneMatch(record -> record.contains("hush"));
    } finally {
      publisher.signal("CONT");
    }
    // A replica cannot link a child that lacks a column of its parent.
    primary.execute("ALTER TABLE staff NO INHERIT people");
    progress.await("r");
    assertThat(replica.query("TABLE staff")).containsExactly("2");
  }

  @Test
  void theMarksOfStatementsThatChangeNothingAreFreed() {
    primary.execute("DO 'BEGIN FOR i IN 1..1000 LOOP DELETE FROM idle; END LOOP; END'");
    String marks = "SELECT count(*) FROM pgwarren.log_record WHERE rel = 'idle'::regclass";
    publisher.await("free the marks", PATIENCE, () -> primary.number(marks) == 0);
  }

  @Test
  void truncationsKeepTheirPlaceWithNoWalPosition() {
    primary.execute(
        "BEGIN; INSERT INTO emptied VALUES (1); TRUNCATE emptied; INSERT INTO emptied VALUES (2);"
            + " TRUNCATE emptied, idle; INSERT INTO emptied VALUES (3); SAVEPOINT s; TRUNCATE emptied;"
            + " ROLLBACK TO s; INSERT INTO emptied VALUES (4); COMMIT");
    progress.await("r");
    assertThat(replica.query("SELECT id FROM emptied ORDER BY 1")).containsExactly("3", "4");
    assertThat(Logs.copied(applier)).containsOnlyOnce("public.emptied");
  }

  @Test
  void aCastToJsonIsNotCalledForAnAddedColumn() {
    primary.execute("ALTER TABLE moods ADD mood mood DEFAULT 'calm'");
    progress.await("r");
    assertThat(replica.query("TABLE moods")).containsExactly("1|calm");
  }

  private static void run(String table, String statement) {
    assertThat(byStatement(primary, table)).isTrue();
    primary.asSuperuser().execute(statement.replace("@", table));
    primary.execute("INSERT INTO " + table + " VALUES (99)");
    progress.await("r");
    Contents.of(primary, replica).tables(table).assertEqual();
  }
}
