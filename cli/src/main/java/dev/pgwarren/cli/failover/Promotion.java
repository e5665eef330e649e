package dev.pgwarren.cli.failover;

import dev.pgwarren.applier.postgres.admin.Handover;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.process.FaultPoint;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.publisher.admin.Deadline;
import dev.pgwarren.publisher.admin.Pauses;
import dev.pgwarren.publisher.admin.Replicas;
import dev.pgwarren.publisher.failover.NewPrimary;
import dev.pgwarren.publisher.failover.OldPrimary;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Makes a replica the primary, in steps that {@link Switchover} runs.
 *
 * <pre>
 * 1. prepare   replica: capture is installed behind a fence that only its applier passes
 * 2. drain     old primary: fenced, then sealed once the replica has everything (planned only)
 * 3. commit    replica, one transaction: its applier is fenced and its ancestor recorded
 * 4. open      replica: batch 0 is cut, and the fence comes down
 * 5. rejoin    old primary: given the state of a replica at its own last batch (planned only)
 * </pre>
 *
 * <p>Writes pause from 2 to 4. Before 3, an interruption leaves the old primary fenced, and the
 * promotion can be run again or undone. After 3 it can only be run again, which does what is left.
 * At no point do both databases take writes.
 */
public final class Promotion {
  /**
   * What came of it.
   *
   * @param pauseSeconds how long neither database took writes; planned promotions only
   * @param behind the replicas that had not yet reached the batch
   */
  public record Result(
      String name,
      boolean planned,
      long batch,
      String batchTime,
      @Nullable Double pauseSeconds,
      @Nullable Long sequencesMoved,
      List<String> behind) {}

  private final String name;
  private final String stream;
  private final Session session;
  private final Handover handover;
  private final NewPrimary successor;
  private final @Nullable OldPrimary old;
  private @Nullable Long sequencesMoved;
  private long fencedAt;
  private @Nullable Double pause;
  private boolean mayHaveCommitted;

  public Promotion(String name, String stream, Session replica, @Nullable Session primary) {
    this.name = name;
    this.stream = stream;
    session = replica;
    handover = new Handover(replica, stream);
    successor = new NewPrimary(replica);
    old = primary == null ? null : new OldPrimary(primary);
  }

  /** Refuses what cannot be promoted, and returns where the replica stands. */
  Handover.PromotionState examine(boolean force) throws SQLException {
    Handover.PromotionState now = handover.read(name);
    if (now.promoted()) {
      return now;
    }
    if (now.partial() && !force) {
      throw Failure.of(
              Condition.PARTIAL_REPLICA,
              "replica \"" + name + "\" lacks tables, rows or values that the primary has")
          .detail("it is filtered or masked, or the primary excludes columns")
          .hint("promote a full replica, or accept the loss with --force");
    }
    if (old == null && !now.unready().isEmpty() && !force) {
      throw Failure.of(
              Condition.PARTIAL_REPLICA,
              "replica \"" + name + "\" has not finished copying " + now.unready())
          .hint("promote another replica, or accept these tables as they are with --force");
    }
    if (old != null) {
      old.requireFollowedBy(name, now.position());
      new Pauses(old.session()).requireNone(old.nameOf(stream, name));
      if (!new Replicas(old.session()).reachable(old.nameOf(stream, name))) {
        throw Failure.of(
                Condition.UNREACHABLE,
                "a planned promotion needs the publisher and the replica's applier running")
            .hint("start them or, if the primary is lost, promote without --primary");
      }
    }
    return now;
  }

  /** As {@link #examine}, but a refusal is part of the answer. */
  public Readiness rehearse(boolean force) throws SQLException {
    if (handover.read(name).promoted()) {
      throw Failure.of(Condition.PROMOTED, "replica \"" + name + "\" is already the primary");
    }
    try {
      examine(force);
    } catch (Failure e) {
      return readiness(e.text());
    }
    return readiness(null);
  }

