package dev.pgwarren.e2e.standby;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Wait;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The refresh of a standby's materialized views. */
class RefreshIT {
  private static final String WAITING =
      "SELECT count(*) FROM pg_locks WHERE objid = 7 AND NOT granted";

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void itHasTheDatabasesSettingsAndStopsForAPause() throws SQLException {
    PostgresServer old = rig.own(PostgresServer.builder().binaries(Binaries.V13).start());
    Db primary = old.createDatabase("app");
    Db replica = old.createDatabase("standby");
    Db newer =
        rig.own(PostgresServer.builder().binaries(Binaries.V18).start()).createDatabase("standby");
    primary.execute(
        "CREATE SCHEMA shop; ALTER DATABASE app SET search_path = shop; ALTER DATABASE app SET timezone = 'Asia/Tokyo'");
    primary.execute(
        """
        SET timezone = 'Asia/Tokyo';
        CREATE TABLE orders (at timestamptz); INSERT INTO orders VALUES ('2020-01-01 20:00Z');
        CREATE FUNCTION last_day() RETURNS date LANGUAGE plpgsql
        AS 'BEGIN PERFORM pg_advisory_xact_lock_shared(7); RETURN (SELECT max(at)::date FROM orders); END';
        CREATE VIEW live AS SELECT last_day(); CREATE MATERIALIZED VIEW latest AS TABLE live
        """);
    Cluster cluster = new Cluster(rig, primary);
    cluster.publisher("*.*", "--objects", "all").start().awaitLog("publishing stream");
    cluster.apply("r", replica);
    cluster.apply("newer", newer);
    for (Db db : List.of(replica, newer)) {
      awaitValue(db, "SELECT relispopulated FROM pg_class WHERE relname = 'latest'", "t");
      assertThat(db.value("TABLE shop.latest")).isEqualTo("2020-01-02");
      assertThat(db.value("SELECT proconfig FROM pg_proc WHERE proname = 'last_day'"))
          .isEqualTo("NULL");
    }

    try (Connection gate = replica.connect()) {
      gate.createStatement().execute("SELECT pg_advisory_lock(7)");
      primary.execute(
          "INSERT INTO orders VALUES ('2020-02-01 12:00Z'); REFRESH MATERIALIZED VIEW latest");
      awaitValue(replica, WAITING, "1");
      assertThat(cluster.command("pause", "--name", "r").run().exitCode()).isZero();
      assertThat(replica.value(WAITING)).isEqualTo("0");
    }
    assertThat(replica.value("TABLE shop.latest")).isEqualTo("2020-01-02");
    assertThat(cluster.command("resume", "--name", "r").run().exitCode()).isZero();
    awaitValue(replica, "TABLE shop.latest", "2020-02-01");
  }

  private static void awaitValue(Db db, String query, String value) {
    Wait.until(Duration.ofMinutes(1), () -> db.value(query).equals(value));
    assertThat(db.value(query)).isEqualTo(value);
  }
}
