package dev.pgwarren.e2e.upgrade;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Release;
import dev.pgwarren.sandbox.postgres.Db;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** The folders have been swapped, but no process has restarted and upgraded its schema yet. */
class NewCommandsIT {
  @RegisterExtension final Rig rig = new Rig();

  @ParameterizedTest
  @EnumSource
  void everyCommandWorksOnAReleasedInstallation(Release release) {
    Db primary = rig.primary();
    Db replica = rig.replica();
    Cluster cluster = new Cluster(rig, primary);
    primary.execute("CREATE TABLE t (id serial PRIMARY KEY, n int); INSERT INTO t (n) VALUES (1)");
    Child publisher = cluster.publisher("*.*").from(release).start();
    Child applier = Cluster.streaming(cluster.applier("r", replica).from(release));
    String[] ofReplica = {"--name", "r", "--replica", replica.url(), "--stream", cluster.stream()};

    succeed(cluster.command("check", "--tables", "*.*").args(ofReplica));
    succeed(cluster.command("wait"));
    succeed(cluster.command("status", "--max-lag", "1h"));
    succeed(cluster.command("verify"));
    if (release != Release.V0_1_0) {
      succeed(cluster.command("pause", "--name", "r"));
      succeed(cluster.command("resume", "--name", "r"));
    }
    replica.execute("UPDATE t SET n = 2");
    succeed(cluster.command("resync", "--name", "r", "--tables", "public.t"));
    Contents.of(primary, replica).awaitEqual();
    replica.execute("UPDATE t SET n = 3");
    succeed(cluster.command("resync", "--tables", "public.t"));
    Contents.of(primary, replica).awaitEqual();

    replica.execute("ALTER TABLE t ADD CONSTRAINT small CHECK (n < 5)");
    primary.execute("INSERT INTO t (n) VALUES (9)");
    applier.awaitLog("small");
    succeed(cluster.command("skip", "--name", "r"));
    succeed(cluster.command("wait"));
    assertThat(replica.number("SELECT count(*) FROM pgwarren.skipped_row")).isOne();

    assertThat(cluster.command("promote", ofReplica).args("--dry-run").run().stdout())
        .contains("0 changes");
    succeed(cluster.command("promote", ofReplica).args("--yes"));
    assertThat(replica.number("INSERT INTO t (n) VALUES (4) RETURNING id")).isGreaterThan(2);
    publisher.terminate();
    succeed(cluster.command("forget", "--name", "r", "--yes"));
    succeed(cluster.command("uninstall", "--yes"));
    assertThat(primary.value("SELECT to_regnamespace('pgwarren')")).isEqualTo("NULL");
  }

  private static void succeed(Launch command) {
    Command.Result result = command.run();
    assertThat(result.exitCode()).as("%s", result).isZero();
  }
}
