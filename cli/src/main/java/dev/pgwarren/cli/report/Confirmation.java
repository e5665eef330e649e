package dev.pgwarren.cli.report;

import dev.pgwarren.applier.policy.Replacement;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.PrintWriter;
import java.nio.charset.StandardCharsets;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/** The mixin of a destructive command: {@code --yes}, which no variable or file can set. */
public final class Confirmation {
  @Spec(Spec.Target.MIXEE)
  CommandSpec command = CommandSpec.create();

  @Option(
      names = {"-y", "--yes"},
      description = "Do not ask for confirmation.")
  boolean yes;

  /** Says what is about to happen, on standard error, and returns only if the user agrees. */
  public void confirm(String plan) {
    PrintWriter err = command.commandLine().getErr();
    err.println(Printable.text(plan.stripTrailing()));
    err.flush();
    if (yes) {
      return;
    }
    // A script's open but silent input must not leave the command waiting for ever.
    if (System.console() == null && !inputIsWaiting()) {
      throw unanswered();
    }
    err.print("Continue? [y/N] ");
    err.flush();
    if (!answer().strip().matches("(?i)y|yes")) {
      throw Failure.of(Condition.DECLINED, "nothing was changed");
    }
  }

  /** Whether {@code --yes} was given, or there is a terminal to ask on. */
  public boolean answerable() {
    return yes || System.console() != null;
  }

  /** Asks before a replica's rows are replaced, where that is possible. */
  public void approve(Replacement replacement) {
    if (answerable()) {
      confirm(replacement.text());
    } else {
      replacement.approveUnattended();
    }
  }

  /** For what overwrites only a replica's rows: a person is asked, and a script is not. */
  public void confirmOnTerminal(String plan) {
    if (System.console() != null) {
      confirm(plan);
    }
  }

  private static boolean inputIsWaiting() {
    try {
      return System.in.available() > 0;
    } catch (IOException e) {
      return false;
    }
  }

  private static String answer() {
    try {
      String line =
          new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8)).readLine();
      if (line == null) {
        throw unanswered();
      }
      return line;
    } catch (IOException e) {
      throw unanswered();
    }
  }

  private static Failure unanswered() {
    return Failure.usage("this needs a confirmation, so nothing was changed")
        .hint("run it on a terminal, or add --yes");
  }
}
