package dev.pgwarren.applier.plan;

import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.common.wire.Position;
import java.time.Duration;
import java.util.List;
import java.util.Set;

/** The one thing that an applier does next. {@link ApplyPlanner} says when. */
public sealed interface Action {
  record AwaitPublisher() implements Action {}

  /** Fails the attempt. {@link ApplyPlanner#afterFailure} says what follows. */
  record Stop(Failure cause) implements Action {}

  record Exit(Failure cause) implements Action {}

  /** Reports the replica as stopped, and leaves it alone for this long. */
  record BackOff(Failure cause, Duration delay) implements Action {}

  /** Claims the replica again, for a new attempt. */
  record Retry() implements Action {}

  /** Stands still for a pause. */
  record Hold(UpstreamStatus upstream) implements Action {}

  /** Begins an attempt, by bringing the tables in line with the settings. */
  record Reconcile() implements Action {}

  /** Looks after the jobs, and then does what {@link ApplyPlanner#next} says. */
  record Work(UpstreamStatus upstream) implements Action {}

  /**
   * Starts from a primary's whole catalog.
   *
   * @param keepsRows whether that primary began with what this replica holds; if not, every table
   *     is copied
   */
  record Bootstrap(String history, boolean keepsRows) implements Action {}

  /** Applies what follows {@code from}, up to the batch {@code limit} at most. */
  record Apply(Position from, long limit) implements Action {}

  /**
   * Marks tables as needing a copy.
   *
   * @param resumes whether that gets the replica past what stopped it
   */
  record Invalidate(Set<Long> tables, boolean resumes) implements Action {}

  record StartCopy(List<TableState> tables) implements Action {}

  /** Asks the primary for a snapshot to compare these tables with. */
  record StartComparison(Order order, List<TableState> tables) implements Action {}

  /**
   * Compares a stranded replica, where it stands, with the primary of this history as that is now.
   */
  record CompareStranded(Order order, String history) implements Action {}

  /** Asks the primary for a snapshot to compare the ranges that are due with. */
  record StartVerifying() implements Action {}

  /** Ends a comparison whose batch is lost or, for other work, one that no command waits for. */
  record GiveWay() implements Action {}

  /** Takes the replica's snapshot, now that it is at the batch of the primary's. */
  record BeginComparison() implements Action {}

  /** Answers with the objects that differ from the primary's. */
  record CompareObjects(Order order) implements Action {}

  record AwaitJob() implements Action {}

  /** Takes in what a job that has ended has committed. */
  record CollectJob() implements Action {}

  /** Carries out a resync of this many tables by the given action, and answers it. */
  record Resync(Order order, int tables, Action by) implements Action {}

  /** Sets rejected rows aside until the replica has resumed. */
  record Skip(Order order) implements Action {}

  record Answer(Order order, Outcome outcome) implements Action {}
}
