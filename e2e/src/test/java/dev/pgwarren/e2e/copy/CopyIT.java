package dev.pgwarren.e2e.copy;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.faults.Logs;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Release;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.proxy.TcpProxy;
import java.sql.Connection;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Copies of large tables: in slices, under writes, broken off, and into tables that have rows. */
class CopyIT {
  private static final String STAGED =
      "SELECT count(*) FROM pg_class WHERE relname ~ '^replica_copy_'";
  private static final String ITEMS =
      """
      CREATE TABLE items (id serial PRIMARY KEY, n int NOT NULL DEFAULT 0, note text);
      INSERT INTO items (note) SELECT repeat(md5(g::text), 3) FROM generate_series(1, 60000) g;
      """;
  // Keyless, with duplicates and with all that a row literal quotes.
  private static final String EVENTS =
      """
      CREATE TABLE events (n int, note text, tags text[]);
      INSERT INTO events SELECT g / 2, E'a,"(b)\\\\ ' || repeat(md5((g / 2)::text), 3),
        CASE WHEN g / 2 % 3 = 0 THEN ARRAY['x y', NULL, ''] END FROM generate_series(1, 60000) g;
      """;

  @RegisterExtension final Rig rig = new Rig();
  private final Db primary = rig.plainPrimary();
  private final Db replica = rig.plainReplica();
  private final Cluster cluster = new Cluster(rig, primary);
  // What appliers receive.
  private final TcpProxy link = rig.own(TcpProxy.to(rig.broker().host(), rig.broker().port()));
  private final Cluster linked =
      new Cluster(rig, primary, rig.broker().urlVia(link.port()), cluster.stream());

  @Test
  void aKeylessTableGoesOnFromThreeQuartersWithinThePublishersLimits() {
    primary.execute(EVENTS, "ANALYZE");
    Launch publish = cluster.publisher("*.*", "--copy-rate", "2MB", "--copy-readers", "2").forked();
    Child publisher = publish.start();
    long table = primary.number("SELECT sum(octet_length(e::text)) FROM events e");
    Child first = linked.applier("r", replica, "--copy-workers", "4").javaOpts("-Xmx256m").start();
    first.awaitLog("copying 1 table");
    long began = System.nanoTime();
    Set<Long> readers = new HashSet<>();
    first.await(
        "three quarters",
        Duration.ofMinutes(2),
        () -> {
          readers.add(
              primary.number(
                  "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'pgwarren copy' AND xact_start IS NOT NULL"));
          return link.received() > table * 3 / 4;
        });
    first.kill();
    publisher.kill();
    assertThat(Duration.ofNanos(System.nanoTime() - began)).isGreaterThan(Duration.ofSeconds(2));
    assertThat(Collections.max(readers)).isEqualTo(2);
    assertThat(replica.number("SELECT count(*) FROM events")).isZero();
    assertThat(first.log())
        .containsPattern("copying public.events: .* MB of .* MB, .* MB/s, .* s left");

    // An update that changes nothing is not logged, but moves its row past the last slice.
    primary.execute(
        "UPDATE events SET n = n WHERE n % 500 = 1",
        "UPDATE events SET note = NULL WHERE n % 500 = 2",
        "DELETE FROM events WHERE ctid IN (SELECT min(ctid::text)::tid FROM events WHERE n % 500 = 3 GROUP BY n)",
        "INSERT INTO events SELECT * FROM events WHERE n % 500 = 4");
    publish.start();
    Child second = linked.apply("r", replica);

    assertThat(second.log()).contains("the copy of public.events goes on from");
    Contents.of(primary, replica).assertEqual();
    assertThat(link.received()).isLessThan(table * 13 / 10);
    assertThat(replica.number(STAGED)).isZero();
  }

