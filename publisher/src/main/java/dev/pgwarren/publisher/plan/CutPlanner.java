package dev.pgwarren.publisher.plan;

/**
 * Decides which snapshots become batches. {@code BatchCutter} carries out each {@link Step}, shows
 * it the result, and asks again.
 *
 * <pre>
 *            +-- no batch yet, or an inspection is wanted --&gt; INSPECT --&gt; CUT or REST
 *   begin ---+                                                 ^  |
 *            +-- otherwise --&gt; SURVEY -- the catalog changed --+  +-- DDL is under way: wanted again
 *            |                    +--&gt; CUT if it found changes, else REST
 *            +-- the primary has ended --&gt; REST
 * </pre>
 *
 * <p><b>The rule.</b> A snapshot in which the catalog has changed is never cut from a survey: its
 * batch must carry the definitions, which only an inspection finds.
 *
 * <p><b>What survives a crash</b> is the batches. A new planner begins with an inspection, so it
 * needs nothing from the one before.
 *
 * <p><b>A race.</b> A copy's reader takes its snapshot just after a migration commits. That
 * snapshot cannot be a batch, so it is refused, and the next step inspects. The applier asks again
 * once it has the new catalog.
 */
public final class CutPlanner {
  // Statements that change nothing leave only marks, which no batch needs until they add up.
  private static final long IDLE_MARK_BYTES = 16 << 10;

  public enum Step {
    /** The newest batch holds all that there is. */
    REST,
    /** Measure the log up to a new snapshot. */
    SURVEY,
    /** Describe the catalog at a new snapshot. */
    INSPECT,
    /** Store that snapshot as the next batch. */
    CUT
  }

  private volatile boolean inspectionWanted = true;
  private volatile boolean ended;

  /** Whether a promotion has ended this primary's history. */
  public void ended(boolean value) {
    ended = value;
  }

  /** Has the next cut look at the whole catalog. */
  public void inspectSoon() {
    inspectionWanted = true;
  }

  public Step begin() {
    if (ended) {
      return Step.REST;
    }
    return inspectionWanted ? inspect() : Step.SURVEY;
  }

  public Step surveyed(LogDelta delta) {
    if (delta.catalogChanged()) {
      return inspect();
    }
    return !delta.size().empty() || delta.size().bytes() > IDLE_MARK_BYTES ? Step.CUT : Step.REST;
  }

  /**
   * A batch with DDL is cut even if it is empty, or its events would call for an inspection for
   * ever.
   *
   * @param defines whether it is the first batch, or any definition differs from the newest's
   */
  public Step inspected(LogDelta delta, boolean defines) {
    return defines || delta.catalogChanged() || !delta.size().empty() ? Step.CUT : Step.REST;
  }

  /**
   * For a reader's snapshot, which must close a batch: REST if it equals the newest, and INSPECT if
   * it must be refused.
   */
  public Step surveyedFor(LogDelta delta) {
    if (delta.catalogChanged()) {
      inspectSoon();
      return Step.INSPECT;
    }
    return delta.size().empty() && !ended ? Step.REST : Step.CUT;
  }

  private Step inspect() {
    inspectionWanted = false;
    return Step.INSPECT;
  }
}
