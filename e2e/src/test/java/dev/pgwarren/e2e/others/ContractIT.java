package dev.pgwarren.e2e.others;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.e2e.cases.Progress;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Wait;
import dev.pgwarren.sandbox.other.AnyDb;
import dev.pgwarren.sandbox.other.MariaDbServer;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What every kind of replica must do. Each test feeds all three from one primary. */
class ContractIT {
  @RegisterExtension static final Rig SERVERS = new Rig();
  private static final MariaDbServer MARIADB =
      SERVERS.own(new MariaDbServer(null, "--innodb-flush-log-at-trx-commit=0"));

  @RegisterExtension final Rig rig = new Rig();

  private final Db primary = rig.primary();
  private final Cluster cluster = new Cluster(rig, primary);
  private final List<AnyDb> replicas =
      List.of(AnyDb.of(rig.replica()), AnyDb.sqlite(), MARIADB.createDatabase());

  @Test
  void aWrongPasswordIsARefusedLoginAlsoWithoutTls() {
    String url = replicas.get(2).url().replace(PostgresServer.PASSWORD, "mistyped");
    assertThat(cluster.applier("r", url).run().stderr())
        .contains("login_refused")
        .doesNotContain("mistyped");
  }

  @Test
  void rowsRulesMigrationsAndOrders() {
    primary.execute(
        """
        CREATE TABLE item (id int PRIMARY KEY, name text NOT NULL, price numeric(8, 2), code varchar(9));
        CREATE INDEX ON item (name);
        CREATE TABLE tag (name text PRIMARY KEY); CREATE TABLE log (n int, note text);
        CREATE TABLE person (id int PRIMARY KEY, country text, email text, phone text);
        CREATE TABLE zone (id int PRIMARY KEY, v text) PARTITION BY RANGE (id);
        CREATE TABLE low PARTITION OF zone FOR VALUES FROM (0) TO (10);
        CREATE TABLE high PARTITION OF zone FOR VALUES FROM (10) TO (20);
        INSERT INTO item VALUES (1, 'kettle', 39.25, '7'), (2, 'teapot', NULL, NULL);
        INSERT INTO tag VALUES ('a'), ('A'), ('á'), ('a '); INSERT INTO log VALUES (1, NULL), (1, NULL);
        INSERT INTO person VALUES (1, 'DE', 'one', '1'), (2, 'de', 'two', '2'); INSERT INTO zone VALUES (1, 'x'), (11, 'y')
        """);
    cluster.publish();
    String rules =
        "rules: {person: {into: people, where: \"country = 'DE'\", drop: [phone], set: {email: upper(email)}}}";
    replicas.forEach(db -> db.execute("CREATE TABLE log (own int DEFAULT 7, note text, n int)"));
    Map<AnyDb, Child> appliers = new HashMap<>();
    replicas.forEach(db -> appliers.put(db, launch(db, rules).start()));
    assertRows("SELECT * FROM people", "1|DE|ONE");

    primary.execute(
        """
        UPDATE item SET id = 3 - id + 10; DELETE FROM tag WHERE name = 'a'; UPDATE tag SET name = 'b ' WHERE name = 'a ';
        DELETE FROM log WHERE ctid = (SELECT min(ctid) FROM log); UPDATE person SET country = translate(country, 'DEde', 'FRDE');
        UPDATE zone SET id = 12 WHERE id = 1; INSERT INTO zone VALUES (2, 'z')
        """);
    assertRows("SELECT id, name, price FROM item", "12|kettle|39.25", "11|teapot|NULL");
    assertRows("SELECT name FROM tag", "A", "á", "b ");
    assertRows("SELECT own, n FROM log", "7|1");
    assertRows("SELECT * FROM people", "2|DE|TWO");

    primary.execute(
        """
        ALTER TABLE item RENAME TO product; ALTER TABLE product RENAME name TO title;
        ALTER TABLE product ADD note text NOT NULL DEFAULT E'it''s \\\\ new', DROP price, ALTER title DROP NOT NULL;
        INSERT INTO product (id) VALUES (5); TRUNCATE low; INSERT INTO zone VALUES (3, 'w');
        CREATE TABLE item (n bigint); INSERT INTO item VALUES (9007199254740993)
        """,
        "ALTER TABLE product ALTER code TYPE int USING code::int + 1; ALTER TABLE item ADD PRIMARY KEY (n)");
    assertRows(
        "SELECT * FROM product",
        "12|kettle|8|it's \\ new",
        "11|teapot|NULL|it's \\ new",
        "5|NULL|NULL|it's \\ new");
    assertRows("SELECT id FROM zone", "3", "11", "12");
    assertRows("SELECT * FROM item", "9007199254740993");
    for (AnyDb db : replicas) {
      Wait.until(Duration.ofMinutes(1), () -> db.query(indexes(db, "item")).size() == 1);
      assertThat(db.query(indexes(db, "item"))).as(db.name()).hasSize(1);
      assertThatThrownBy(() -> db.execute("INSERT INTO item VALUES (9007199254740993)"), db.name())
          .hasMessageFindingMatch("duplicate key value|UNIQUE constraint failed|Duplicate entry");
      assertThatThrownBy(() -> db.execute("UPDATE product SET note = NULL"), db.name())
          .hasMessageFindingMatch("note.*(not-null|cannot be null)|NOT NULL constraint.*note");
      assertThat(db.query(indexes(db, "product"))).as(db.name()).hasSize(2);
    }
    primary.execute("ALTER TABLE zone DETACH PARTITION high; DROP TABLE low, item");
    assertRows("SELECT id FROM zone");
    assertRows("SELECT id FROM high", "11", "12");
    cluster.report("verify");

    replicas.forEach(
        db ->
            db.execute(
                "DELETE FROM product WHERE id = 5",
                "UPDATE product SET title = 'mine' WHERE id = 11",
                "INSERT INTO tag VALUES ('mine')"));
    primary.execute("UPDATE product SET code = 0 WHERE id = 5");
    assertRows("SELECT code FROM product WHERE id = 5", "0");
    assertThat(cluster.report("status").findValuesAsText("update_missing"))
        .containsExactly("1", "1", "1");
    assertThat(
            cluster
                .command("verify", "--repair")
                .run()
                .stdout()
                .lines()
                .filter(line -> line.contains("changed,")))
        .filteredOn(
            line ->
                line.matches(
                    ".*(product: 1 changed, 0 missing, 0|tag: 0 changed, 0 missing, 1) extra; repaired.*"))
        .hasSize(6);
    assertRows("SELECT title FROM product WHERE id = 11", "teapot");
    for (AnyDb db : replicas) {
      String kept =
          db.name().matches("sqlite|mariadb") ? "pgwarren_skipped_row" : "pgwarren.skipped_row";
      assertThat(
              db.query(
                  "SELECT reason, row_data FROM " + kept + " WHERE op = 'repair' ORDER BY reason"))
          .as(db.name())
          .satisfiesExactly(
              row -> assertThat(row).contains("deleted", "\"mine\""),
              row -> assertThat(row).contains("overwrote", "\"mine\"", "\"11\""));
    }

    for (AnyDb db : replicas.subList(1, 3)) {
      Child second = launch(db, rules).start();
      second.awaitLog("another applier is at work");
      appliers.get(db).kill();
      second.awaitLog("is streaming");
      second.terminate();
      assertThat(rig.pgwarren("uninstall", "--replica", db.url(), "--yes").run().stdout())
          .contains("removed: replica");
      cluster.command("forget", "--name", db.name(), "--yes").run();
      db.execute("DELETE FROM tag WHERE name = 'A'");
      assertThat(launch(db, rules).run().stderr()).contains("already has rows");
      launch(db, rules).args("--adopt").start();
    }
    assertRows("SELECT name FROM tag", "A", "á", "b ");
    cluster.report("verify");
  }

