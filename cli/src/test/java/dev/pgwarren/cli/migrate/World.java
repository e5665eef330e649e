package dev.pgwarren.cli.migrate;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.cli.failover.SwitchPlanner;
import dev.pgwarren.cli.migrate.MigrationPlanner.Action;
import dev.pgwarren.cli.migrate.MigrationPlanner.Facts;
import dev.pgwarren.cli.migrate.MigrationPlanner.Replica;
import dev.pgwarren.cli.migrate.MigrationPlanner.Request;
import dev.pgwarren.cli.migrate.MigrationPlanner.Side;
import dev.pgwarren.cli.migrate.MigrationPlanner.Step;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Two databases and a pooler, on which the real planners' steps are run. Each {@code commit} is one
 * transaction or one command of a hook, and a run can be killed before any of them.
 */
final class World {
  static final class Db {
    Replica replica = Replica.NONE;
    boolean capture;
    boolean fenced;
    boolean sealed;
    boolean noted;

    boolean clean() {
      return replica == Replica.NONE && !capture && !fenced && !sealed && !noted;
    }

    boolean takesWrites() {
      return !fenced && replica != Replica.FOLLOWING;
    }
  }

  private static final class Killed extends RuntimeException {
    private static final long serialVersionUID = 1L;

    Killed() {
      super(null, null, false, false);
    }
  }

  final Db old = new Db();
  final Db next = new Db();
  boolean recorded;
  @Nullable End closedOn;
  boolean paused;
  End application = End.OLD;
  @Nullable End fed;

  private int life;

  Db db(End end) {
    return end == End.OLD ? old : next;
  }

  Facts facts() {
    return new Facts(recorded, closedOn, side(old), side(next));
  }

  /** Returns false if it was killed, which it is after this many commits. */
  boolean run(Request request, int commits) {
    life = commits;
    fed = null;
    Set<Step> done = EnumSet.noneOf(Step.class);
    try {
      for (Action action : MigrationPlanner.plan(facts(), request)) {
        if (action.step() != Step.ABORT_SWITCH && action.step() != Step.COMPLETE_SWITCH) {
          assertThat(paused).as("the pooler is paused during %s", action).isFalse();
          assertThat(db(application).takesWrites()).as("writes during %s", action).isTrue();
        }
        if (action.step() == Step.SWITCH) {
          assertThat(done).contains(Step.COPY, Step.CARRY, Step.VERIFY, Step.ASK);
        }
        perform(action.step(), action.to());
        done.add(action.step());
      }
      return true;
    } catch (Killed e) {
      return false;
    }
  }

  private void perform(Step step, End to) {
    Db target = db(to);
    Db source = db(to.other());
    SwitchPlanner.Facts found =
        new SwitchPlanner.Facts(target.noted, target.replica == Replica.PROMOTED);
    switch (step) {
      case ABORT_SWITCH, COMPLETE_SWITCH -> switchTo(to, SwitchPlanner.settle(found));
      case SWITCH -> switchTo(to, SwitchPlanner.promote(found));
      case RECORD -> commit(() -> recorded = true);
      case COPY, FEED -> {
        assertThat(application).as("changes flow away from the application").isNotEqualTo(to);
        assertThat(target.replica).isNotEqualTo(Replica.PROMOTED);
        assertThat(source.sealed).isFalse();
        commit(() -> source.capture = true);
        commit(() -> target.replica = Replica.FOLLOWING);
        fed = to;
      }
      case CHECK, CARRY, VERIFY, ANALYZE, ASK -> commit(() -> {});
      case CLOSE -> {
        assertThat(application).isNotEqualTo(to);
        commit(() -> closedOn = to.other());
      }
      case CLEAN_OLD -> clean(old, () -> {});
      case CLEAN_NEW ->
          clean(
              next,
              () -> {
                recorded = false;
                closedOn = null;
              });
    }
  }

  private void switchTo(End to, List<SwitchPlanner.Step> steps) {
    Db target = db(to);
    Db source = db(to.other());
    for (SwitchPlanner.Step step : steps) {
      switch (step) {
        case PREPARE -> {
          commit(() -> removeCapture(target));
          commit(() -> target.capture = true);
          commit(() -> target.fenced = true);
        }
        case BEFORE_SWITCH -> {
          commit(() -> source.noted = false);
          commit(() -> target.noted = true);
          commit(() -> paused = true);
        }
        case COMMIT -> {
          commit(() -> source.fenced = true);
          commit(() -> source.sealed = true);
          commit(() -> target.replica = Replica.PROMOTED);
        }
        case OPEN -> commit(() -> target.fenced = false);
        case AFTER_SWITCH -> {
          commit(() -> application = to);
          commit(() -> paused = false);
          commit(() -> target.noted = false);
        }
        case REJOIN -> commit(() -> source.replica = Replica.FOLLOWING);
        case UNDO -> {
          commit(() -> removeCapture(target));
          commit(() -> source.sealed = false);
          commit(() -> source.fenced = false);
        }
        case ON_ABORT -> {
          commit(() -> paused = false);
          commit(() -> target.noted = false);
        }
      }
    }
  }

  private void clean(Db db, Runnable withItsState) {
    commit(() -> removeCapture(db));
    commit(() -> db.replica = db.replica == Replica.NONE ? Replica.NONE : Replica.PROMOTED);
    commit(
        () -> {
          db.replica = Replica.NONE;
          db.noted = false;
          withItsState.run();
        });
  }

  private static void removeCapture(Db db) {
    db.capture = false;
    db.fenced = false;
    db.sealed = false;
  }

  private void commit(Runnable change) {
    if (life-- == 0) {
      throw new Killed();
    }
    change.run();
    assertThat(paused || db(application).takesWrites())
        .as("the application sees no error")
        .isTrue();
    if (recorded && closedOn == null && next.replica != Replica.NONE) {
      assertThat(old.takesWrites() && next.takesWrites()).as("both take writes").isFalse();
    }
  }

  private static Side side(Db db) {
    return new Side(db.replica, db.sealed, db.noted);
  }
}