  Readiness readiness(@Nullable String refusal) throws SQLException {
    return old == null
        ? Readiness.of(name, name, handover, null, refusal)
        : Readiness.of(name, old.nameOf(stream, name), handover, old.session(), refusal);
  }

  /** Whether the replica is promoted. A commit that a lost session has in flight is waited for. */
  boolean committed() throws SQLException {
    session.update("SELECT FROM pgwarren.position WHERE stream = ? FOR SHARE", stream);
    return handover.read(name).promoted();
  }

  /** Whether {@link #commit} got so far that its failure proves nothing. */
  boolean mayHaveCommitted() {
    return mayHaveCommitted;
  }

  void prepare(Supplier<Deadline> timeout) throws SQLException {
    successor.prepare(stream, handover.read(name).relations(), timeout.get());
    if (old != null) {
      old.leaveWal(timeout.get());
      new Replicas(old.session()).awaitUnlessStopped(old.nameOf(stream, name), timeout.get());
    }
  }

  void open(Deadline deadline) throws SQLException {
    if (mayHaveCommitted || successor.unopened()) {
      successor.open(deadline);
    }
    if (mayHaveCommitted && old != null) {
      pause = Math.round((System.nanoTime() - fencedAt) / 1e6) / 1e3;
    }
  }

  Result rejoin() throws SQLException {
    handover.tidy();
    Handover.PromotionState end = handover.read(name);
    List<String> behind = new ArrayList<>();
    if (old != null && old.endedAt(end.position())) {
      new Handover(old.session(), stream).begin(end.position(), old.catalog());
      old.others(old.nameOf(stream, name), end.position().batch())
          .forEach((other, arrived) -> behind.addAll(arrived ? List.of() : List.of(other)));
    }
    return new Result(
        name,
        old != null,
        end.position().batch(),
        end.time().toString(),
        pause,
        sequencesMoved,
        behind);
  }

  void undo(Deadline deadline) throws SQLException {
    Handover.PromotionState now = handover.read(name);
    if (now.promoted()) {
      throw Failure.of(
              Condition.PROMOTED,
              "replica \"" + name + "\" is already the primary, which cannot be undone")
          .hint(
              "run the promotion again to finish it; to go back, let the old primary rejoin and promote that");
    }
    if (old != null) {
      old.requireFollowedBy(name, now.position());
    }
    // Without its capture the replica cannot be promoted, so only then may the old primary open.
    successor.abandon(deadline);
    if (old != null) {
      old.reopen();
    }
  }

  /**
   * @param rejoinsAs the old primary's name as a replica, for which the log is then kept
   * @param drained the caller's work, once the replica has everything
   */
  void commit(Deadline deadline, @Nullable String rejoinsAs, Session.Work drained)
      throws SQLException {
    fencedAt = System.nanoTime();
    Position last = old == null ? null : old.drain(old.nameOf(stream, name), deadline);
    drained.run();
    // A migration may have arrived since the preparation.
    successor.capture(handover.read(name).relations(), deadline);
    List<String> others =
        new ArrayList<>(old == null ? List.of() : old.others(old.nameOf(stream, name), 0).keySet());
    if (rejoinsAs != null) {
      others.add(rejoinsAs);
    }
    Map<String, Long> pauses = old == null ? Map.of() : new Pauses(old.session()).all();
    session.transaction(
        () -> {
          session.execute("SET LOCAL synchronous_commit = on");
          handover.end();
          Handover.PromotionState now = handover.read(name);
          if (last != null && !last.equals(now.position())) {
            throw Failure.of(Condition.MOVED, "the replica is not at the primary's last batch")
                .hint("run the promotion again");
          }
          if (old == null) {
            sequencesMoved = handover.advanceSequences(now.relations());
          }
          // No other replica equals one that was filtered, masked or half copied.
          boolean whole = !now.partial() && now.unready().isEmpty();
          Position at = now.position();
          successor.descendFrom(
              whole ? at : new Position(at.history(), at.batch(), ""), now.identity(), others);
          new Pauses(session).inherit(pauses);
          mayHaveCommitted = true;
        });
    FaultPoint.reach("promote.after-commit");
  }
}
