package dev.pgwarren.e2e.rules;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.cases.Schemas;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Script;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.postgres.Db;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Two primaries feed one database, which is itself the primary of a third stream. */
class SeveralStreamsIT {
  @RegisterExtension final Rig rig = new Rig();

  @Test
  void twoPrimariesFeedOneReplicaWhichFeedsAnother() {
    Db east = rig.primary();
    Db west = rig.plainPrimary();
    Db hub = rig.replica();
    Db leaf = rig.replica();
    for (Db shop : List.of(east, west)) {
      shop.execute(
          """
          CREATE TYPE state AS ENUM ('new'); CREATE TABLE orders (id serial PRIMARY KEY, state state, shop text DEFAULT current_database());
          INSERT INTO orders (state) VALUES ('new'), ('new')
          """);
    }
    Cluster fromEast = new Cluster(rig, east);
    Cluster fromWest = new Cluster(rig, west);
    Cluster fromHub = new Cluster(rig, hub);
    fromEast.publisher("*.*").start();
    fromWest.publisher("*.*").start();
    fromEast.apply("hub", hub);
    Command.Result taken = fromWest.applier("hub", hub).run();
    assertThat(taken.exitCode()).isEqualTo(1);
    assertThat(taken.stderr()).contains("already feeds public.orders", "into rule");
    fromWest.configured("hub", hub, "rules:\n  orders: {into: west_orders}").start();
    fromHub.publisher("*.*").start();
    fromHub.apply("leaf", leaf, "--on-conflict", "stop");

    Script.run(
        east,
        """
        ALTER TYPE state ADD VALUE 'paid'; UPDATE orders SET state = 'paid' WHERE id = 1;
        ALTER TABLE orders ADD note text DEFAULT 'none'; ALTER TABLE orders RENAME shop TO origin;
        CREATE TABLE keyless (n int); INSERT INTO keyless VALUES (1), (1), (2); DELETE FROM keyless WHERE n = 2;
        CREATE TABLE parts (id int) PARTITION BY LIST (id); CREATE TABLE parts1 PARTITION OF parts DEFAULT; INSERT INTO parts VALUES (1);
        """);
    Script.run(
        west,
        "TRUNCATE orders; INSERT INTO orders (state) VALUES ('new'); ALTER TABLE orders ADD token float8 DEFAULT random();");
    fromEast.await("hub");
    fromWest.await("hub");
    fromHub.await("leaf");

    for (Db replica : List.of(hub, leaf)) {
      Contents.of(east, replica).assertEqual();
      Contents.of(west, replica).queries("TABLE orders", "TABLE west_orders").assertEqual();
      assertThat(
              replica.value(
                  "SELECT a.last_value, b.last_value FROM orders_id_seq a, west_orders_id_seq b"))
          .isEqualTo("2|3");
    }
    Schemas.assertSame(hub, leaf, List.of("public"));
  }
}
