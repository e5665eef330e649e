package dev.pgwarren.cli;

import dev.pgwarren.cli.admin.ForgetCommand;
import dev.pgwarren.cli.admin.PauseCommand;
import dev.pgwarren.cli.admin.ResumeCommand;
import dev.pgwarren.cli.admin.ResyncCommand;
import dev.pgwarren.cli.admin.SkipCommand;
import dev.pgwarren.cli.admin.SqlCommand;
import dev.pgwarren.cli.admin.StatusCommand;
import dev.pgwarren.cli.admin.UninstallCommand;
import dev.pgwarren.cli.admin.VerifyCommand;
import dev.pgwarren.cli.admin.WaitCommand;
import dev.pgwarren.cli.check.CheckCommand;
import dev.pgwarren.cli.config.Caller;
import dev.pgwarren.cli.failover.PromoteCommand;
import dev.pgwarren.cli.migrate.MigrateCommand;
import dev.pgwarren.cli.relay.RelayCommand;
import dev.pgwarren.cli.relay.SnapshotCommand;
import dev.pgwarren.cli.replicate.ApplyCommand;
import dev.pgwarren.cli.replicate.PublishCommand;
import dev.pgwarren.cli.report.Printable;
import dev.pgwarren.cli.rescue.RescueCommand;
import dev.pgwarren.cli.sync.SyncCommand;
import java.io.PrintWriter;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Objects;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;

/** The {@code pgwarren} program. A command gives its examples as its footer. */
@Command(
    name = "pgwarren",
    description =
        "Replicates PostgreSQL tables, directly or through RabbitMQ, and relays database events.",
    footer = {
      "  pgwarren sync --primary postgres://db1/shop --replica postgres://db2/shop",
      "  pgwarren publish --primary postgres://db1/shop --broker amqp://mq \\",
      "      --tables 'public.*'",
      "  pgwarren apply --name standby --replica postgres://db2/shop --broker amqp://mq",
      "  pgwarren apply --help"
    })
public final class Main {
  private static final List<Class<?>> COMMANDS =
      List.of(
          SyncCommand.class,
          MigrateCommand.class,
          PublishCommand.class,
          ApplyCommand.class,
          RelayCommand.class,
          SnapshotCommand.class,
          CheckCommand.class,
          StatusCommand.class,
          WaitCommand.class,
          VerifyCommand.class,
          ResyncCommand.class,
          SkipCommand.class,
          PauseCommand.class,
          ResumeCommand.class,
          PromoteCommand.class,
          RescueCommand.class,
          ForgetCommand.class,
          UninstallCommand.class,
          SqlCommand.class,
          DemoCommand.class,
          CompletionCommand.class);

  private Main() {}

  public static void main(String[] args) {
    PrintWriter out = new PrintWriter(System.out, true, StandardCharsets.UTF_8);
    PrintWriter err = new PrintWriter(System.err, true, StandardCharsets.UTF_8);
    System.setErr(Printable.lines(System.err));
    String level = System.getenv().getOrDefault("PGWARREN_LOG_LEVEL", "");
    if (!level.isEmpty()) {
      System.setProperty("org.slf4j.simpleLogger.log.dev.pgwarren", level);
    }
    System.exit(run(Caller.shell(), out, err, args));
  }

  /** Runs one command, and returns its exit code. */
  public static int run(Caller caller, PrintWriter out, PrintWriter err, String... args) {
    CommandLine line = commandLine(args).setOut(out).setErr(err);
    caller.attachTo(line.getCommandSpec());
    if (args.length == 0) {
      line.usage(err);
      return CommandLine.ExitCode.USAGE;
    }
    int code = line.execute(args);
    out.flush();
    err.flush();
    return code;
  }

  /** Describing every command is slow, so a command line that names one gets only that one. */
  static CommandLine commandLine(String... args) {
    CommandLine line = new CommandLine(new Main());
    List<Class<?>> named =
        COMMANDS.stream()
            .filter(each -> args.length > 0 && each != CompletionCommand.class)
            .filter(each -> each.getAnnotation(Command.class).name().equals(args[0]))
            .toList();
    (named.isEmpty() ? COMMANDS : named).forEach(line::addSubcommand);
    CommandLine help = new CommandLine(new CommandLine.HelpCommand());
    line.addSubcommand(help);
    help.getCommandSpec()
        .usageMessage()
        .header(new String[0])
        .description("Show a command's help.")
        .footer("  pgwarren help publish");
    style(line.getCommandSpec());
    return line.setExpandAtFiles(false)
        .setCaseInsensitiveEnumValuesAllowed(true)
        .setParameterExceptionHandler((error, given) -> Errors.usage(error))
        .setExecutionExceptionHandler((error, command, parsed) -> Errors.print(error, command));
  }

  private static void style(CommandSpec command) {
    String version = Main.class.getPackage().getImplementationVersion();
    command.version("pgwarren " + Objects.requireNonNullElse(version, "(not packaged)"));
    if (!command.helpCommand()) {
      command.mixinStandardHelpOptions(true);
    }
    command
        .usageMessage()
        .abbreviateSynopsis(true)
        .longOptionsMaxWidth(28)
        .optionListHeading("%nOptions:%n")
        .commandListHeading("%nCommands:%n")
        .footerHeading("%nExamples:%n");
    command.subcommands().values().forEach(each -> style(each.getCommandSpec()));
  }
}