  @Test
  void aCopyOutlastsMigrationsAndKeepsWhatTheReplicaHas() throws SQLException {
    primary.execute(
        ITEMS,
        """
        CREATE TABLE tokens (id uuid PRIMARY KEY DEFAULT gen_random_uuid(), n int, note text);
        INSERT INTO tokens (n, note) SELECT g, repeat('x', 100) FROM generate_series(1, 30000) g;
        ANALYZE
        """);
    replica.execute(
        """
        CREATE TABLE tokens (id uuid PRIMARY KEY, n int, note text);
        CREATE VIEW recent AS SELECT id, n FROM tokens GROUP BY id;
        ALTER TABLE tokens ENABLE ROW LEVEL SECURITY;
        ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO PUBLIC
        """);
    cluster.publisher("*.*", "--copy-rate", "2MB").start();
    Child applier = linked.applier("r", replica).start();
    applier.await("a staged copy", Duration.ofMinutes(1), () -> replica.number(STAGED) > 0);
    assertThat(
            replica.query(
                "SELECT relname FROM pg_class c, aclexplode(relacl) a WHERE relname ~ '^replica_copy_' AND grantee <> relowner"))
        .isEmpty();
    applier.await(
        "report the copy's size",
        Duration.ofMinutes(1),
        () -> cluster.report("status").at("/replicas/0/copy/bytes").asLong() > 10 << 20);

    int round = 0;
    for (String change :
        List.of("ADD extra text DEFAULT 'old'", "RENAME id TO code", "DROP note")) {
      long sent = link.received();
      applier.await(
          "more rows",
          Duration.ofMinutes(1),
          () -> link.received() > sent + (1 << 19) || replica.number(STAGED) == 0);
      primary.execute(
          """
          UPDATE items SET n = n + 1 WHERE ctid::text LIKE '%%0,%1$d)';
          DELETE FROM items WHERE ctid::text LIKE '%%1,%1$d)';
          INSERT INTO items (n) VALUES (%1$d);
          UPDATE tokens SET id = gen_random_uuid() WHERE n %% 1000 = %1$d;
          UPDATE tokens SET n = n WHERE n %% 1000 = 10 + %1$d
          """
              .formatted(++round),
          "ALTER TABLE items " + change);
    }
    applier.awaitLog("is streaming");
    cluster.await("r");

    Contents.of(primary, replica).assertEqual();
    assertThat(applier.log()).doesNotContain("starts again", "WARN", "ERROR");
    assertThat(replica.number("SELECT count(*) FROM recent")).isEqualTo(30000);
    assertThat(replica.value("SELECT relrowsecurity FROM pg_class WHERE relname = 'tokens'"))
        .isEqualTo("t");
    assertThat(replica.value("SELECT has_table_privilege('public', 'items', 'SELECT')"))
        .isEqualTo("t");
    assertThat(replica.value("SELECT pg_get_serial_sequence('items', 'code')")).isNotNull();
  }

  @Test
  void tablesThatWereMadeBeforehandKeepTheirKeysWhetherOrNotTheyAreReplaced() {
    Db own = rig.replica();
    String parts =
        """
        SELECT concat_ws(' ', pg_get_indexdef(indexrelid), obj_description(indexrelid), indisclustered)
        FROM pg_index WHERE indrelid::regclass::text LIKE 'made%'
        UNION ALL SELECT concat_ws(' ', conrelid::regclass, conname, pg_get_constraintdef(oid))
        FROM pg_constraint WHERE conrelid::regclass::text LIKE 'made%' ORDER BY 1
        """;
    for (String table : List.of("made", "made_noted", "made_tuned", "made_referenced")) {
      String create = "CREATE TABLE " + table + " (id int PRIMARY KEY, n int, note text)";
      primary.execute(
          create,
          "INSERT INTO %s SELECT g, g, repeat('x', 1500) FROM generate_series(1, 3000) g"
              .formatted(table));
      own.execute(
          create,
          """
          ALTER TABLE %1$s ADD UNIQUE (n) INCLUDE (id) DEFERRABLE, ADD CHECK (n > 0), ADD EXCLUDE (n WITH =);
          CREATE INDEX "%1$s ?" ON %1$s (length(note) DESC) WITH (fillfactor = 50) WHERE n <> 7
          """
              .formatted(table));
    }
    own.execute(
        """
        COMMENT ON INDEX made_noted_pkey IS 'mine'; ALTER INDEX made_tuned_pkey SET (fillfactor = 60);
        CREATE TABLE made_child (id int REFERENCES made_referenced)
        """);
    List<String> before = own.query(parts);
    String newest = own.value("SELECT 'made_child'::regclass::oid");

    cluster.publish();
    Child applier = cluster.apply("r", own);
    primary.execute("UPDATE made SET note = 'later' WHERE id = 1");
    cluster.await("r");

    Contents.of(primary, own).assertEqual();
    assertThat(applier.log()).doesNotContain("WARN", "ERROR");
    assertThat(own.query(parts)).isEqualTo(before);
    assertThat(
            own.query(
                "SELECT relname FROM pg_class WHERE relkind = 'r' AND relname LIKE 'made%' AND oid > "
                    + newest))
        .containsExactly("made");
  }

