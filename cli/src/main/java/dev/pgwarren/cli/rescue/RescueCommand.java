package dev.pgwarren.cli.rescue;

import dev.pgwarren.cli.config.ConfigOption;
import dev.pgwarren.cli.config.Flags;
import dev.pgwarren.cli.config.Settings;
import dev.pgwarren.cli.report.Output;
import dev.pgwarren.cli.report.Printable;
import dev.pgwarren.cli.yaml.Node;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TablePatterns;
import java.io.IOException;
import java.io.PrintWriter;
import java.sql.SQLException;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/** {@code pgwarren rescue}. */
@Command(
    name = "rescue",
    description =
        "List the changes that an old primary committed and the promoted one never got. It changes nothing, and exits 1 if the list may be incomplete.",
    footer = {
      "  pgwarren rescue --old postgres://warren@db1/shop --primary postgres://warren@db2/shop",
      "  pgwarren rescue --old \"$OLD\" --primary \"$NEW\" --sql > rescue.sql"
    })
public final class RescueCommand implements Callable<Integer> {
  @Spec CommandSpec command = CommandSpec.create();

  @Option(
      names = "--old",
      paramLabel = "URL",
      description = "The primary from before the promotion.")
  @Nullable String old;

  @Mixin final Flags.Primary primary = new Flags.Primary();
  @Mixin final Flags.Tables tables = new Flags.Tables();
  @Mixin final Output output = new Output();
  @Mixin final ConfigOption config = new ConfigOption();

  @Option(
      names = "--sql",
      description = "Print a script for the new primary, for a person to review.")
  boolean sql;

  @Override
  public Integer call() throws SQLException, IOException, InterruptedException {
    Settings settings = config.settings();
    Node url = settings.layers().get("old");
    if (!url.isPresent()) {
      throw Failure.usage("--old is missing")
          .hint("pass the URL of the primary from before the promotion, or set PGWARREN_OLD");
    } else if (sql && output.json()) {
      throw Failure.usage("--sql does not go with --json").hint("choose one");
    }
    Database earlier =
        url.as(text -> Database.parse("the old primary", text, settings.layers().env()));
    TablePatterns patterns = settings.tables();
    PrintWriter out = command.commandLine().getOut();
    try (Session promoted = settings.primary().open("command");
        Session former = earlier.open("command")) {
      boolean complete = new Rescue(promoted, listing(out)).list(former, patterns);
      if (out.checkError()) {
        throw Failure.of(Condition.FAILED, "the report could not be written to its end")
            .hint("check the space where it goes");
      }
      if (!complete && (sql || output.json())) {
        command
            .commandLine()
            .getErr()
            .println("warning: the list may be incomplete; the report says why");
      }
      return complete ? 0 : 1;
    } finally {
      out.flush();
    }
  }

  private Listing listing(PrintWriter out) {
    if (sql) {
      return new Script(out);
    }
    return output.json()
        ? new JsonListing(out)
        : new Summary(line -> out.println(Printable.text(line)));
  }
}
