package dev.pgwarren.cli;

import picocli.AutoComplete;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Spec;

/** {@code pgwarren completion}. */
@Command(
    name = "completion",
    description = "Print a completion script for bash and zsh.",
    footer = "  source <(pgwarren completion)")
final class CompletionCommand implements Runnable {
  @Spec CommandSpec command = CommandSpec.create();

  @Override
  public void run() {
    command
        .commandLine()
        .getOut()
        .println(AutoComplete.bash("pgwarren", command.root().commandLine()));
  }
}
