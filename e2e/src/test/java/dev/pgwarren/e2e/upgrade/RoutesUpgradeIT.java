package dev.pgwarren.e2e.upgrade;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.e2e.relay.FeedConsumer;
import dev.pgwarren.e2e.relay.FeedMessage;
import dev.pgwarren.e2e.relay.Relays;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Release;
import dev.pgwarren.sandbox.postgres.Db;
import java.util.stream.Stream;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** What a released relay has left waiting is sent by this one, in order, and nothing besides. */
class RoutesUpgradeIT {
  // A snapshot rests once 10,000 events wait, which is before the last of these.
  private static final int LARGE = 16_000;
  private static final String TABLES =
      """
      CREATE TABLE users (id int PRIMARY KEY, n int); INSERT INTO users VALUES (1, 0), (2, 0);
      CREATE TABLE zones (id int PRIMARY KEY, n int) PARTITION BY RANGE (id);
      CREATE TABLE zone_low PARTITION OF zones FOR VALUES FROM (0) TO (10); CREATE TABLE zone_rest PARTITION OF zones DEFAULT;
      INSERT INTO zones VALUES (1, 0), (11, 0);
      CREATE TABLE large (id int PRIMARY KEY, n int); INSERT INTO large SELECT g, 0 FROM generate_series(1, %d) g
      """
          .formatted(LARGE);
  private static final String WRITES =
      """
      INSERT INTO users VALUES (%1$d, 0); UPDATE users SET n = %1$d WHERE id = 1; SELECT pgwarren.emit('noted', %1$d);
      INSERT INTO zones VALUES (%1$d, 0); UPDATE zones SET id = id + 100 WHERE id = %1$d;
      UPDATE large SET n = %1$d WHERE id %% 3000 = %1$d; DELETE FROM large WHERE id %% 3000 = 10 + %1$d
      """;
  private static final String ROUTES =
      """
      routes:
        - {name: events, event: noted, exchange: %s}
        - {name: rows, table: users, exchange: %s}
      """;
  // The second has no consumer at first, and so its snapshot stays under way.
  private static final String FEEDS =
      """
        - {name: small, tables: [users, zones], snapshot: true, body: change, exchange: %s}
        - {name: large, tables: [large], snapshot: true, body: change, exchange: %s, exchange-durable: false, unroutable: keep}
      """;

  @RegisterExtension final Rig rig = new Rig();

  @ParameterizedTest
  @EnumSource
  void eventsWaitUnderEveryKindOfRoute(Release release) throws Exception {
    boolean hasFeeds = release != Release.V0_1_0;
    Db db = rig.plainPrimary();
    db.execute(TABLES);
    FeedConsumer events = FeedConsumer.byId(rig);
    FeedConsumer rows = FeedConsumer.byId(rig);
    FeedConsumer small = FeedConsumer.byId(rig);
    String unbound = Shared.uniqueName("unbound");
    String routes =
        ROUTES.formatted(events.exchange(), rows.exchange())
            + (hasFeeds ? FEEDS.formatted(small.exchange(), unbound) : "");
    Child released = Relays.ready(Relays.with(rig, db, routes).from(release));
    if (hasFeeds) {
      small.awaitEqual(released, db, "users", "zones");
      Relays.awaitRows(
          db,
          "SELECT name, waiting > 10000, snapshot_tables FROM pgwarren.route_status WHERE waiting + snapshot_tables > 0",
          "large|t|1");
    }
    assertThat(released.terminate()).isZero();
    Relays.awaitGone(db);
    int beforeUpgrade = small.messages().size();
    db.execute(WRITES.formatted(3), WRITES.formatted(4));
    assertThat(new Cluster(rig, db).report("status").findValues("backlog"))
        .hasSize(hasFeeds ? 4 : 2)
        .allMatch(backlog -> backlog.asLong() > 0);

    FeedConsumer large = new FeedConsumer(rig, unbound, "id");
    Child relay = Relays.ready(Relays.with(rig, db, routes));
    db.execute(WRITES.formatted(5));

    assertThat(events.awaitBodies(relay, 3)).containsExactly("3", "4", "5");
    assertThat(rows.awaitBodies(relay, 6))
        .containsExactlyElementsOf(
            Stream.of(3, 4, 5)
                .flatMap(
                    n ->
                        Stream.of(
                            "{\"id\":%d,\"n\":0}".formatted(n), "{\"id\":1,\"n\":%d}".formatted(n)))
                .toList());
    if (hasFeeds) {
      large.awaitEqual(relay, db, "large");
      Relays.awaitRows(db, "SELECT sum(waiting + snapshot_tables) FROM pgwarren.route_status", "0");
      // Whatever was sent again has arrived before these.
      db.execute(WRITES.formatted(6));
      small.awaitEqual(relay, db, "users", "zones");
      large.awaitEqual(relay, db, "large");
      assertThat(small.messages().stream().skip(beforeUpgrade).map(FeedMessage::op))
          .containsOnly("insert", "update", "delete")
          .hasSize(4 * 5);
      assertThat(large.ops("large")).doesNotContain("truncate");
      assertThat(large.ops("large").stream().filter("snapshot"::equals).count())
          .as("rows of the snapshot")
          .isLessThan(LARGE + 100);
    }
    assertThat(db.query("SELECT error FROM pgwarren.dead_letter")).isEmpty();
  }
}
