package dev.pgwarren.e2e.relay;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.host.Needs;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** No value ends the relay or holds up later rows. Each case needs a database of its own kind. */
class FeedValuesIT {
  @RegisterExtension final Rig rig = new Rig();

  @Test
  void aVirtualGeneratedColumnHasItsValue() throws Exception {
    Db db = rig.own(PostgresServer.builder().binaries(Binaries.V18).start()).createDatabase("shop");
    db.execute(
        """
        CREATE TABLE t (id int PRIMARY KEY, n int, twice int GENERATED ALWAYS AS (n * 2) VIRTUAL);
        CREATE TABLE parted (LIKE t INCLUDING ALL) PARTITION BY RANGE (id);
        CREATE TABLE part PARTITION OF parted DEFAULT;
        INSERT INTO t VALUES (1, 1), (2, 2); INSERT INTO parted VALUES (1, 1), (2, 2)
        """);
    Feed feed = new Feed(rig, db, Feed.SNAPSHOT);
    feed.drain();

    for (String table : List.of("t", "parted")) {
      db.execute(
          "INSERT INTO " + table + " VALUES (3, 3)", "UPDATE " + table + " SET n = 5 WHERE id = 1");
    }
    feed.awaitEqual("t", "parted");
  }

  @Test
  void jsonWithAnEscapeThatLatin1LacksArrivesAsItIs() throws Exception {
    Db db = database("LATIN1");
    String insert = "INSERT INTO t VALUES (%d, '{\"\\u4e2d\": \"\\u4e2d é\"}')";
    db.execute("CREATE TABLE t (id int PRIMARY KEY, doc json, n int)", insert.formatted(1));
    Feed feed = new Feed(rig, db, Feed.SNAPSHOT);

    db.execute(
        insert.formatted(2),
        "UPDATE t SET n = 1; UPDATE t SET n = 2",
        "UPDATE t SET id = 3 WHERE id = 1");
    feed.awaitEqual("t");
    assertThat(feed.consumer.messages("t"))
        .allMatch(message -> message.body().contains("{\"\\u4e2d\": \"\\u4e2d é\"}"));
    assertThat(db.query("SELECT error FROM pgwarren.dead_letter")).isEmpty();
  }

  @Test
  void aKeyInTheBacklogMayFailACheckThatItsDomainGotLater() throws Exception {
    Db db = rig.primary();
    db.execute("CREATE DOMAIN code AS int; CREATE TABLE t (id code PRIMARY KEY, n int)");
    Feed feed = new Feed(rig, db, Feed.SNAPSHOT);
    feed.drain();
    feed.stop();

    db.execute(
        "INSERT INTO t VALUES (-1, 0), (1, 0); UPDATE t SET n = 1; DELETE FROM t WHERE id = -1",
        "ALTER DOMAIN code ADD CHECK (VALUE > 0)");
    feed.start();
    feed.awaitEqual("t");
    assertThat(db.query("SELECT error FROM pgwarren.dead_letter")).isEmpty();
  }

  @Test
  void aStatementThatStopsAtARowLimitIsSent() throws Exception {
    Db db = withExtension("plpython3u");
    db.execute(
        "CREATE TABLE t (id int PRIMARY KEY, state text); INSERT INTO t VALUES (1, 'open'), (2, 'open')");
    Feed feed = new Feed(rig, db, Feed.SNAPSHOT);
    feed.drain();

    String limited = "DO LANGUAGE plpython3u $$ plpy.execute(\"%s RETURNING id\", 1) $$";
    db.execute(
        limited.formatted("INSERT INTO t VALUES (3, 'open')"),
        limited.formatted("DELETE FROM t WHERE id = 2"));
    feed.awaitEqual("t");
  }

  @Test
  void aValueWhoseCastToJsonFailsComesAsItsText() throws Exception {
    Db db = withExtension("postgis");
    String insert =
        "INSERT INTO t VALUES (%d, 'CIRCULARSTRING(0 0, 1 1, 2 0)'), (%d, 'POINT(1 2)')";
    db.execute(
        "CREATE TABLE t (id int PRIMARY KEY, shape geometry, n int)", insert.formatted(1, 2));
    Feed feed = new Feed(rig, db, Feed.SNAPSHOT);

    db.execute(
        insert.formatted(3, 4), "UPDATE t SET n = 1 WHERE id > 2; UPDATE t SET n = 2 WHERE id > 2");
    feed.awaitEqual("t");
    assertThat(db.query("SELECT error FROM pgwarren.dead_letter")).isEmpty();
  }

  @Test
  void aByteThatUtf8LacksMakesADeadLetterOnEveryKindOfRoute() throws Exception {
    Db db = database("WIN1252");
    db.execute(
        "CREATE TABLE notes (id int PRIMARY KEY, note text)",
        "INSERT INTO notes VALUES (1, 'é'), (4710, chr(129)), (2, '€')");
    FeedConsumer rows = FeedConsumer.byId(rig);
    FeedConsumer events = FeedConsumer.byId(rig);
    Feed feed =
        new Feed(
            rig,
            db,
            "snapshot: true",
            "{name: rows, table: notes, exchange: %s}".formatted(rows.exchange()),
            "{name: events, event: noted, exchange: %s}".formatted(events.exchange()));
    feed.drain();

    db.execute(
        "INSERT INTO notes VALUES (3, 'é'), (4711, chr(129)), (4, '€')",
        "INSERT INTO notes VALUES (5, 'later')",
        "SELECT pgwarren.emit('noted', 'é'), pgwarren.emit('noted', chr(129)), pgwarren.emit('noted', 'later')");
    feed.drain();

    assertThat(feed.consumer.messages("notes"))
        .extracting(message -> message.json().path("id").asInt())
        .containsExactly(1, 2, 3, 4, 5);
    assertThat(rows.awaitBodies(feed.relay(), 3))
        .containsExactly(
            "{\"id\":3,\"note\":\"é\"}",
            "{\"id\":4,\"note\":\"€\"}",
            "{\"id\":5,\"note\":\"later\"}");
    assertThat(events.awaitBodies(feed.relay(), 2)).containsExactly("é", "later");
    feed.await(
        "keep four dead letters",
        () -> db.number("SELECT count(*) FROM pgwarren.dead_letter") >= 4);
    assertThat(db.query("SELECT route, error, origin FROM pgwarren.dead_letter ORDER BY route, id"))
        .satisfiesExactly(
            letter -> assertThat(letter).startsWith("events|"),
            letter -> assertThat(letter).startsWith("feed|").contains("notes", "4710"),
            letter -> assertThat(letter).startsWith("feed|").contains("notes", "4711"),
            letter -> assertThat(letter).startsWith("rows|").contains("notes", "4711"));
  }

  private Db database(String encoding) {
    PostgresServer server = Shared.primaryServer();
    Db db = server.createDatabase(Shared.uniqueName("encoded"), PostgresServer.SUPERUSER, encoding);
    rig.own(() -> server.dropDatabase(db.name()));
    return db;
  }

  private Db withExtension(String name) {
    Db db =
        rig.own(PostgresServer.builder().binaries(Binaries.INSTALLED).start())
            .createDatabase("shop");
    Needs.that(
        db.number("SELECT count(*) FROM pg_available_extensions WHERE name = '" + name + "'") > 0,
        name);
    db.execute("CREATE EXTENSION " + name);
    return db;
  }
}
