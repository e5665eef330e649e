package dev.pgwarren.e2e.operate;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.Connection;
import java.sql.SQLException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Promotion's part in {@code --read-only} is in {@link FailoverIT}. */
class ReadOnlyIT {
  private static final String TRIGGERS =
      "SELECT count(*) FROM pg_trigger WHERE tgname LIKE '%read_only%'";

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void onlyTheApplierWritesUntilItStartsWithoutTheFlagOrIsUninstalled() throws SQLException {
    Db primary = rig.primary();
    Db replica = rig.plainReplica();
    Db superuser = replica.asSuperuser();
    Db guest = replica.as(Shared.replicaServer().createRole(Shared.uniqueName("guest")));
    primary.execute(
        """
        CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1);
        CREATE TABLE leaving (id int); INSERT INTO leaving VALUES (1);
        CREATE TABLE "Zones" (id int) PARTITION BY LIST (id);
        CREATE TABLE zone_1 PARTITION OF "Zones" FOR VALUES IN (1); INSERT INTO "Zones" VALUES (1)
        """);
    Cluster cluster = new Cluster(rig, primary);
    cluster.publisher("*.*").start();
    cluster.apply("r", replica).terminate();
    replica.execute(
        """
        CREATE TABLE mine (id int); ALTER TABLE t INHERIT mine; CREATE VIEW v AS TABLE t;
        GRANT ALL ON t TO PUBLIC
        """);

    Child applier = cluster.apply("r", replica, "--read-only");
    try (Connection early = replica.connect()) {
      early.createStatement().execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
      primary.execute(
          """
          CREATE TABLE later (id int); INSERT INTO later VALUES (1); UPDATE t SET id = 2;
          CREATE TABLE zone_2 PARTITION OF "Zones" FOR VALUES IN (2); TRUNCATE zone_1;
          INSERT INTO "Zones" VALUES (1), (2)
          """);
      cluster.await("r");
      assertThatThrownBy(() -> early.createStatement().execute("INSERT INTO later VALUES (9)"))
          .hasMessageContaining("read-only replica");
    }
    for (String table : new String[] {"t", "\"Zones\"", "zone_2", "later"}) {
      assertRefused(replica, "INSERT INTO " + table + " VALUES (2)");
      assertRefused(replica, "UPDATE " + table + " SET id = id");
      assertRefused(replica, "DELETE FROM " + table);
      assertRefused(replica, "TRUNCATE " + table);
    }
    assertRefused(replica, "DELETE FROM v");
    assertRefused(replica, "DELETE FROM mine");
    assertRefused(superuser, "SET session_replication_role = replica; DELETE FROM t");
    assertRefused(guest, "SET pgwarren.applier = on; DELETE FROM t");
    replica.execute("INSERT INTO mine VALUES (7)");
    Contents.of(primary, replica).tables("t", "\"Zones\"", "later").assertEqual();

    applier.terminate();
    applier = cluster.apply("r", replica, "--read-only", "--tables", "*.*,!leaving");
    replica.execute("DELETE FROM leaving");
    assertRefused(replica, "DELETE FROM t");

    applier.terminate();
    try (Connection reader = replica.connect()) {
      reader.createStatement().execute("BEGIN; TABLE later");
      cluster.apply("r", replica, "--tables", "*.*,!leaving").terminate();
      replica.execute("UPDATE t SET id = id; UPDATE later SET id = id");
      assertThat(replica.number(TRIGGERS)).as("only the table in use keeps its own").isOne();
    }

    cluster.apply("r", replica, "--read-only", "--tables", "*.*,!leaving").terminate();
    assertRefused(replica, "DELETE FROM t");
    assertThat(rig.pgwarren("uninstall", "--replica", replica.url(), "--yes").run().exitCode())
        .isZero();
    replica.execute("DELETE FROM t");
    assertThat(replica.number(TRIGGERS)).isZero();
  }

  static void assertRefused(Db db, String sql) {
    assertThatThrownBy(() -> db.execute(sql), sql)
        .rootCause()
        .isInstanceOfSatisfying(
            SQLException.class, error -> assertThat(error.getSQLState()).isEqualTo("25006"));
  }
}
