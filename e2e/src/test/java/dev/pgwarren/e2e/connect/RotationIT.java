package dev.pgwarren.e2e.connect;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.rabbitmq.client.Connection;
import dev.pgwarren.applier.OtherReplicas;
import dev.pgwarren.applier.other.jdbc.Dialect;
import dev.pgwarren.cli.config.Layers;
import dev.pgwarren.cli.config.Settings;
import dev.pgwarren.cli.yaml.Node;
import dev.pgwarren.common.connect.Broker;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Wait;
import dev.pgwarren.sandbox.other.MariaDbServer;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.Role;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A login in a secret file changes under a running process, and a stream leaves nothing behind. */
class RotationIT {
  @RegisterExtension final Rig rig = new Rig();

  @Test
  void aPublisherWaitsForItsNewPasswordAndUninstallRemovesTheExchanges() throws Exception {
    Db primary = rig.plainPrimary();
    Db replica = rig.replica();
    Db admin = primary.asSuperuser();
    primary.execute("CREATE TABLE t (id int PRIMARY KEY)");
    Cluster cluster = new Cluster(rig, admin);
    Child publisher =
        Cluster.publishing(
            rig.pgwarren(
                    "publish",
                    "--stream",
                    cluster.stream(),
                    "--tables",
                    "*.*",
                    "--broker",
                    rig.broker().url())
                .env("PGWARREN_PRIMARY_FILE", rig.file("primary", primary.url()).toString()));
    Child applier = cluster.apply("r", replica);

    String role = primary.role().name();
    admin.execute(
        "ALTER ROLE " + role + " PASSWORD 'hunter2'",
        "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = '" + role + "'",
        "INSERT INTO t VALUES (1)");
    publisher.awaitLog("waiting for a new login in its secret file");
    rig.file("primary", primary.as(new Role(role, "hunter2")).url());
    Contents.of(admin, replica).awaitEqual();
    assertThat(publisher.terminate()).isZero();
    assertThat(publisher.log()).doesNotContain("hunter2");

    Launch uninstall =
        cluster.command(
            "uninstall", "--yes", "--broker", rig.broker().url(), "--stream", cluster.stream());
    assertThat(uninstall.run().stdout()).contains("removed: capture\n", "still uses them");
    applier.terminate();
    Wait.until(
        Duration.ofMinutes(1), () -> uninstall.run().stdout().contains("removed: exchanges"));
    try (Connection connection = rig.broker().connect()) {
      for (String exchange : List.of("", ".control")) {
        assertThatThrownBy(
                () ->
                    connection
                        .createChannel()
                        .exchangeDeclarePassive("pgwarren." + cluster.stream() + exchange))
            .isInstanceOf(IOException.class);
      }
    }
    assertThat(uninstall.run().stdout()).isEqualTo("there is nothing to remove\n");
  }

  @Test
  @Tag("soak")
  void eachConnectionToMariaDbReadsItsFile() throws Exception {
    String url = rig.own(new MariaDbServer(null)).createDatabase().url();
    Map<String, String> env = Map.of("PGWARREN_REPLICA_FILE", rig.file("replica", url).toString());
    Dialect dialect =
        OtherReplicas.dialect(
            new Settings(new Layers(Map.of(), env), Node.absent()).replica().other().orElseThrow());
    dialect.connect(false).close();
    rig.file("replica", url.replaceFirst("//[^@]+@", "//early:bird@"));
    assertThatThrownBy(() -> dialect.connect(false))
        .hasMessageContaining("waiting for a new login");
    rig.file("replica", url);
    dialect.connect(false).close();
  }

  @Test
  void eachConnectionToTheBrokerReadsItsFile() throws Exception {
    String url = rig.broker().url();
    Broker broker =
        new Settings(
                new Layers(
                    Map.of(), Map.of("PGWARREN_BROKER_FILE", rig.file("broker", url).toString())),
                Node.absent())
            .broker();
    broker.open("test").close();
    rig.file("broker", url.replaceFirst(":[^:@/]+@", ":early@"));
    assertThatThrownBy(() -> broker.open("test"))
        .isInstanceOf(IOException.class)
        .hasMessageContaining("waiting for a new login");
    rig.file("broker", url);
    broker.open("test").close();
  }
}
