package dev.pgwarren.cli.sync;

import dev.pgwarren.applier.ApplierSettings;
import dev.pgwarren.cli.config.Settings;
import dev.pgwarren.common.catalog.ObjectScope;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.common.transport.Peer;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.publisher.admin.Deadline;
import dev.pgwarren.publisher.admin.Pauses;
import dev.pgwarren.publisher.admin.Replicas;
import dev.pgwarren.publisher.registry.Requests;
import dev.pgwarren.publisher.stream.StreamStore;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import org.slf4j.LoggerFactory;

/**
 * The wait of {@code sync --once}. Unlike {@code wait}, it gives up on a replica that cannot go on,
 * as nobody watches a cron job, and it believes only the reports of this run's appliers: a record
 * from an earlier one says nothing of a database that has been replaced since.
 */
final class CatchUp {
  private static final Duration PATIENCE = Duration.ofSeconds(30);
  private static final String ARRIVED =
      """
      SELECT batch >= ? AND state = 'streaming' AND needs IS NOT NULL AND seen_at > ?::timestamptz
      FROM pgwarren.replica WHERE name = ?
      """;

  private final Session primary;
  private final String began;
  private final Health health;
  private final Deadline deadline;
  private final Ticker patience = Ticker.after(PATIENCE);

  /** Before the replication starts. */
  CatchUp(Session primary, Health health, Deadline deadline) throws SQLException {
    this.primary = primary;
    this.health = health;
    this.deadline = deadline;
    began = primary.text("SELECT now()");
  }

  /** A replica's name as its primary has it. */
  static String nameOf(ApplierSettings replica, Settings settings) {
    return replica.stream().equals(settings.choices().mainStream())
        ? replica.name()
        : new Peer(replica.name(), "").in(replica.stream()).name();
  }

  /** Returns the batch that the replicas have reached. */
  long await(Replication replication, Settings settings) throws SQLException {
    while (!replication.started()) {
      rest(replication, "the publisher");
    }
    long barrier = new Requests(primary).submit(Requests.BARRIER, null, List.of());
    long batch = outcome(replication, barrier, "the publisher").batch();
    Ticker listed = Ticker.after(Duration.ofSeconds(10));
    for (ApplierSettings replica : settings.localAppliers()) {
      String name = nameOf(replica, settings);
      boolean further = Peer.streamOf(name) != null;
      while (!primary.holds(ARRIVED, batch, began, name)) {
        if (further
            && listed.expired()
            && !new StreamStore(primary).names().contains(replica.stream())) {
          throw Failure.of(
                  Condition.STREAM_STOPPED, "the primary has no stream " + replica.stream())
              .hint("see which rows the query of for-each gives: pgwarren check");
        }
        new Pauses(primary).requireNone(name);
        if (replication.promoted(replica.name())) {
          throw Failure.of(Condition.PROMOTED, "replica \"" + name + "\" is now the primary")
              .hint("give its URL to --primary");
        }
        rest(replication, "replica " + name);
      }
      if (!further
          && settings.publishedObjects() == ObjectScope.ALL
          && replica.objects() == ObjectScope.ALL
          && replica.replica().other().isEmpty()) {
        awaitObjects(replication, name);
      }
    }
    return batch;
  }

  // Views, grants and the like follow the rows by a moment. Asking for a comparison brings them.
  private void awaitObjects(Replication replication, String name) throws SQLException {
    long order =
        new Replicas(primary).order(Order.Kind.VERIFY, name, TablePatterns.parse(Order.SCHEMA));
    var lacking = outcome(replication, order, "replica " + name).objects();
    if (lacking != null && !lacking.isEmpty()) {
      LoggerFactory.getLogger(CatchUp.class)
          .warn(
              "replica {} differs from the primary in objects besides its tables:\n{}",
              name,
              lacking.stream().map(each -> each.text().indent(2)).collect(Collectors.joining()));
    }
  }

  private Outcome outcome(Replication replication, long request, String from) throws SQLException {
    Optional<Outcome> outcome;
    while ((outcome = new Requests(primary).outcome(request)).isEmpty()) {
      rest(replication, from);
    }
    return Replicas.succeeded(outcome.get());
  }

  private void rest(Replication replication, String waitingFor) throws SQLException {
    if (!replication.running()) {
      throw Failure.of(Condition.FAILED, "stopped before the replicas had caught up")
          .hint("the same command goes on from here");
    }
    health.replicas().forEach(CatchUp::requireNotStopped);
    Map<String, String> problems = health.problems();
    problems.keySet().removeIf(part -> part.startsWith("broker") || part.equals("streams"));
    if (problems.isEmpty()) {
      patience.restart();
    } else if (patience.expired()) {
      throw Failure.of(
              Condition.UNREACHABLE, "gave up after " + PATIENCE.toSeconds() + " s of trouble")
          .detail(text(problems));
    }
    deadline.rest(
        waitingFor,
        () -> problems.isEmpty() ? "the same command goes on from here" : text(problems));
  }

  private static void requireNotStopped(String name, Health applier) {
    String reason = applier.problems().get("stopped");
    if (reason != null) {
      throw Failure.of(Condition.STOPPED, "replica \"" + name + "\" has stopped")
          .detail(reason)
          .hint("skip and resync need a sync that keeps running, without --once");
    }
  }

  private static String text(Map<String, String> problems) {
    return problems.entrySet().stream()
        .map(problem -> problem.getKey() + ": " + problem.getValue())
        .collect(Collectors.joining("\n"));
  }
}
