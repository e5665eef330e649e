package dev.pgwarren.e2e.others;

import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.cases.Progress;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Wait;
import dev.pgwarren.sandbox.other.AnyDb;
import dev.pgwarren.sandbox.other.MariaDbServer;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.proxy.TcpProxy;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.time.Duration;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** MariaDB's limits and refusals neither end an applier, nor leave a replica wrong in silence. */
class MariaDbLimitsIT {
  @RegisterExtension static final Rig SERVERS = new Rig();
  private static final MariaDbServer SERVER =
      SERVERS.own(
          new MariaDbServer(
              null, "--innodb-flush-log-at-trx-commit=0", "--log-bin=log", "--sync-binlog=0"));
  private static final Duration PATIENCE = Duration.ofMinutes(1);

  @RegisterExtension final Rig rig = new Rig();

  private final Db primary = rig.primary();
  private final Cluster cluster = new Cluster(rig, primary);
  private final Progress progress = rig.own(new Progress(primary));
  private final AnyDb db = SERVER.createDatabase();
  private final String name = db.query("SELECT database()").get(0);

  @AfterEach
  void restoreTheServer() {
    db.execute(
        "SET GLOBAL binlog_format = DEFAULT, GLOBAL wait_timeout = DEFAULT, GLOBAL max_binlog_cache_size = DEFAULT",
        "ALTER USER warren WITH MAX_USER_CONNECTIONS 0");
  }

  @Test
  void unusualTablesArriveOrCheckNamesThem() {
    primary.execute(
        """
        CREATE TABLE doc (id int PRIMARY KEY, body json);
        INSERT INTO doc VALUES (1, (repeat('[', 200) || repeat(']', 200))::json), (2, '"\\ud800"');
        CREATE TABLE "sheet " ("total " int PRIMARY KEY, "a😀" text); CREATE INDEX ON "sheet " ("a😀");
        INSERT INTO "sheet " VALUES (1, 'x');
        CREATE TABLE form (%s); INSERT INTO form VALUES (%s);
        CREATE TABLE survey (%s); INSERT INTO survey VALUES (%s);
        CREATE TABLE clash ("a " int, a_ int); CREATE TABLE vast (%s)
        """
            .formatted(
                each(150, "c%d varchar(50)"),
                each(150, "rpad('%d', 50, 'é')"),
                each(400, "c%d text"),
                each(400, "'%d'"),
                each(1018, "c%d bool")));
    assertThat(cluster.command("check", "--tables", "*.*", "--replica", db.url()).run().stdout())
        .contains("a row of survey can take", "the columns a  and a_", "1,017 columns")
        .doesNotContain("a row of form");

    if (!db.query("SELECT version()").get(0).contains("MariaDB")) {
      db.execute("GRANT SESSION_VARIABLES_ADMIN ON *.* TO warren");
    }
    cluster.publish();
    Cluster.streaming(cluster.applier("r", db.url(), "--tables", "*.*,!clash,!vast"));
    primary.execute(
        """
        ALTER TABLE "sheet " ADD "n  " int DEFAULT 2; ALTER TABLE "sheet " RENAME "total " TO "sum ";
        UPDATE "sheet " SET "a😀" = 'y'; INSERT INTO doc VALUES (3, NULL)
        """);
    progress.await("r");
    assertThat(db.query("SELECT sum_, a_, n__ FROM sheet_")).containsExactly("1|y|2");
    assertThat(db.query("SHOW INDEX FROM sheet_")).hasSize(2);
    for (String table : new String[] {"doc", "form", "survey"}) {
      assertThat(db.query("SELECT * FROM " + table))
          .isNotEmpty()
          .hasSameElementsAs(primary.query("SELECT * FROM " + table));
    }

    primary.execute("INSERT INTO survey VALUES (" + each(400, "lpad('%d', 30)") + ")");
    progress.awaitStop("r", "Row size too large");
    assertThat(cluster.command("skip", "--name", "r", "--yes").run().stdout())
        .contains("aside in pgwarren_skipped_row");
    assertThat(db.query("SELECT table_name FROM pgwarren_skipped_row"))
        .containsExactly("public.survey");
  }

  @Test
  void aKeyOrIndexThatFailsIsShownAsLackingAndTriedAgain() {
    primary.execute("CREATE TABLE t (id int, n int); INSERT INTO t VALUES (1, 1)");
    cluster.publish();
    Child applier = Cluster.streaming(cluster.applier("r", db.url()));
    db.execute("INSERT INTO t VALUES (1, 9)", "REVOKE ALTER ON " + name + ".* FROM warren");
    SERVER.endSessions();
    primary.execute(
        "ALTER TABLE t ADD PRIMARY KEY (id); CREATE INDEX ON t (n); INSERT INTO t VALUES (2, 2)");
    cluster.await("r");
    assertThat(cluster.command("status").run().stdout()).contains("lacks 2 objects");

    db.execute("GRANT ALTER ON " + name + ".* TO warren");
    applier.await("add the index", PATIENCE, () -> db.query("SHOW INDEX FROM t").size() == 1);
    assertThat(cluster.command("verify", "--schema").run().stdout())
        .contains("primary key on t: missing: Duplicate entry")
        .doesNotContain("index t_n_idx");
    db.execute("DELETE FROM t WHERE n = 9");
    applier.awaitLog("lacks no key or index any more");
    assertThat(db.query("SHOW INDEX FROM t")).hasSize(2);
    applier.await(
        "report that",
        PATIENCE,
        () -> primary.number("SELECT count(report -> 'lacking') FROM pgwarren.replica") == 0);
  }

