package dev.pgwarren.e2e.harness;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.publisher.admin.Deadline;
import dev.pgwarren.publisher.admin.Replicas;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.postgres.Db;
import java.nio.file.Path;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** One primary with its own stream, and the commands that a test runs against it. */
public final class Cluster {
  private final Rig rig;
  private final Db primary;
  private final String broker;
  private final String stream;
  private boolean wal = "wal".equals(System.getProperty("pgwarren.capture"));

  public Cluster(Rig rig, Db primary) {
    this(rig, primary, rig.broker().url(), Shared.uniqueName("stream"));
  }

  public Cluster(Rig rig, Db primary, String broker, String stream) {
    this.rig = rig;
    this.primary = primary;
    this.broker = broker;
    this.stream = stream;
  }

  public Db primary() {
    return primary;
  }

  public String stream() {
    return stream;
  }

  /** Has its publishers capture from WAL, if they are a superuser. */
  public Cluster fromWal() {
    wal = true;
    return this;
  }

  /** The tables that are captured from WAL now. */
  public List<String> decodedTables() {
    return primary.query("SELECT rel::regclass::text FROM pgwarren.decoded_tables() ORDER BY 1");
  }

  /** The same stream with another primary, as after a promotion or a restore. */
  public Cluster on(Db other) {
    return new Cluster(rig, other, broker, stream);
  }

  public Launch publisher(String tables, String... more) {
    return rig.pgwarren(
            "publish",
            "--primary",
            primary.url(),
            "--broker",
            broker,
            "--stream",
            stream,
            "--tables",
            tables)
        .env("PGWARREN_CAPTURE", wal && primary.equals(primary.asSuperuser()) ? "wal" : "triggers")
        .args(more);
  }

  public Launch applier(String name, Db replica, String... more) {
    return applier(name, replica.url(), more);
  }

  public Launch applier(String name, String url, String... more) {
    return rig.pgwarren(
            "apply", "--name", name, "--replica", url, "--broker", broker, "--stream", stream)
        .args(more);
  }

  /** An applier with these lines as its entry in a config file. */
  public Launch configured(String name, Db replica, String entry) {
    Path file =
        rig.file(
            Shared.uniqueName(name) + ".yaml", "replicas:\n  " + name + ":\n" + entry.indent(4));
    return applier(name, replica, "-c", file.toString());
  }

  /** Starts a publisher of every table, and returns once it is capturing. */
  public Child publish() {
    return publishing(publisher("*.*"));
  }

  public static Child publishing(Launch publisher) {
    Child child = publisher.start();
    child.awaitLog("publishing stream");
    return child;
  }

  /** Starts an applier, and returns once every table is copied. */
  public Child apply(String name, Db replica, String... more) {
    return streaming(applier(name, replica, more));
  }

  public static Child streaming(Launch applier) {
    Child child = applier.start();
    child.awaitLog("is streaming");
    return child;
  }

  /** A command that takes {@code --primary}. */
  public Launch command(String name, String... more) {
    return rig.pgwarren(name, "--primary", primary.url()).args(more);
  }

  /** Runs a command that must succeed, and returns its JSON report. */
  public JsonNode report(String name, String... more) {
    Command.Result result = command(name, more).args("--json").run();
    assertThat(result.exitCode()).as("%s: %s", name, result).isZero();
    return json(result);
  }

  public static JsonNode json(Command.Result result) {
    try {
      return new ObjectMapper().readTree(result.stdout());
    } catch (JsonProcessingException e) {
      throw new AssertionError("not JSON: " + result, e);
    }
  }

  /**
   * Returns once the replica holds all that has been committed. It does what {@code pgwarren wait}
   * does, without the cost of a process.
   */
  public void await(String name) {
    try (Session session = Database.parse("primary", primary.url(), Map.of()).open("test")) {
      new Replicas(session).await(Optional.of(name), new Deadline(Duration.ofMinutes(1)));
    } catch (SQLException e) {
      throw new AssertionError(e);
    }
  }
}
