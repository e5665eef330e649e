package dev.pgwarren.e2e.relay;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.nio.file.Path;
import java.util.List;
import java.util.function.BooleanSupplier;

/** A running relay whose route {@code feed} sends the schema {@code public} to one consumer. */
final class Feed {
  static final String SNAPSHOT = "snapshot: true, body: change";

  final Db db;
  final FeedConsumer consumer;
  private final Rig rig;
  private final Path file;
  private Child relay;
  private int mark;

  /**
   * Starts the relay.
   *
   * @param keys more keys of the route, in YAML's flow style
   * @param others more routes, each in that style
   */
  Feed(Rig rig, Db db, String keys, String... others) throws Exception {
    this.rig = rig;
    this.db = db;
    consumer = FeedConsumer.byId(rig);
    db.execute("CREATE TABLE marks (id int PRIMARY KEY)");
    String routes =
        "routes: [{name: feed, tables: [public.*], exchange: %s, %s}, %s]"
            .formatted(consumer.exchange(), keys, String.join(", ", others));
    file = rig.file(consumer.exchange() + ".yaml", Relays.HEAD + routes);
    relay = Relays.ready(command("relay"));
  }

  /** A command that takes the relay's file. */
  Launch command(String name) {
    return rig.pgwarren(name, "-c", file.toString())
        .env("DATABASE_URL", db.url())
        .env("BROKER_URL", rig.broker().url());
  }

  Child relay() {
    return relay;
  }

  void stop() {
    assertThat(relay.terminate()).isZero();
    Relays.awaitGone(db);
  }

  void start() {
    relay = Relays.ready(command("relay"));
  }

  void awaitEqual(String... tables) {
    consumer.awaitEqual(relay, db, tables);
  }

  void await(String goal, BooleanSupplier condition) {
    relay.await(goal, FeedConsumer.PATIENCE, condition);
  }

  /** Returns once the consumer has all that the relay knows it has to send. */
  void drain() {
    String idle = "SELECT waiting + snapshot_tables FROM pgwarren.route_status WHERE name = 'feed'";
    await("work off its backlog", () -> db.number(idle) == 0);
    db.execute("INSERT INTO marks VALUES (" + ++mark + ")");
    String row = "{\"id\":" + mark + "}";
    await(
        "send a mark",
        () -> consumer.messages("marks").stream().anyMatch(m -> m.body().contains(row)));
  }

  /** Runs the statements, and returns a table's messages from then until the consumer is equal. */
  List<FeedMessage> messagesOf(String table, String... statements) {
    awaitEqual(table);
    drain();
    int earlier = consumer.messages(table).size();
    db.execute(statements);
    awaitEqual(table);
    drain();
    return consumer.messages(table).stream().skip(earlier).toList();
  }
}
