package dev.pgwarren.cli.admin;

import dev.pgwarren.cli.config.ConfigOption;
import dev.pgwarren.cli.config.Flags;
import dev.pgwarren.cli.config.Settings;
import dev.pgwarren.common.failure.Failure;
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
      "  pgwarren sql --for replica",
      "  pgwarren sql --upgrade | psql -v ON_ERROR_STOP=1 -d shop"
    })
public final class SqlCommand implements Callable<Integer> {
  private static final String PREAMBLE =
      """
      SET client_encoding = 'UTF8';
      SET standard_conforming_strings = on;
      SET search_path = pg_catalog;
      """;

  @Mixin final Flags.Tables tables = new Flags.Tables();
  @Mixin final ConfigOption config = new ConfigOption();
  @Spec CommandSpec command = CommandSpec.create();

  @Option(
      names = "--for",
      paramLabel = "PART",
      description = "What to print: capture (default), replica or relay.")
  Component part = Component.CAPTURE;

  @Option(
      names = "--upgrade",
      description = "Print the upgrade from any earlier release, in place of the install.")
  boolean upgrade;

  @Option(
      names = {"-y", "--yes"},
      description = "Install capture even where a publication is FOR ALL TABLES.")
  boolean yes;

  @Override
  public Integer call() {
    PrintWriter out = command.commandLine().getOut();
    out.println(PREAMBLE + (upgrade ? upgrade() : install()));
    out.flush();
    return 0;
  }

  private String upgrade() {
    if (command.commandLine().getParseResult().hasMatchedOption("--tables")) {
      throw Failure.usage("an upgrade keeps the tables that are captured")
          .hint("leave out --tables");
    }
    return part.upgradeScript();
  }

  private String install() {
    // The settings are read first, so that a wrong one sends no half of a script to psql.
    Settings settings = config.settings();
    String capture =
        part == Component.CAPTURE && settings.hasPublishedTables()
            ? new Allowlist(settings.publishedTables(), settings.excludedColumns()).script()
            : "";
    String guard = part == Component.CAPTURE && !yes ? part.read("refuse_publication.sql") : "";
    return "BEGIN;\n" + guard + part.script() + "COMMIT;\n" + capture;
  }
}
