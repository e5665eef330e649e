package dev.pgwarren.sandbox.debezium;

import dev.pgwarren.sandbox.broker.Broker;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.postgres.Db;
import java.nio.file.Path;
import java.util.List;

/**
 * Describes a run of the module {@code debezium}: the PostgreSQL connector, sending JSON without
 * schemas to RabbitMQ. It has a JVM and a class path of its own. The server needs {@code wal_level
 * = logical}.
 */
public final class Debezium {
  /** What the process logs once its snapshot is over and it follows the WAL. */
  public static final String STREAMING = "Processing messages";

  /** The replication slot, which outlives the process. */
  public static final String SLOT = "debezium";

  private final Path folder = Folders.create("debezium");
  private final StringBuilder properties = new StringBuilder();

  public Debezium(Db db, Broker broker, String exchange, String routingKey) {
    set("name", "debezium");
    set("topic.prefix", "feed");
    set("connector.class", "io.debezium.connector.postgresql.PostgresConnector");
    set("plugin.name", "pgoutput");
    set("slot.name", SLOT);
    set("publication.autocreate.mode", "filtered");
    set("database.hostname", db.host());
    set("database.port", db.port());
    set("database.dbname", db.name());
    set("database.user", db.role().name());
    set("database.password", db.role().password());
    set("offset.storage.file.filename", folder.resolve("offsets"));
    set("converter.schemas.enable", false);
    set("sink.url", broker.url());
    set("sink.exchange", exchange);
    set("sink.routing.key", routingKey);
  }

  /** A property of the connector or the engine. */
  public Debezium set(String name, Object value) {
    properties.append(name).append('=').append(value.toString().replace("\\", "\\\\")).append('\n');
    return this;
  }

  /**
   * The command to start.
   *
   * @param home the root of the repository, in which the module has been packaged
   */
  public Command command(Path home, List<String> javaOptions) {
    Path target = home.resolve("debezium/target");
    Path file = Folders.write(folder.resolve("debezium.properties"), properties.toString());
    return Command.of(Path.of(System.getProperty("java.home"), "bin", "java").toString())
        .args("-Duser.timezone=UTC", "-Dfile.encoding=UTF-8")
        .args(javaOptions.toArray(String[]::new))
        .args("-cp", target.resolve("classes") + ":" + target.resolve("lib") + "/*")
        .args("dev.pgwarren.debezium.Engine", file.toString());
  }
}