  @Test
  void readersSeeWholeTransactionsWhileAppliersAreKilled() throws SQLException {
    primary.client("pgbench", "-i", "-q", "-I", "dtp").output();
    primary.execute(
        """
        INSERT INTO pgbench_branches VALUES (1, 0); INSERT INTO pgbench_tellers SELECT generate_series(1, 10), 1, 0;
        INSERT INTO pgbench_accounts SELECT generate_series(1, 100000, 10), 1, 0
        """);
    cluster.publish();
    Map<AnyDb, Child> appliers = new HashMap<>();
    replicas.forEach(
        db -> appliers.put(db, launch(db, "{}").args("--on-conflict", "stop").start()));
    appliers.values().forEach(applier -> applier.awaitLog("is streaming"));
    Child load = rig.start(primary.client("pgbench", "-n", "-c", "2", "-R", "300", "-T", "600"));
    String sums =
        "SELECT (SELECT sum(bbalance) FROM pgbench_branches), (SELECT sum(tbalance) FROM pgbench_tellers), (SELECT coalesce(sum(delta), 0) FROM pgbench_history)";
    Random random = new Random(1);
    for (int round = 0; round < Integer.getInteger("pgwarren.rounds", 3); round++) {
      for (AnyDb db : replicas) {
        Set<String> seen = new HashSet<>();
        int states = 3 + random.nextInt(20);
        try (Connection reader = db.connect()) {
          while (seen.size() < states) {
            appliers.get(db).checkAlive();
            load.checkAlive();
            String row = Db.rows(reader, sums).get(0);
            assertThat(Set.copyOf(List.of(row.split("\\|", -1)))).as(db.name()).hasSize(1);
            seen.add(row);
            LockSupport.parkNanos(5_000_000);
          }
        }
        appliers.get(db).kill();
        appliers.put(db, launch(db, "{}").args("--on-conflict", "stop").start());
      }
    }
    replicas.forEach(db -> cluster.await(db.name()));
    assertThat(cluster.report("verify").findValues("rows")).hasSize(12);
  }

