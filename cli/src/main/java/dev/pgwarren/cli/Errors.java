package dev.pgwarren.cli;

import dev.pgwarren.cli.report.Printable;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.text.Nearest;
import java.sql.SQLException;
import java.util.Collection;
import java.util.List;
import org.slf4j.LoggerFactory;
import picocli.CommandLine;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.UnmatchedArgumentException;

/** Prints whatever ends a command as one message, with no stack trace and no password. */
final class Errors {
  private Errors() {}

  /** Returns the exit code. */
  static int print(Exception error, CommandLine command) {
    Failure failure = error instanceof Failure known ? known : explain(error);
    command.getErr().println("error: " + Printable.text(failure.text()));
    // The manual lists failures by this name.
    if (failure == error && failure.exitCode() == 1) {
      command.getErr().println("  condition: " + failure.condition());
    }
    return failure.exitCode();
  }

  static int usage(ParameterException error) {
    CommandSpec command = error.getCommandLine().getCommandSpec();
    String help = "see " + command.qualifiedName() + " --help";
    Failure failure;
    if (error instanceof UnmatchedArgumentException unmatched) {
      failure = unknown(unmatched.getUnmatched(), command, help);
    } else if (error.getCause() instanceof Failure cause) {
      failure = cause;
    } else {
      // The parser quotes what it was given, which may be a URL.
      String message = String.valueOf(error.getMessage());
      failure = Failure.usage(message.replaceAll("(?s)(://|password\\s*=).*", "$1...")).hint(help);
    }
    return print(failure, error.getCommandLine());
  }

  private static Failure unknown(List<String> words, CommandSpec command, String help) {
    String word = words.isEmpty() ? "" : words.get(0).split("=", 2)[0];
    boolean flag = word.startsWith("-");
    if (!word.matches("[\\w-]+") || (!flag && command.subcommands().isEmpty())) {
      return Failure.usage("an argument belongs to no flag")
          .hint("put a value with spaces or * in quotes; " + help);
    }
    Collection<String> known =
        flag ? command.optionsMap().keySet() : command.subcommands().keySet();
    return Failure.usage("unknown " + (flag ? "flag " : "command ") + word)
        .hint(Nearest.didYouMean(word, known).orElse(help));
  }

  private static Failure explain(Exception error) {
    LoggerFactory.getLogger(Errors.class).debug("the command failed", error);
    if (error instanceof SQLException
        || Faults.isTransient(error)
        || Faults.replyCode(error) != 0) {
      return Failure.of(Condition.FAILED, Faults.describe(error));
    }
    StackTraceElement[] stack = error.getStackTrace();
    return Failure.of(Condition.INTERNAL, "internal error: " + error)
        .detail(stack.length == 0 ? null : "in " + stack[0])
        .hint("this is a bug; PGWARREN_LOG_LEVEL=debug prints the details for a report");
  }
}
