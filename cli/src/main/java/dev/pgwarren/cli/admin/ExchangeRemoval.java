package dev.pgwarren.cli.admin;

import dev.pgwarren.cli.config.Settings;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.rabbitmq.StreamExchanges;
import java.io.IOException;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/**
 * The broker's part of {@code uninstall --primary}. The database is done by then, so nothing here
 * fails the command.
 *
 * @param left why the exchanges are still there, if they may be
 */
record ExchangeRemoval(boolean removed, @Nullable String left) {
  static final ExchangeRemoval NONE = new ExchangeRemoval(false, null);

  static ExchangeRemoval run(Settings settings, String stream) {
    String again = "; to remove them, run this again with --broker URL --stream " + stream;
    try {
      if (!settings.hasBroker()) {
        return new ExchangeRemoval(
            false, "a broker that carried the stream still has its exchanges" + again);
      }
      StreamExchanges.Result result = StreamExchanges.remove(settings.broker(), stream);
      return new ExchangeRemoval(
          result == StreamExchanges.Result.REMOVED,
          result == StreamExchanges.Result.IN_USE
              ? "the stream's exchanges stay, as a publisher or an applier still uses them"
              : null);
    } catch (IOException | TimeoutException | Failure e) {
      return new ExchangeRemoval(
          false,
          "the stream's exchanges were not removed" + again + "\n" + Faults.describe(e).indent(2));
    }
  }
}
