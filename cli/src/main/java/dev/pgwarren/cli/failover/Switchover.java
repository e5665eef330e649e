package dev.pgwarren.cli.failover;

import dev.pgwarren.cli.failover.Hooks.Hook;
import dev.pgwarren.cli.failover.SwitchPlanner.Facts;
import dev.pgwarren.cli.failover.SwitchPlanner.Step;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.FaultPoint;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.publisher.admin.Deadline;
import dev.pgwarren.publisher.failover.OldPrimary;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Carries out the steps of {@link SwitchPlanner}: a {@link Promotion} with the user's hooks round
 * it. Whatever fails, it leaves one database taking writes if it can. The caller holds the {@link
 * SwitchLock}.
 */
public final class Switchover {
  private static final Logger LOG = LoggerFactory.getLogger(Switchover.class);
  private static final StoredNote<Owed> NOTE = new StoredNote<>("promoted", Owed.class);
  private static final Duration TIDYING = Duration.ofMinutes(1);

  /**
   * What is switched.
   *
   * @param primary null if it is lost
   * @param rejoinsAs the name under which the old primary will follow, if that is known. Such a
   *     switch is noted even if it has no hooks
   * @param timeout bounds each wait, and so the pause
   */
  public record Settings(
      String name,
      String stream,
      Database replica,
      @Nullable Database primary,
      @Nullable String rejoinsAs,
      Duration timeout) {}

  /**
   * The caller's own work. What either part throws gives the switch up.
   *
   * @param caughtUp runs before the first hook
   * @param drained runs in the pause, when the old primary's last change has arrived
   */
  public record Work(Session.Work caughtUp, Session.Work drained) {
    static final Work NONE = new Work(() -> {}, () -> {});
  }

  /**
   * A switch that has been made.
   *
   * @param hookFailure how --after-switch failed, if it did
   */
  public record Outcome(Promotion.Result result, @Nullable Failure hookFailure) {}

  /** Which hooks the next run must be given, if this one is killed. */
  record Owed(boolean afterSwitch, boolean onAbort) {}

  private final Settings settings;
  private final Hooks hooks;
  private @Nullable Failure hookFailure;
  private boolean afterSwitchRan;

  public Switchover(Settings settings, Hooks hooks) {
    this.settings = settings;
    this.hooks = hooks.between(settings.primary(), settings.replica());
  }

  /** Whether a switch to this database was begun, and its last hook has not succeeded. */
  public static boolean owesHook(Session replica) throws SQLException {
    return NOTE.read(replica).isPresent();
  }

  /** Finishes an interrupted switch that had committed, and gives up one that had not. */
  public Optional<Outcome> settle() throws SQLException {
    return attempt(SwitchPlanner::settle, Work.NONE, new Shutdown());
  }

  /** Switches. A request to stop gives the switch up, unless it has committed. */
  public Outcome run(Work work, Shutdown stop) throws SQLException {
    return attempt(SwitchPlanner::promote, work, stop).orElseThrow();
  }

  private Optional<Outcome> attempt(Function<Facts, List<Step>> planner, Work work, Shutdown stop)
      throws SQLException {
    Step reached = null;
    boolean inDoubt = false;
    boolean begun = false;
    try (Session replica = settings.replica().open("command");
        Session primary = openPrimary();
        Shutdown.Registration onStop = stop.onRequest(() -> cut(primary))) {
      Promotion promotion = new Promotion(settings.name(), settings.stream(), replica, primary);
      for (Step step : planner.apply(facts(promotion, replica))) {
        reached = step;
        begun |= step == Step.PREPARE;
        try {
          if (step == Step.REJOIN) {
            return Optional.of(new Outcome(promotion.rejoin(), hookFailure));
          }
          perform(step, promotion, replica, primary, work, stop);
        } finally {
          inDoubt = promotion.mayHaveCommitted();
        }
      }
      return Optional.empty();
    } catch (SQLException | RuntimeException e) {
      if (!begun) {
        throw e;
      } else if (!inDoubt) {
        giveUp(reached != Step.PREPARE);
        throw e;
      }
      Optional<Outcome> outcome = resolve(e);
      if (outcome.isEmpty()) {
        throw e;
      }
      return outcome;
    }
  }

  private Facts facts(Promotion promotion, Session replica) throws SQLException {
    Optional<Owed> owed = NOTE.read(replica);
    boolean promoted = promotion.committed();
    Hook hook = promoted ? Hook.AFTER_SWITCH : Hook.ON_ABORT;
    if (owed.filter(each -> promoted ? each.afterSwitch() : each.onAbort()).isPresent()
        && !hooks.has(hook)) {
      throw Failure.usage("an interrupted switch still owes --" + hook.text())
          .detail("until that has run, the application may be held up")
          .hint("give the same hooks as before, or go without: --" + hook.text() + " true");
    }
    return new Facts(owed.isPresent(), promoted);
  }

