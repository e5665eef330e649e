package dev.pgwarren.cli.failover;

import java.util.ArrayList;
import java.util.List;

/**
 * Decides the steps of a switch from what the two databases hold. It does no I/O.
 *
 * <pre>
 * PREPARE        replica: capture is installed behind a fence, and it catches up
 * BEFORE_SWITCH  replica: a hook is noted as owed; then --before-switch runs
 * COMMIT         old primary: fenced and drained; replica: promoted, in one transaction
 * OPEN           replica: its fence comes down
 * AFTER_SWITCH   --after-switch runs; then the note is removed
 * REJOIN         old primary: given the state of a replica at its own last batch
 *
 * UNDO           replica: capture is removed; old primary: its fence comes down
 * ON_ABORT       --on-abort runs; then the note is removed
 * </pre>
 *
 * <p><b>What survives a kill</b> is the note, and whether the replica is promoted. Together they
 * say which hook is owed. The note is written before the first hook and removed after the last, so
 * a hook may run twice, and is never left out. At no point do both databases take writes.
 */
public final class SwitchPlanner {
  /** Each is harmless to repeat. */
  public enum Step {
    PREPARE,
    BEFORE_SWITCH,
    COMMIT,
    OPEN,
    AFTER_SWITCH,
    REJOIN,
    UNDO,
    ON_ABORT
  }

  /**
   * What the replica holds.
   *
   * @param noted whether a hook is owed
   */
  public record Facts(boolean noted, boolean promoted) {}

  private SwitchPlanner() {}

  /** The steps after which one database takes writes and no hook is owed. They begin nothing. */
  public static List<Step> settle(Facts facts) {
    if (facts.promoted()) {
      return facts.noted()
          ? List.of(Step.OPEN, Step.AFTER_SWITCH, Step.REJOIN)
          : List.of(Step.OPEN, Step.REJOIN);
    }
    return facts.noted() ? List.of(Step.UNDO, Step.ON_ABORT) : List.of();
  }

  /** The steps after which the replica is the primary. */
  public static List<Step> promote(Facts facts) {
    List<Step> steps = new ArrayList<>(settle(facts));
    if (!facts.promoted()) {
      steps.addAll(List.of(Step.PREPARE, Step.BEFORE_SWITCH, Step.COMMIT));
      steps.addAll(settle(new Facts(true, true)));
    }
    return steps;
  }
}
