package dev.pgwarren.e2e.sync;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Ports;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.proxy.TcpProxy;
import java.io.IOException;
import java.io.InputStream;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class SyncIT {
  private static final Duration PATIENCE = Duration.ofMinutes(1);

  @RegisterExtension final Rig rig = new Rig();
  private final Db primary = rig.primary();
  private final Db replica = rig.replica();

  @BeforeEach
  void fill() {
    primary.execute(
        "CREATE TABLE t (id int PRIMARY KEY, n int, secret text)", "INSERT INTO t VALUES (1, 1)");
  }

  @Test
  void onceKeepsWhatIsPublishedFreesTheLogAndFailsOnAStop() {
    primary.execute("CREATE TABLE \"left_Out\" (id int)");
    succeed(
        sync("--once", "--tables", "public.*,!\"left_\"*", "--objects", "all")
            .args("--exclude-columns", "t.secret", "--stream", "shop"));

    primary.execute(
        "INSERT INTO t VALUES (2, 2, 'hidden')",
        "CREATE TABLE leftover AS SELECT 7 AS id",
        "CREATE VIEW v AS SELECT sum(n) FROM t");
    succeed(sync("--once"));
    assertThat(replica.query("TABLE t ORDER BY 1")).containsExactly("1|1", "2|2");
    assertThat(replica.query("SELECT *, to_regclass('\"left_Out\"') FROM v, leftover"))
        .containsExactly("3|7|NULL");
    assertThat(primary.query("SELECT count(*) FROM pgwarren.batch")).containsExactly("1");

    replica.execute("ALTER TABLE t ADD CHECK (n < 5)");
    primary.execute("UPDATE t SET n = 9");
    Command.Result stopped = sync("--once").run();
    assertThat(stopped.exitCode()).isOne();
    assertThat(stopped.stderr()).contains("replica \"default\" has stopped", "violates");

    Command.Result other =
        rig.pgwarren("sync", "--once", "--primary", primary.url(), "--replica", rig.replica().url())
            .run();
    assertThat(other.exitCode()).isOne();
    assertThat(other.stderr()).contains("pgwarren forget --name default");
  }

  @Test
  void commandsAndThePageWorkBesideItUpToAPromotion() throws IOException {
    int port = Ports.free();
    String config = rig.file("http.yaml", "primary: {http: " + port + "}").toString();
    Child sync = Cluster.streaming(sync("-c", config));
    Child second = sync().start();

    primary.execute("UPDATE t SET n = 2");
    succeed(beside("wait"));
    assertThat(succeed(beside("status", "--max-lag", "1m"))).containsPattern("default +streaming");
    assertThat(succeed(beside("verify"))).contains("default: equal");
    assertThat(get(port, "/")).contains("1 of 1 streaming").doesNotContain("Broker");
    assertThat(get(port, "/metrics"))
        .contains("pgwarren_applied_images_total{replica=\"default\"} 2.0", "pgwarren_healthy 1.0");

    assertThat(second.awaitExit().exitCode()).isEqualTo(2);
    assertThat(second.stderr()).contains("error: another publisher is at work", "hint: stop that");

    succeed(beside("promote", "--replica", replica.url(), "--yes"));
    sync.awaitSuccess(PATIENCE);
    replica.execute("UPDATE t SET n = 3");
    succeed(rig.pgwarren("sync", "--once", "--primary", replica.url(), "--replica", primary.url()));
    assertThat(primary.query("SELECT n FROM t")).containsExactly("3");
  }

  @Test
  void itServesABrokerWithoutDependingOnItAndGivesWayToPublishAndApply() {
    Cluster cluster = new Cluster(rig, primary);
    TcpProxy link = rig.own(TcpProxy.to(rig.broker().host(), rig.broker().port()));
    Db remote = rig.replica();
    Child sync =
        Cluster.streaming(
            sync("--stream", cluster.stream(), "--broker", rig.broker().urlVia(link.port())));
    cluster.apply("remote", remote);

    link.refuse();
    sync.awaitLog("broker: .*retrying");
    change(replica);
    link.resume();
    change(remote);
    assertThat(sync.terminate()).isZero();

    Child publisher = cluster.publish();
    Child applier = cluster.apply("default", replica);
    change(replica);
    applier.terminate();
    publisher.terminate();

    primary.execute("UPDATE t SET n = n + 1");
    Command.Result back = sync("--once").run();
    assertThat(back.exitCode()).isZero();
    Contents.of(primary, replica).assertEqual();
    assertThat(sync.log()).contains("copied");
    assertThat(applier.log() + back.stderr()).doesNotContain("copied");
  }

  @Test
  void nothingIsInstalledForAWrongUrl() {
    TcpProxy link = rig.own(TcpProxy.to(replica.host(), replica.port()));
    link.refuse();
    Command.Result result = beside("sync", "--replica", replica.via(link.port()).url()).run();
    assertThat(result.exitCode()).isOne();
    assertThat(result.stderr()).contains("cannot reach replica");
    assertThat(beside("sync", "--once", "--replica", primary.url()).run().stderr())
        .contains("is the primary itself");
    Launch exchanged =
        rig.pgwarren("sync", "--once", "--primary", replica.url(), "--replica", primary.url());
    assertThat(exchanged.run().stderr()).contains("exchanged");
    assertThat(primary.query("SELECT to_regnamespace('pgwarren')")).containsExactly("NULL");
    assertThat(replica.query("SELECT to_regnamespace('pgwarren')")).containsExactly("NULL");
  }

  private void change(Db arrivesIn) {
    primary.execute("UPDATE t SET n = n + 1");
    Contents.of(primary, arrivesIn).awaitEqual();
  }

  private Launch sync(String... more) {
    return beside("sync", "--replica", replica.url()).args(more);
  }

  private Launch beside(String command, String... more) {
    return rig.pgwarren(command, "--primary", primary.url()).args(more);
  }

  private static String succeed(Launch launch) {
    return launch.start().awaitSuccess(PATIENCE);
  }

  private static String get(int port, String path) throws IOException {
    try (InputStream in = URI.create("http://127.0.0.1:" + port + path).toURL().openStream()) {
      return new String(in.readAllBytes(), StandardCharsets.UTF_8);
    }
  }
}
