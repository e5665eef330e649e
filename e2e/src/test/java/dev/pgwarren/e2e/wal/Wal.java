package dev.pgwarren.e2e.wal;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Wait;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.LocalPostgres;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.time.Duration;
import java.util.List;
import java.util.function.BooleanSupplier;

/** A server with {@code wal_level = logical}, a primary on it, and a replica elsewhere. */
final class Wal {
  final LocalPostgres server;
  final Db primary;
  final Db replica;
  final Cluster cluster;

  Wal(Rig rig, Binaries binaries) {
    server =
        rig.own(
            PostgresServer.builder()
                .binaries(binaries)
                .set("wal_level", "logical")
                .set("max_prepared_transactions", binaries == Binaries.INSTALLED ? "0" : "2")
                .start());
    primary = server.createDatabase("shop");
    replica = rig.replica();
    cluster = new Cluster(rig, primary).fromWal();
  }

  static void until(String goal, BooleanSupplier condition) {
    assertThat(Wait.until(Duration.ofMinutes(1), condition)).as(goal).isTrue();
  }

  void awaitDecoded(String... tables) {
    Wait.until(Duration.ofMinutes(1), () -> cluster.decodedTables().equals(List.of(tables)));
    assertThat(cluster.decodedTables()).containsExactly(tables);
  }

  long assertEqual() {
    cluster.await("r");
    return Contents.of(primary, replica).assertEqual();
  }

  List<String> slots() {
    return primary.query("SELECT slot_name FROM pg_replication_slots WHERE slot_type = 'logical'");
  }

  /** Each table's name and replica identity. */
  static List<String> identities(Db db) {
    return db.query(
        "SELECT relname || ' ' || relreplident::text FROM pg_class WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace ORDER BY 1");
  }
}
