package dev.pgwarren.cli.admin;

import dev.pgwarren.cli.config.ConfigOption;
import dev.pgwarren.cli.config.Flags;
import dev.pgwarren.cli.config.Settings;
import dev.pgwarren.cli.report.Output;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.install.Component;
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
    Session session = settings().primary().open("command");
    try {
      if (!Component.CAPTURE.isInstalled(session) && Component.REPLICA.isInstalled(session)) {
        throw Failure.of(
                Condition.NOT_A_PRIMARY, settings().primary() + " is a replica, not a primary")
            .detail("this command asks the primary, which knows of all its replicas")
            .hint("give the primary's URL to --primary, and choose a replica with --name");
      }
      return session;
    } catch (SQLException | RuntimeException e) {
      session.close();
      throw e;
    }
  }
}
