package dev.pgwarren.e2e.streams;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.postgres.Db;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A primary with further streams, whose names start with that of its main stream. */
final class Publishing {
  static final String SECRET = "hidden-pepper";

  final Db primary;
  final Cluster cluster;
  private final Rig rig;
  private final List<String> flags;

  /** The publisher's URL. */
  String broker;

  private Path config = Path.of("");
  private @Nullable Child publisher;

  Publishing(Rig rig, Db primary, String... flags) {
    this.rig = rig;
    this.primary = primary;
    this.flags = List.of(flags);
    cluster = new Cluster(rig, primary);
    broker = rig.broker().url();
  }

  String stream(String suffix) {
    return cluster.stream() + "-" + suffix;
  }

  /** Starts the publisher, or starts it again. In the YAML, ~ stands for the start of a name. */
  Child publish(String streams) {
    stop();
    config =
        rig.file(
            Shared.uniqueName("streams") + ".yaml",
            "primary:\n  streams:\n" + streams.replace("~", stream("")).indent(4));
    publisher =
        Cluster.publishing(
            new Cluster(rig, primary, broker, cluster.stream())
                .publisher("public.*", "-c", config.toString())
                .args(flags.toArray(String[]::new))
                .env("MASK_SECRET", SECRET));
    publisher.awaitLog("serving stream");
    return publisher;
  }

  void stop() {
    if (publisher != null) {
      publisher.terminate();
      publisher = null;
    }
  }

  Launch applier(String suffix, String name, String url, String broker) {
    return rig.pgwarren(
        "apply",
        "--stream",
        stream(suffix),
        "--name",
        name,
        "--replica",
        url,
        "--broker",
        broker,
        "--on-conflict",
        "stop");
  }

  Child apply(String suffix, Db replica) {
    return Cluster.streaming(applier(suffix, "r", replica.url(), rig.broker().url()));
  }

  /** Runs a command that must succeed. */
  String run(String command, String... more) {
    Command.Result result = cluster.command(command, more).run();
    assertThat(result.exitCode()).as("%s: %s", command, result).isZero();
    return result.stdout();
  }

  void await(String suffix) {
    run("wait", "--stream", stream(suffix), "--timeout", "40s");
  }

  Command.Result check() {
    return cluster.command("check", "-c", config.toString()).env("MASK_SECRET", SECRET).run();
  }

  /** The replica's table has just the rows of a query on the primary, and some. */
  void assertEqual(Db replica, String table, String query) {
    List<String> expected;
    try (Connection connection = primary.connect()) {
      Db.rows(
          connection,
          "SELECT set_config('pgwarren.mask_key', encode(sha256('" + SECRET + "'), 'hex'), false)");
      expected =
          Db.rows(connection, "SELECT q::text FROM (" + query + ") q").stream().sorted().toList();
    } catch (SQLException e) {
      throw new AssertionError(e);
    }
    assertThat(expected).as(query).isNotEmpty();
    assertThat(replica.query("SELECT t::text FROM " + table + " t").stream().sorted().toList())
        .as(table)
        .isEqualTo(expected);
  }
}