  @Test
  void aCopyUnderARuleResumesAndStoresNothingThatTheRuleHides() {
    primary.execute(ITEMS, EVENTS, "ANALYZE");
    // Its own types have these rows staged as text.
    replica.execute("CREATE TABLE events (n bigint, tags text[], size int)");
    cluster.publish();
    String rules =
        """
        rules:
          items: {where: n = 0 AND id % 2 = 0, set: {note: "'masked'", listed: "'{}'::jsonb ? note"}}
          events: {where: n % 2 = 0, drop: [note], set: {size: length(note)}}
        """;
    // Each table has eight slices, and the larger comes first.
    killAfterSlices(4, rules);
    primary.execute(
        "UPDATE events SET note = 'x' WHERE n % 500 = 2; UPDATE events SET n = n + 1 WHERE n % 500 = 3",
        "ALTER TABLE events ADD extra int DEFAULT 7");
    assertThat(killAfterSlices(8, rules)).contains("the copy of public.events goes on from");
    assertThat(
            replica
                .query("SELECT oid::regclass FROM pg_class WHERE relname ~ '^replica_copy_'")
                .stream()
                .flatMap(table -> replica.query("TABLE " + table).stream())
                .toList()
                .toString())
        .contains("masked")
        .doesNotContain(primary.value("SELECT md5('2')"));

    primary.execute(
        "UPDATE items SET n = 1 WHERE id % 1000 = 2; UPDATE items SET id = -id - 1 WHERE id % 1000 = 3",
        "ALTER TABLE items ADD extra int DEFAULT 7");
    Child second = Cluster.streaming(cluster.configured("r", replica, rules));
    cluster.await("r");

    assertThat(second.log())
        .contains("the copy of public.items goes on from")
        .doesNotContain("starts again", "ERROR");
    Contents.of(primary, replica)
        .queries(
            "SELECT id, n, 'masked', false, extra FROM items WHERE n = 0 AND id % 2 = 0",
            "SELECT id, n, note, listed, extra FROM items")
        .assertEqual();
    Contents.of(primary, replica)
        .queries(
            "SELECT n, tags, length(note), extra FROM events WHERE n % 2 = 0",
            "SELECT n, tags, size, extra FROM events")
        .assertEqual();
  }

  private String killAfterSlices(int slices, String rules) {
    Child applier =
        cluster
            .configured("r", replica, rules)
            .args("--copy-workers", "1")
            .javaOpts("-Dpgwarren.pause-at=applier.after-slice:" + slices)
            .start();
    applier.awaitLog("paused at");
    applier.kill();
    return applier.log();
  }

  @Test
  void adoptionMovesOnlyWhatDiffersAndSoDoesAnInterruptedCapture() throws SQLException {
    String named = "ALTER TABLE events ADD source regclass DEFAULT 'items'";
    primary.execute(ITEMS, EVENTS, named, "ANALYZE");
    Child publisher = cluster.publish();
    Db fresh = rig.replica();
    linked.apply("fresh", fresh).terminate();
    long whole = link.received();

    replica.execute(
        ITEMS,
        EVENTS,
        named,
        """
        UPDATE items SET note = 'stale' WHERE id = 7; DELETE FROM items WHERE id = 59000;
        INSERT INTO events SELECT * FROM events WHERE n = 9 LIMIT 1; UPDATE events SET note = '' WHERE n = 0
        """);
    Logs.assertStops(cluster.applier("r", replica).start(), 1, "already has rows", "--adopt");
    Child applier = linked.applier("r", replica, "--adopt").start();
    applier.await(
        "streaming",
        Duration.ofMinutes(2),
        () -> {
          if (primary.number("SELECT sum(n) FROM items") < 5 && replica.number(STAGED) > 0) {
            primary.execute(
                "UPDATE items SET n = n + 1 WHERE id = (SELECT 1 + (random() * 50000)::int)");
          }
          return applier.log().contains("is streaming");
        });
    cluster.await("r");
    Contents.of(primary, replica).assertEqual();
    assertThat(applier.log()).contains("are made equal to those of");
    assertThat(link.received() - whole).isLessThan(whole / 20);

    primary.execute(
        "ALTER TABLE events ALTER note SET COMPRESSION pglz, ALTER tags SET COMPRESSION pglz");
    cluster.await("r");
    assertThat(publisher.log()).doesNotContain("will copy");

    long before = link.received();
    primary.execute(
        "ALTER TABLE items DISABLE TRIGGER USER; UPDATE items SET n = -1 WHERE id = 8; ALTER TABLE items ENABLE TRIGGER USER");
    publisher.awaitLog("will copy public.items again");
    Contents.of(primary, replica).tables("items").awaitEqual();
    assertThat(link.received() - before).isLessThan(whole / 40);
  }

  @Test
  void eachEndCopiesWithTheLastReleaseAndCompressesOnlyWithItsOwn() {
    primary.execute(ITEMS, "CREATE TABLE small AS SELECT 1 AS n");
    Child released = cluster.publisher("*.*").from(Release.V0_1_0).start();
    linked.apply("new", replica, "--compress").terminate();
    Contents.of(primary, replica).assertEqual();
    long json = link.received();
    released.terminate();

    cluster.publish();
    Db old = rig.replica();
    Cluster.streaming(cluster.applier("old", old).from(Release.V0_1_0));
    Contents.of(primary, old).assertEqual();

    // A reader whose snapshot is older than some slices must not come to see the others.
    Db distant = rig.replica();
    Child applier =
        linked
            .applier("distant", distant, "--compress")
            .javaOpts("-Dpgwarren.pause-at=applier.after-slice:3")
            .start();
    applier.awaitLog("paused at");
    applier.kill();
    try (Connection reader = distant.connect();
        Statement statement = reader.createStatement()) {
      statement.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
      linked.apply("distant", distant, "--compress");
      assertThat(statement.executeQuery("SELECT FROM items").next()).isFalse();
    } catch (SQLException e) {
      throw new AssertionError(e);
    }
    Contents.of(primary, distant).assertEqual();
    assertThat(link.received() - json).isLessThan(json / 3);
  }
}
