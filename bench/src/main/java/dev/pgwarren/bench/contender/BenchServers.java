package dev.pgwarren.bench.contender;

import dev.pgwarren.sandbox.broker.RabbitNode;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.host.Release;
import dev.pgwarren.sandbox.host.Wait;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.LocalPostgres;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The installed PostgreSQL and RabbitMQ, as private servers that start on first use. */
public final class BenchServers {
  /** In seconds, and longer than any pause, so that the broker keeps a frozen client. */
  static final int HEARTBEAT = 3600;

  private final Path home;
  private final Path logs;
  private final Map<String, LocalPostgres> servers = new HashMap<>();
  private @Nullable RabbitNode broker;

  public BenchServers(Path home, Path logs) {
    this.home = home;
    this.logs = logs;
  }

  /** Each has its own, so that it neither decodes another's WAL nor pays for another's work. */
  public LocalPostgres primary(Contender contender) {
    boolean decodes = contender == Contender.BUILTIN || contender == Contender.WAL;
    return servers.computeIfAbsent(
        "primary " + contender, key -> start(decodes ? "logical" : "replica"));
  }

  public LocalPostgres replica() {
    return servers.computeIfAbsent("replica", key -> start("replica"));
  }

  public RabbitNode broker() {
    if (broker == null) {
      broker = RabbitNode.builder().config("heartbeat = " + HEARTBEAT).start();
    }
    return broker;
  }

  /** The root of the repository. */
  public Path home() {
    return home;
  }

  public Path launcher(Contender contender) {
    return contender == Contender.RELEASED
        ? Release.latest().launcher(home)
        : home.resolve("bin/pgwarren");
  }

  /** Stops a process as an operator would, and keeps its log. */
  public void retire(String name, Child process) {
    process.signal("TERM");
    Wait.until(Duration.ofSeconds(15), () -> !process.isAlive());
    process.kill();
    Folders.write(logs.resolve(name.replace(' ', '-') + ".log"), process.log());
  }

  static String conninfo(Db db) {
    return "host=%s port=%d user=%s password=%s"
        .formatted(db.host(), db.port(), db.role().name(), db.role().password());
  }

  private static LocalPostgres start(String walLevel) {
    LocalPostgres server =
        PostgresServer.builder()
            .binaries(Binaries.INSTALLED)
            .fsync(true)
            .set("shared_buffers", "1GB")
            .set("dynamic_shared_memory_type", "posix")
            .set("wal_level", walLevel)
            // Checkpoints are taken between measurements, not during them.
            .set("max_wal_size", "16GB")
            .set("checkpoint_timeout", "1h")
            // A pause must not end the built-in replication's connection.
            .set("wal_sender_timeout", "0")
            .set("wal_receiver_timeout", "0")
            // Otherwise a new subscription can wait 5 s for its worker.
            .set("wal_retrieve_retry_interval", "100ms")
            .set("max_worker_processes", "40")
            .set("max_logical_replication_workers", "32")
            .set("max_replication_slots", "40")
            .set("max_wal_senders", "40")
            .start();
    // Logins cost what they do elsewhere.
    server.admin().execute("ALTER ROLE postgres PASSWORD '" + PostgresServer.PASSWORD + "'");
    return server;
  }
}
