package dev.pgwarren.cli.relay;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.cli.admin.Timeout;
import dev.pgwarren.cli.config.ConfigOption;
import dev.pgwarren.cli.config.Flags;
import dev.pgwarren.cli.config.Layers;
import dev.pgwarren.cli.report.Amounts;
import dev.pgwarren.cli.report.Output;
import dev.pgwarren.cli.report.Printable;
import dev.pgwarren.cli.yaml.Node;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.publisher.admin.Deadline;
import dev.pgwarren.relay.route.Destination;
import dev.pgwarren.relay.route.Route;
import dev.pgwarren.relay.route.Source;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/** {@code pgwarren snapshot}. */
@Command(
    name = "snapshot",
    description = {
      "Send a change feed's existing rows to one queue, for a new consumer.",
      "Bind the queue to the feed's exchange first. Other consumers get none of it."
    },
    footer = {
      "  pgwarren snapshot -c relay.yaml --queue search",
      "  pgwarren snapshot -c relay.yaml --queue search --route feed --tables orders"
    })
public final class SnapshotCommand implements Callable<Integer> {
  private static final int LONGEST_QUEUE_NAME = 255;

  @Spec CommandSpec command = CommandSpec.create();

  @Option(names = "--queue", paramLabel = "NAME", description = "The consumer's queue.")
  @Nullable String queue;

  @Option(
      names = "--route",
      paramLabel = "NAME",
      description = "The feed, if the file has several.")
  @Nullable String route;

  @Option(names = "--no-wait", description = "Return once the snapshot has been asked for.")
  boolean noWait;

  @Mixin final Flags.Tables tables = new Flags.Tables();
  @Mixin final Flags.Primary primary = new Flags.Primary();
  @Mixin final Flags.Broker broker = new Flags.Broker();
  @Mixin final Timeout timeout = new Timeout();
  @Mixin final Output output = new Output();
  @Mixin final ConfigOption config = new ConfigOption();

  /** {@code done} is false where the command did not wait. */
  record Sent(String route, String queue, long tables, boolean done) {}

  @Override
  public Integer call() throws SQLException, IOException, TimeoutException {
    Layers layers = config.layers();
    if (layers.file().isEmpty()) {
      throw Failure.usage("snapshot needs the relay's config file").hint("name it with -c");
    }
    String target = queue(layers.get("queue"));
    Route feed = feed(RelayFile.routes(layers, config.file()), layers.get("route"));
    if (!(feed.source() instanceof Source.Tables source)) {
      throw Failure.usage(feed.label() + " is not a change feed")
          .hint("only a route with `tables` has snapshots");
    }
    if (!(feed.destination() instanceof Destination.Exchange exchange)) {
      throw Failure.usage(feed.label() + " does not send to an exchange")
          .hint("to send a table through the route again, call pgwarren.resend_table");
    }
    TablePatterns patterns = config.settings().tables();
    Deadline deadline = timeout.start(config.settings(), Duration.ZERO);
    QueueCheck.require(exchange.broker(), target);

    try (Session session = feed.database().open("command")) {
      QueueSnapshot snapshot = new QueueSnapshot(session, feed, target);
      long count =
          patterns.isAll() ? snapshot.request() : snapshot.request(source.tables(), patterns);
      await(snapshot, feed, deadline);
      output.print(
          new Sent(feed.name(), target, count, !noWait),
          () ->
              "%s %s %s to queue %s"
                  .formatted(
                      feed.label(),
                      noWait ? "will send" : "has sent",
                      Amounts.count(count, "table"),
                      target));
    }
    return 0;
  }

  private void await(QueueSnapshot snapshot, Route feed, Deadline deadline) throws SQLException {
    boolean warned = false;
    while (snapshot.pending()) {
      if (!warned && !snapshot.served()) {
        warned = true;
        command
            .commandLine()
            .getErr()
            .println(
                Printable.text("no relay serves " + feed.label() + "; the snapshot waits for one"));
      }
      if (noWait) {
        return;
      }
      deadline.rest(
          "the snapshot", () -> "the request stands, and a relay of the route carries it out");
    }
  }

  private static String queue(Node given) {
    String name = given.text("");
    if (name.isEmpty()) {
      throw Failure.usage("--queue is missing").hint("name the queue that the consumer reads");
    }
    if (name.getBytes(UTF_8).length > LONGEST_QUEUE_NAME) {
      throw given.error("a queue's name has at most " + LONGEST_QUEUE_NAME + " bytes");
    }
    return name;
  }

  private static Route feed(List<Route> routes, Node name) {
    List<Route> feeds =
        routes.stream().filter(each -> each.source() instanceof Source.Tables).toList();
    List<Route> chosen =
        name.isPresent()
            ? routes.stream().filter(each -> each.name().equals(name.text())).toList()
            : feeds;
    if (chosen.size() == 1) {
      return chosen.get(0);
    }
    if (feeds.isEmpty()) {
      throw Failure.usage("the file has no change feed")
          .hint("only a route with `tables` has snapshots");
    }
    String names = "its feeds are: " + String.join(", ", feeds.stream().map(Route::name).toList());
    if (!name.isPresent()) {
      throw Failure.usage("the file has several change feeds")
          .detail(names)
          .hint("choose one with --route");
    }
    throw chosen.isEmpty()
        ? Failure.usage("the file has no route named " + name.text()).hint(names)
        : Failure.usage("several databases have a route named " + name.text())
            .hint("pass a file that has only one of them");
  }
}
