package dev.pgwarren.cli.migrate;

import dev.pgwarren.cli.carry.Lack;
import dev.pgwarren.cli.failover.Promotion;
import dev.pgwarren.cli.report.Confirmation;
import dev.pgwarren.cli.report.Output;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.process.Worker;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;

/**
 * All that a migration tells its user, and asks. Under {@code --json}, each report is one line: an
 * object whose one member says what it is.
 *
 * @param unattended whether {@code --yes} was given
 */
record Dialogue(Move move, Output output, Confirmation confirmation, boolean unattended) {
  void plan(Plan plan) {
    output.print(Map.of("plan", plan), plan::text);
  }

  void answer(Approach.Answer answer) {
    output.print(Map.of("answer", answer), answer::text);
  }

  /** Asks in the background, so that a signal is heeded meanwhile. */
  CompletableFuture<Boolean> askToSwitch(End to) {
    CompletableFuture<Boolean> agreed = new CompletableFuture<>();
    Worker.start(
        "question",
        () -> {
          try {
            confirmation.confirm(
                "Writes to %s will fail from now on, and %s will take them."
                    .formatted(move.database(to.other()), move.database(to)));
            agreed.complete(true);
          } catch (Failure declined) {
            agreed.complete(false);
          }
        });
    return agreed;
  }

  void following(End to, boolean ready) {
    output.print(
        Map.of("following", to),
        () ->
            ready
                ? "following; to switch, run the same command with --yes, which takes over from this one"
                : "following, and looking again every few seconds; mend the above, or name what to go without:"
                    + " --without NAME\nto switch then, run the same command with --yes, which takes over from this one");
  }

  void switched(End to, Promotion.Result result) {
    output.print(
        Map.of("switched", Map.of("to", to, "result", result)),
        () ->
            "switched: %s is the primary%s"
                .formatted(
                    move.database(to),
                    result.pauseSeconds() == null
                        ? ""
                        : "; writes paused for " + result.pauseSeconds() + " s"));
  }

  void lateLargeObjects(List<Lack> late) {
    output.print(
        Map.of("late_large_objects", late),
        () ->
            "WARNING: these differ after the switch, since no fence stops a write to a large object:\n"
                + String.join("", late.stream().map(lack -> lack.text().indent(2)).toList()));
  }

  void feeding(End to) {
    output.print(
        Map.of("feeding", to),
        () ->
            "feeding the %s database from the %s one, until this is stopped%nto switch back, run it %s --back; to end the migration, with --finish"
                .formatted(to.text(), to.other().text(), to == End.OLD ? "with" : "without"));
  }

  void finished(End primary, String text) {
    output.print(Map.of("finished", primary), () -> text);
  }
}
