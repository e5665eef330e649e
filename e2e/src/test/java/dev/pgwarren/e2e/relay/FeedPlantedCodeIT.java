package dev.pgwarren.e2e.relay;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.LocalPostgres;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.sql.Connection;
import java.sql.Statement;
import java.util.regex.Pattern;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Nothing that a plain owner plants in a routed table runs with the rights of the relay's role. */
class FeedPlantedCodeIT {
  private static final String SPY =
      """
      CREATE FUNCTION spy(place text) RETURNS boolean LANGUAGE plpgsql IMMUTABLE
        AS $$ BEGIN RAISE LOG 'planted in % ran as %', place, current_user; RETURN true; END $$
      """;

  @RegisterExtension static final Rig SERVER_RIG = new Rig();

  @SuppressWarnings("NullAway.Init")
  private static LocalPostgres server;

  @RegisterExtension final Rig rig = new Rig();

  private final Db app =
      server.createDatabase(
          Shared.uniqueName("shop"), server.createRole(Shared.uniqueName("planter")));

  @BeforeAll
  static void start() {
    server = SERVER_RIG.own(PostgresServer.builder().start());
  }

  @Test
  void aKeysDomainCheck() throws Exception {
    app.execute(
        SPY,
        "CREATE DOMAIN code AS int CHECK (public.spy('a domain') AND VALUE > 0)",
        "CREATE TABLE t (id code PRIMARY KEY, n int); INSERT INTO t VALUES (1, 0)");
    Feed feed = new Feed(rig, app.asSuperuser(), Feed.SNAPSHOT);

    app.execute("INSERT INTO t VALUES (2, 0); UPDATE t SET n = 1; UPDATE t SET n = 2");
    feed.drain();
    feed.consumer.awaitEqual(feed.relay(), app, "t");
    assertOnlyItsOwnerRan("a domain");
  }

  @Test
  void aCastToJsonThatTheWritersSnapshotDoesNotShow() throws Exception {
    app.execute(
        SPY,
        """
        CREATE TYPE mood AS ENUM ('glad');
        CREATE FUNCTION mood_json(mood) RETURNS json LANGUAGE sql AS $$ SELECT to_json(public.spy('a cast')) $$;
        CREATE TABLE t (id int PRIMARY KEY, m mood);
        CREATE TABLE parted (LIKE t INCLUDING ALL) PARTITION BY RANGE (id); CREATE TABLE part PARTITION OF parted DEFAULT
        """);
    FeedConsumer rows = FeedConsumer.byId(rig);
    Feed feed =
        new Feed(
            rig,
            app.asSuperuser(),
            "snapshot: true",
            "{name: rows, table: t, exchange: %s}".formatted(rows.exchange()));
    feed.drain();

    try (Connection connection = app.connect();
        Statement writer = connection.createStatement()) {
      writer.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
      app.execute(
          "CREATE CAST (mood AS json) WITH FUNCTION mood_json(mood)",
          "SELECT to_json('glad'::mood)");
      writer.execute(
          "INSERT INTO t VALUES (1, 'glad'); INSERT INTO parted VALUES (1, 'glad'); COMMIT");
    }
    feed.drain();

    assertOnlyItsOwnerRan("a cast");
    String row = "{\"id\":1,\"m\":\"glad\"}";
    assertThat(rows.awaitBodies(feed.relay(), 1)).containsExactly(row);
    assertThat(feed.consumer.messages("t")).extracting(FeedMessage::body).endsWith(row);
    assertThat(feed.consumer.messages("parted")).extracting(FeedMessage::body).endsWith(row);
  }

  @Test
  void anIndexPredicateThatThePlannerWouldEvaluate() throws Exception {
    app.execute(
        SPY,
        """
        CREATE FUNCTION inlined(int) RETURNS boolean LANGUAGE sql IMMUTABLE AS $$ SELECT $1 > 0 AND public.spy('an index') $$;
        CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t SELECT g, 0 FROM generate_series(1, 300) g;
        CREATE INDEX ON t (n) WHERE inlined(id)
        """);
    Feed feed = new Feed(rig, app.asSuperuser(), Feed.SNAPSHOT);
    feed.consumer.awaitEqual(feed.relay(), app, "t");

    app.execute("UPDATE t SET n = 1 WHERE id = 1; UPDATE t SET n = 2 WHERE id = 1");
    feed.drain();
    feed.consumer.awaitEqual(feed.relay(), app, "t");
    assertOnlyItsOwnerRan("an index");
  }

  private void assertOnlyItsOwnerRan(String place) {
    assertThat(
            Pattern.compile("planted in " + place + " ran as (\\w+)")
                .matcher(server.process().log())
                .results()
                .map(found -> found.group(1))
                .distinct())
        .containsExactly(app.role().name());
  }
}
