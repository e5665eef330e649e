package dev.pgwarren.e2e.relay;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.postgres.Db;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * A column that the publisher excludes leaves through no route, though the relay's file is silent.
 */
class ExcludedByPublisherIT {
  private static final String USERS =
      "CREATE TABLE users (id int PRIMARY KEY, hash text DEFAULT 'hush', n int)";

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void underAPublisherOfAnotherRole() throws Exception {
    Db db = rig.plainPrimary();
    db.execute(USERS, "INSERT INTO users (id) VALUES (1)");
    publish(db.asSuperuser());
    db.asSuperuser().execute("GRANT USAGE, CREATE ON SCHEMA pgwarren TO " + db.role().name());
    FeedConsumer rows = FeedConsumer.byId(rig);
    Feed feed = feed(db, rows);
    feed.drain();

    assertNothingLeaks(feed, rows);
    assertThat(feed.consumer.ops("users")).contains("snapshot");
  }

  @Test
  void underAPublisherThatStartsAfterTheRelay() throws Exception {
    Db db = rig.plainPrimary();
    db.execute(USERS);
    FeedConsumer rows = FeedConsumer.byId(rig);
    Feed feed = feed(db, rows);
    feed.drain();
    publish(db);

    assertNothingLeaks(feed, rows);
  }

  private void publish(Db db) {
    Cluster.publishing(
        new Cluster(rig, db).publisher("public.users", "--exclude-columns", "public.users.hash"));
  }

  private Feed feed(Db db, FeedConsumer rows) throws Exception {
    return new Feed(
        rig,
        db,
        Feed.SNAPSHOT,
        "{name: rows, table: users, exchange: %s}".formatted(rows.exchange()));
  }

  private static void assertNothingLeaks(Feed feed, FeedConsumer rows) {
    feed.db.execute("INSERT INTO users (id) VALUES (2)", "UPDATE users SET n = 7 WHERE id = 2");
    feed.await(
        "send the update",
        () -> feed.consumer.messages("users").stream().anyMatch(m -> m.body().contains("\"n\":7")));

    assertThat(feed.consumer.messages("users"))
        .extracting(FeedMessage::body)
        .noneMatch(body -> body.contains("hush") || body.contains("hash"));
    assertThat(rows.awaitBodies(feed.relay(), 2))
        .containsExactly("{\"id\":2,\"n\":null}", "{\"id\":2,\"n\":7}");
  }
}
