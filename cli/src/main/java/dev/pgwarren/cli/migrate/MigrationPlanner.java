package dev.pgwarren.cli.migrate;

import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Decides what is left of a migration, from what the two databases hold. It does no I/O.
 *
 * <pre>
 *   nothing --CHECK, RECORD--&gt; on OLD --COPY ... SWITCH--&gt; on NEW, FEED
 *                               FEED &lt;--COPY ... SWITCH--  (--back)
 *   either --CLOSE, CLEAN_OLD, CLEAN_NEW--&gt; nothing        (--finish)
 * </pre>
 *
 * <p><b>What survives a kill</b> is the {@link MigrationRecord}, each database's state as a replica
 * and as a primary, and the note of a hook that is owed. No step is recorded as done. Which one is
 * the primary follows from who is promoted and who is sealed, so it cannot disagree with the
 * fences. The steps before a switch are harmless to repeat, and a copy goes on by itself.
 *
 * <p>Every plan begins by settling a switch that was interrupted, so that the application waits no
 * longer than it must.
 *
 * <p><b>A race.</b> Removing the state from one database destroys the evidence of which is the
 * primary. So CLOSE first writes that into the record, which goes last.
 */
final class MigrationPlanner {
  enum Request {
    FORWARD,
    BACK,
    FINISH
  }

  enum Step {
    ABORT_SWITCH,
    COMPLETE_SWITCH,
    CHECK,
    RECORD,
    COPY,
    CARRY,
    VERIFY,
    ANALYZE,
    ASK,
    SWITCH,
    FEED,
    CLOSE,
    CLEAN_OLD,
    CLEAN_NEW
  }

  /** A database's state as a replica of the stream. */
  enum Replica {
    NONE,
    FOLLOWING,
    PROMOTED
  }

  /**
   * @param sealed whether its history as a primary has been ended for a switch
   * @param owesHook whether a switch to it has been noted
   */
  record Side(Replica replica, boolean sealed, boolean owesHook) {}

  /**
   * @param closedOn the primary, once --finish has begun
   */
  record Facts(boolean recorded, @Nullable End closedOn, Side old, Side next) {
    Side of(End end) {
      return end == End.OLD ? old : next;
    }
  }

  /**
   * @param to where changes go in this step: the database that is switched to, or fed. For the
   *     steps of --finish, the one that is not the primary
   */
  record Action(Step step, End to) {}

  private static final List<Step> APPROACH =
      List.of(Step.COPY, Step.CARRY, Step.VERIFY, Step.ANALYZE, Step.ASK, Step.SWITCH);

  private MigrationPlanner() {}

  /** Throws {@link Failure} for a request that does not fit. */
  static List<Action> plan(Facts facts, Request request) {
    List<Action> plan = new ArrayList<>();
    if (!facts.recorded() && request == Request.FINISH) {
      return plan;
    } else if (facts.closedOn() != null && request != Request.FINISH) {
      throw Failure.usage("this migration is half removed")
          .hint("run it with --finish again, which does the rest");
    }
    End primary = primary(facts);
    End other = primary.other();
    if (!facts.recorded() && (facts.old().sealed() || facts.old().replica() == Replica.FOLLOWING)) {
      throw Failure.of(
              Condition.NOT_A_PRIMARY, "the old database is a replica, or has been replaced")
          .hint("give --primary the database that takes the application's writes");
    } else if (!facts.recorded()) {
      add(plan, End.NEW, List.of(Step.CHECK, Step.RECORD));
    } else if (facts.closedOn() == null) {
      settle(facts, primary, plan);
    }
    if (request == Request.FINISH) {
      add(plan, other, List.of(Step.CLOSE, Step.CLEAN_OLD, Step.CLEAN_NEW));
      return plan;
    }
    End goal = request == Request.BACK ? End.OLD : End.NEW;
    if (request == Request.BACK && !hasSwitched(facts)) {
      // Even so, the application must not be left waiting.
      if (facts.recorded() && !plan.isEmpty()) {
        return plan;
      }
      throw Failure.usage("there has been no switch, so there is no way back to take")
          .hint("the old database is still the primary; --finish gives a migration up");
    }
    if (primary != goal) {
      add(plan, goal, APPROACH);
    }
    plan.add(new Action(Step.FEED, goal.other()));
    return plan;
  }

  /** The database that takes the application's writes, or will once a switch is settled. */
  static End primary(Facts facts) {
    if (facts.closedOn() != null) {
      return facts.closedOn();
    } else if (facts.next().replica() != Replica.PROMOTED) {
      return End.OLD;
    } else if (!facts.recorded()) {
      throw Failure.of(Condition.PROMOTED, "the new database has already been promoted")
          .hint("check --primary and --replica; pgwarren sync feeds an old primary from a new one");
    } else if (facts.old().replica() == Replica.FOLLOWING || facts.old().sealed()) {
      return End.NEW;
    } else if (facts.old().replica() == Replica.PROMOTED && facts.next().sealed()) {
      return End.OLD;
    }
    throw Failure.of(Condition.PROMOTED, "both databases take writes")
        .detail("one was promoted without the other being fenced")
        .hint(
            "stop the writes to one, save them with pgwarren rescue, and then pgwarren uninstall");
  }

  /** Whether the new database has ever been the primary. */
  static boolean hasSwitched(Facts facts) {
    return facts.recorded()
        && (facts.next().replica() == Replica.PROMOTED
            || facts.old().replica() == Replica.PROMOTED);
  }

  private static void settle(Facts facts, End primary, List<Action> plan) {
    Side other = facts.of(primary.other());
    if (other.replica() == Replica.FOLLOWING && other.owesHook()) {
      plan.add(new Action(Step.ABORT_SWITCH, primary.other()));
    } else if (facts.of(primary).owesHook()
        || (other.sealed() && other.replica() != Replica.FOLLOWING)) {
      plan.add(new Action(Step.COMPLETE_SWITCH, primary));
    }
  }

  private static void add(List<Action> plan, End to, List<Step> steps) {
    steps.forEach(step -> plan.add(new Action(step, to)));
  }
}
