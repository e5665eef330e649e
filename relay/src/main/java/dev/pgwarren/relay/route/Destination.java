package dev.pgwarren.relay.route;

import dev.pgwarren.common.connect.Broker;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Where a route's payloads go. */
public sealed interface Destination {
  /** The config key that chooses this destination; also stored in the database. */
  String kind();

  /**
   * An exchange, which gets one message a payload for each of the mappings.
   *
   * @param type used only if the exchange has to be declared
   * @param connectionName what the broker shows, if not the route's name
   * @param keepUnroutable the age up to which an event waits for a queue; null to drop it
   */
  record Exchange(
      String brokerName,
      Broker broker,
      String name,
      String type,
      @Nullable String contentType,
      List<Mapping> mappings,
      @Nullable String connectionName,
      boolean durable,
      @Nullable Duration keepUnroutable)
      implements Destination {
    /** Declared durable, and with unroutable messages dropped. */
    public Exchange(
        String brokerName,
        Broker broker,
        String name,
        String type,
        @Nullable String contentType,
        List<Mapping> mappings,
        @Nullable String connectionName) {
      this(brokerName, broker, name, type, contentType, mappings, connectionName, true, null);
    }

    @Override
    public String kind() {
      return "exchange";
    }
  }

  /**
   * A statement to run once for each payload.
   *
   * @param timeout for one attempt; zero leaves it to the role's statement_timeout
   */
  record Job(JobSql sql, int workers, int attempts, Duration retryDelay, Duration timeout)
      implements Destination {
    @Override
    public String kind() {
      return "run";
    }
  }

  /** Standard output. */
  record Console() implements Destination {
    @Override
    public String kind() {
      return "console";
    }
  }
}
