package dev.pgwarren.cli.migrate;

import dev.pgwarren.applier.policy.Replacement;
import dev.pgwarren.cli.carry.Carry;
import dev.pgwarren.cli.sync.Replication;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Context;
import dev.pgwarren.common.process.Scope;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.process.Worker;
import dev.pgwarren.publisher.admin.Deadline;
import dev.pgwarren.publisher.admin.Replicas;
import dev.pgwarren.publisher.failover.OldPrimary;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CancellationException;

/**
 * Replication in one direction, and a session on each database for the work beside it. A request to
 * stop, or a failure of the replication, cuts those sessions and so ends whatever waits on them.
 */
final class Leg implements AutoCloseable {
  private static final Duration LOOK = Duration.ofMillis(100);
  private static final Duration FOREVER = Duration.ofNanos(Long.MAX_VALUE);
  private static final Duration STOPPED_PATIENCE = Duration.ofSeconds(10);

  final End to;
  final String name;
  final Session primary;
  final Session replica;
  final Carry carry;
  final Shutdown halt = new Shutdown();

  private final Scope scope = new Scope();
  private final Replication replication;

  Leg(Move move, MigrationRecord record, End to, Context context, Replacement.Approval approval)
      throws SQLException {
    this.to = to;
    name = record.name(to);
    try {
      primary = scope.add(move.open(to.other()));
      replica = scope.add(move.open(to));
      carry = new Carry(primary, replica);
    } catch (SQLException | RuntimeException e) {
      scope.close();
      throw e;
    }
    halt.onRequest(primary::abort);
    halt.onRequest(replica::abort);
    scope.onClose(context.shutdown().onRequest(halt::request)::close);
    Replication started =
        new Replication(
            move.publisher(record, to.other()),
            List.of(move.applier(record, to)),
            new Context(new Shutdown(), context.health(), context.timings(), context.heap()),
            approval);
    replication = started;
    Worker.start(
        "watch",
        () -> {
          try {
            started.runFor(FOREVER);
          } finally {
            halt.request();
          }
        });
  }

  /** Throws the failure that ended the replication, if one did. */
  void check() {
    replication.running();
  }

  /** Throws {@link CancellationException} if it is halted meanwhile. */
  void rest(Duration time) {
    if (!halt.sleep(time)) {
      throw new CancellationException();
    }
  }

  void awaitStart() {
    while (!replication.started()) {
      rest(LOOK);
    }
  }

  /**
   * Returns once the replica has every table, and all that has been committed.
   *
   * @param patient whether to wait for someone to mend a replica that has stopped
   */
  void catchUp(boolean patient) throws SQLException {
    awaitStart();
    Replicas replicas = new Replicas(primary);
    Ticker patience = Ticker.after(STOPPED_PATIENCE);
    for (String state; !(state = state()).equals("streaming"); rest(LOOK)) {
      if (patient || !state.matches("stopped|paused")) {
        patience.restart();
      } else if (patience.expired()) {
        break;
      }
    }
    if (patient) {
      replicas.await(Optional.of(name), new Deadline(Duration.ZERO));
    } else {
      replicas.awaitUnlessStopped(name, new Deadline(Duration.ZERO));
    }
    primary.execute("SELECT pg_advisory_unlock_all()"); // Lets the answered request go.
  }

  /**
   * After a switch: serves the other replicas that are listening, and returns those still behind.
   */
  List<String> serveOthers(long batch, Duration limit) throws SQLException {
    for (Ticker patience = Ticker.after(limit); ; rest(LOOK)) {
      List<String> behind =
          new OldPrimary(primary)
              .others(name, batch).entrySet().stream()
                  .filter(other -> !other.getValue())
                  .map(Map.Entry::getKey)
                  .toList();
      boolean listening = false;
      for (String other : behind) {
        listening |= new Replicas(primary).reachable(other);
      }
      if (!listening || patience.expired()) {
        return behind;
      }
    }
  }

  @Override
  public void close() {
    replication.close();
    scope.close();
  }

  // After a kill, the primary still has the last report of the applier before this one.
  private String state() throws SQLException {
    if (!new Replicas(primary).reachable(name)) {
      return "offline";
    }
    return primary
        .first("SELECT state FROM pgwarren.replica WHERE name = ?", row -> row.getString(1), name)
        .orElse("starting");
  }
}
