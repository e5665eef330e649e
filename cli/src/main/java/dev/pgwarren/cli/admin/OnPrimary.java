package dev.pgwarren.cli.admin;

import dev.pgwarren.cli.config.ConfigOption;
import dev.pgwarren.cli.config.Flags;
import dev.pgwarren.cli.config.Settings;
import dev.pgwarren.cli.report.Output;
import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;
import picocli.CommandLine.Mixin;

/** The mixin of a command that works through the primary. */
public final class OnPrimary {
  @Mixin final Flags.Primary primary = new Flags.Primary();
  @Mixin final Flags.Name name = new Flags.Name();
  @Mixin final Output output = new Output();
  @Mixin final ConfigOption config = new ConfigOption();

  public Settings settings() {
    return config.settings();
  }

  public Output output() {
    return output;
  }

  public Session open() throws SQLException {
    return settings().primary().open("command");
  }
}
