package dev.pgwarren.cli.operate;

import dev.pgwarren.cli.config.ConfigOption;
import dev.pgwarren.cli.config.Flags;
import dev.pgwarren.cli.config.Settings;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.publisher.capture.Allowlist;
import java.io.PrintWriter;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/** {@code pgwarren sql}. */
@Command(
    name = "sql",
    description = {
      "Print the SQL that publish would install, to review or to run under another role.",
      "With --tables, it also captures those tables. It connects to nothing."
    },
    footer = {
      "  pgwarren sql | less",
      "  pgwarren sql --tables 'public.*' | psql -v ON_ERROR_STOP=1 -d shop",
      "  pgwarren sql --for replica"
    })
public final class SqlCommand implements Callable<Integer> {
  @Mixin final Flags.Tables tables = new Flags.Tables();
  @Mixin final ConfigOption config = new ConfigOption();
  @Spec CommandSpec command = CommandSpec.create();

  @Option(
      names = "--for",
      paramLabel = "PART",
      description = "What to print: capture (default), replica or relay.")
  Component part = Component.CAPTURE;

  @Override
  public Integer call() {
    PrintWriter out = command.commandLine().getOut();
    out.println("SET search_path = pg_catalog;\nBEGIN;\n" + part.script() + "COMMIT;");
    Settings settings = config.settings();
    if (part == Component.CAPTURE && settings.hasPublishedTables()) {
      out.println(new Allowlist(settings.publishedTables(), settings.excludedColumns()).script());
    }
    return 0;
  }
}