  @Test
  void aRetypeThatFailsKeepsTheRowsAndStopsTheReplica() {
    primary.execute(
        "CREATE TABLE t (id int PRIMARY KEY, code text); INSERT INTO t VALUES (1, 'abc')");
    cluster.publish();
    Cluster.streaming(cluster.applier("r", db.url()));
    db.execute("REVOKE ALTER ON " + name + ".* FROM warren");
    SERVER.endSessions();
    primary.execute("ALTER TABLE t ALTER code TYPE int USING length(code)");
    progress.awaitStop("r", "ALTER command denied");
    assertThat(db.query("SELECT * FROM t")).containsExactly("1|abc");

    // Another change to the table must not pass for the one that is due.
    db.execute("ALTER TABLE t COMMENT 'looked at'", "GRANT ALTER ON " + name + ".* TO warren");
    cluster.await("r");
    assertThat(db.query("SELECT * FROM t")).containsExactly("1|3");
    assertThat(db.query("SHOW COLUMNS FROM t LIKE 'code'").get(0)).startsWith("code|int");
  }

  @Test
  void aLogOfStatementsWorksAndACopyStaysWithinATransactionsLimit() {
    db.execute("SET GLOBAL binlog_format = STATEMENT, GLOBAL max_binlog_cache_size = 131072");
    primary.execute(
        "CREATE TABLE t (id int PRIMARY KEY, v text); INSERT INTO t SELECT generate_series(1, 2000), repeat('x', 200)");
    cluster.publish();
    Cluster.streaming(cluster.applier("r", db.url()));
    primary.execute("DELETE FROM t WHERE id = 1; UPDATE t SET v = '' WHERE id = 2");
    progress.await("r");
    assertThat(db.query("SELECT count(*), sum(length(v)) FROM t")).containsExactly("1999|399600");

    primary.execute("UPDATE t SET v = repeat('y', 200)");
    progress.awaitStop("r", "may be larger than the server takes");
    assertThat(db.query("SELECT count(*) FROM t WHERE v LIKE 'y%'")).containsExactly("0");
  }

  @Test
  void anApplierOutwaitsTheUsersConnectionLimit() throws SQLException {
    primary.execute("CREATE TABLE t AS SELECT 1 AS id");
    cluster.publish();
    db.execute("ALTER USER warren WITH MAX_USER_CONNECTIONS 2");
    Wait.until(PATIENCE, () -> sessions() == 0);
    String login = db.jdbcUrl().replace("user=admin", "user=warren");
    try (Connection first = DriverManager.getConnection(login);
        Connection second = DriverManager.getConnection(login)) {
      cluster.applier("r", db.url()).start().awaitLog("max_user_connections.*retrying");
    }
    cluster.await("r");
    assertThat(db.query("SELECT * FROM t")).containsExactly("1");
  }

  @Test
  void theLockOfAVanishedApplierIsFreedAndALivingOnesIsNot() throws SQLException {
    db.execute("SET GLOBAL wait_timeout = 3");
    primary.execute("CREATE TABLE t (id int)");
    cluster.publish();
    TcpProxy network = rig.own(TcpProxy.to("127.0.0.1", SERVER.port()));
    Child first =
        Cluster.streaming(
            cluster
                .applier("r", db.url().replace(":" + SERVER.port(), ":" + network.port()))
                .javaOpts("-Dpgwarren.pause-at=applier.before-commit"));
    primary.execute("INSERT INTO t VALUES (1)");
    first.awaitLog("paused at");
    Child second = cluster.applier("r", db.url()).start();
    second.awaitLog("another applier is at work");
    // A session that falls silent after the first applier's is ended, while that one stays.
    try (Connection silent = db.connect()) {
      String id = Db.rows(silent, "SELECT connection_id()").get(0);
      String present = "SELECT 1 FROM information_schema.processlist WHERE id = " + id;
      second.await("see a session time out", PATIENCE, () -> db.query(present).isEmpty());
    }
    assertThat(second.log()).doesNotContain("is connected");

    network.strand();
    first.kill();
    second.awaitLog("is streaming");
    cluster.await("r");
    assertThat(db.query("SELECT * FROM t")).containsExactly("1");
  }

  private int sessions() {
    return db.query("SELECT id FROM information_schema.processlist WHERE user = 'warren'").size();
  }

  private static String each(int count, String format) {
    return IntStream.range(0, count).mapToObj(format::formatted).collect(joining(", "));
  }
}
