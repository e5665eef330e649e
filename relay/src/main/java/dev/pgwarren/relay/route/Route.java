package dev.pgwarren.relay.route;

import dev.pgwarren.common.connect.Database;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.HexFormat;
import java.util.zip.CRC32;

/**
 * One source joined to one destination.
 *
 * @param name identifies its waiting events
 * @param retireAfter how long it goes on collecting events once no relay serves it
 */
public record Route(
    String name,
    String databaseName,
    Database database,
    Source source,
    Destination destination,
    Duration retireAfter) {

  /** The database name of the routes that choose none. */
  public static final String PRIMARY = "primary";

  /** Whether its events wait in the database. Notifications do once they have become jobs. */
  public boolean isStored() {
    return !(source instanceof Source.Listen) || destination instanceof Destination.Job;
  }

  /** Whether its events are the changes to tables. */
  public boolean watchesTables() {
    return source instanceof Source.Table || source instanceof Source.Tables;
  }

  /** The route as logs and the health report call it. */
  public String label() {
    return "route \"" + name + "\"" + (databaseName.equals(PRIMARY) ? "" : " on " + databaseName);
  }

  /**
   * The name of a route that was given none. It is stored, so the same route must get the same name
   * from every release, wherever it stands in its file.
   */
  public static String defaultName(Source source, Destination destination) {
    StringBuilder identity = new StringBuilder(source.kind());
    String target = destination.kind();
    if (source instanceof Source.Table table) {
      identity.append(table.operations()).append(table.body());
    } else if (source instanceof Source.Tables tables) {
      identity.append(tables.operations()).append(tables.body());
    }
    if (destination instanceof Destination.Job job) {
      identity.append(job.sql().text().strip());
    } else if (destination instanceof Destination.Exchange exchange) {
      target = exchange.name();
      identity.append(exchange.brokerName());
      for (Mapping mapping : exchange.mappings()) {
        identity.append('\n').append(mapping.key());
        identity.append('\n').append(mapping.keyFrom()).append('\n').append(mapping.bodyFrom());
      }
    }
    CRC32 checksum = new CRC32();
    checksum.update(identity.toString().getBytes(StandardCharsets.UTF_8));
    String suffix = HexFormat.of().toHexDigits((int) checksum.getValue());
    return source.name() + ":" + target + ":" + suffix;
  }
}