  /** Each run is killed one step further on, until one gets through. */
  @Test
  void aMigrationSurvivesAKillAtEachStep() {
    primary.execute(
        """
        CREATE TABLE a (id int PRIMARY KEY, x int, y int); CREATE TABLE b (id int); CREATE TABLE c (id int);
        INSERT INTO a VALUES (1, 2, 3); INSERT INTO b VALUES (4)
        """);
    Child publisher = cluster.publish();
    List<AnyDb> others = replicas.subList(1, 3);
    others.forEach(db -> Cluster.streaming(launch(db, "{}")).terminate());
    primary.execute(
        """
        UPDATE a SET x = 5; ALTER TABLE a RENAME x TO z; ALTER TABLE a DROP y, ADD w int NOT NULL DEFAULT 6;
        DROP TABLE c; ALTER TABLE b RENAME TO c; INSERT INTO a VALUES (7, 8, 9)
        """);
    rig.own(new Progress(primary)).cut();
    assertThat(killAt(others.get(0), "applier.before-commit")).isTrue();
    int kills = 0;
    // Before a statement, and then after it. The next run finds that one done.
    while (killAt(others.get(1), "applier.journal:" + (kills % 2 + 1))) {
      kills++;
      publisher.checkAlive();
    }
    assertThat(kills).isEqualTo(8);
    others.forEach(db -> launch(db, "{}").args("--on-conflict", "stop").start());
    for (AnyDb db : others) {
      cluster.await(db.name());
      assertThat(db.query("SELECT id, z, w FROM a UNION ALL SELECT id, 0, 0 FROM c ORDER BY 1"))
          .containsExactly("1|5|6", "4|0|0", "7|8|9");
    }
    cluster.report("verify");
  }

  private boolean killAt(AnyDb db, String point) {
    Child applier = launch(db, "{}").javaOpts("-Dpgwarren.pause-at=" + point).start();
    String done =
        "SELECT count(*) FROM pgwarren.replica WHERE name = '"
            + db.name()
            + "' AND batch = (SELECT max(number) FROM pgwarren.batch)";
    applier.await(
        "get there",
        Duration.ofMinutes(1),
        () -> applier.log().contains("paused at") || primary.number(done) == 1);
    applier.kill();
    return applier.log().contains("paused at");
  }

  private Launch launch(AnyDb db, String entry) {
    Path file =
        rig.file(db.name() + ".yaml", "replicas:\n  " + db.name() + ":\n" + entry.indent(4));
    return cluster.applier(db.name(), db.url(), "-c", file.toString()).forked();
  }

  private void assertRows(String query, String... rows) {
    for (AnyDb db : replicas) {
      cluster.await(db.name());
      assertThat(db.query(query)).as(db.name()).containsExactlyInAnyOrder(rows);
    }
  }

  private static String indexes(AnyDb db, String table) {
    return switch (db.name()) {
      case "sqlite" ->
          "SELECT name FROM pragma_index_list('%1$s') UNION SELECT 'key' FROM pragma_table_info('%1$s') WHERE pk"
              .formatted(table);
      case "mariadb" -> "SHOW INDEX FROM " + table;
      default -> "SELECT indexname FROM pg_indexes WHERE tablename = '" + table + "'";
    };
  }
}
