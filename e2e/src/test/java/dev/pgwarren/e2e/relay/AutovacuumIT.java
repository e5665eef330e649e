package dev.pgwarren.e2e.relay;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** An autovacuum that would take hours keeps no trigger off its table. */
class AutovacuumIT {
  private static final String SLOW =
      """
      CREATE TABLE %1$s %2$s WITH (fillfactor = 10, autovacuum_vacuum_cost_delay = 100, autovacuum_vacuum_cost_limit = 1);
      INSERT INTO %1$s SELECT generate_series(1, 100000)
      """;

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void publisherAndRelayMakeItYield() throws Exception {
    PostgresServer server =
        rig.own(PostgresServer.builder().set("autovacuum_naptime", "1").start());
    Db db = server.createDatabase("app", server.createRole("keeper"));
    db.execute(
        "CREATE TABLE routed (id int) PARTITION BY LIST (id)",
        SLOW.formatted("piece", "PARTITION OF routed DEFAULT"),
        SLOW.formatted("fed", "(id int)"),
        SLOW.formatted("captured", "(id int)"));
    Relays.awaitRows(
        db,
        """
        SELECT count(*) FROM pg_locks WHERE mode = 'ShareUpdateExclusiveLock'
          AND relation IN ('piece'::regclass, 'fed'::regclass, 'captured'::regclass)
        """,
        "3");

    new Cluster(rig, db).publisher("public.captured").start();
    Child relay =
        Relays.with(
                rig,
                db,
                """
                routes:
                  - {name: feed, tables: [public.fed], exchange: %1$s}
                  - {name: plain, table: routed, exchange: %1$s}
                """
                    .formatted(Inbox.fanout(rig, "vacuumed").exchange()))
            .start();

    Relays.awaitRows(
        db, "SELECT count(*) > 0 FROM pg_trigger WHERE tgrelid = 'captured'::regclass", "t");
    relay.awaitLog("relay is ready");
    assertThat(db.query("SELECT DISTINCT tgrelid::regclass::text FROM pg_trigger ORDER BY 1"))
        .contains("fed", "piece");
  }
}