  private void perform(
      Step step,
      Promotion promotion,
      Session replica,
      @Nullable Session primary,
      Work work,
      Shutdown stop)
      throws SQLException {
    switch (step) {
      case PREPARE -> {
        promotion.prepare(this::deadline);
        work.caughtUp().run();
      }
      case BEFORE_SWITCH -> {
        if (primary != null) {
          NOTE.remove(primary); // A hook that failed when that one was promoted is owed no longer.
        }
        if (settings.rejoinsAs() != null || !hooks.flags().isEmpty()) {
          NOTE.write(replica, new Owed(hooks.has(Hook.AFTER_SWITCH), hooks.has(Hook.ON_ABORT)));
        }
        hooks.run(Hook.BEFORE_SWITCH, settings.timeout(), stop);
      }
      case COMMIT -> promotion.commit(deadline(), settings.rejoinsAs(), work.drained());
      case OPEN -> promotion.open(deadline());
      case AFTER_SWITCH -> afterSwitch(replica);
      case UNDO -> promotion.undo(deadline());
      case ON_ABORT -> {
        LOG.warn("an interrupted switch is given up: the old primary takes writes again");
        hooks.run(Hook.ON_ABORT);
        FaultPoint.reach("switch.hook-ran");
        NOTE.remove(replica);
      }
      case REJOIN -> throw new IllegalStateException("that is the last step");
    }
    FaultPoint.reach("switch." + step.name().toLowerCase(Locale.ROOT));
  }

  // One that has failed stays owed, so that the next run tries it again, but need not be given.
  private void afterSwitch(Session replica) throws SQLException {
    try {
      if (!afterSwitchRan) {
        afterSwitchRan = true;
        hooks.run(Hook.AFTER_SWITCH);
      }
    } catch (Failure e) {
      hookFailure =
          e.detail(
                  "THE SWITCH STANDS: only "
                      + settings.replica()
                      + " takes writes,\nand the application may be held up, or still on the old primary")
              .hint("finish the hook's work by hand, or mend it and run this command again");
    }
    FaultPoint.reach("switch.hook-ran");
    if (hookFailure == null) {
      NOTE.remove(replica);
    } else {
      NOTE.write(replica, new Owed(false, false));
    }
  }

  /**
   * After a failure that certainly came before the commit. Either server may be the cause, so each
   * part is tried by itself, and the application is let go first.
   */
  private void giveUp(boolean pastPreparation) {
    boolean settled = true;
    if (pastPreparation) {
      settled = tryTo("open the old primary again", this::reopen);
      settled &= tryTo("resume the application", () -> hooks.run(Hook.ON_ABORT));
    }
    boolean nothingOwed = settled;
    tryTo(
        "take the replica's preparation back",
        () -> {
          try (Session replica = settings.replica().open("command")) {
            new Promotion(settings.name(), settings.stream(), replica, null)
                .undo(new Deadline(TIDYING));
            if (nothingOwed) {
              NOTE.remove(replica);
            }
          }
        });
  }

  private void reopen() throws SQLException {
    try (Session primary = openPrimary()) {
      if (primary != null) {
        new OldPrimary(primary).reopen();
        LOG.warn("nothing has changed: the old primary takes writes again");
      }
    }
  }

  /** After a failure that may have come after the commit. Only the replica knows. */
  private Optional<Outcome> resolve(Exception cause) {
    LOG.warn("the switch was interrupted: {}", Faults.describe(cause));
    try {
      return settle();
    } catch (SQLException e) {
      throw Failure.of(Condition.UNREACHABLE, "the switch is unfinished, and may have committed")
          .detail(Faults.describe(e) + "\nthe old primary stays fenced, and a hook may be owed")
          .hint("run the same command again as soon as both servers answer");
    }
  }

  private static boolean tryTo(String what, Session.Work work) {
    try {
      work.run();
      return true;
    } catch (SQLException | Failure e) {
      LOG.error("cannot {}; run the same command again: {}", what, Faults.describe(e));
      return false;
    }
  }

  private @Nullable Session openPrimary() throws SQLException {
    return settings.primary() == null ? null : settings.primary().open("command");
  }

  private static void cut(@Nullable Session primary) {
    if (primary != null) {
      primary.abort();
    }
  }

  private Deadline deadline() {
    return new Deadline(settings.timeout());
  }
}
