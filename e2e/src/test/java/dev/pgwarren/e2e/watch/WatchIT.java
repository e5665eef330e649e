package dev.pgwarren.e2e.watch;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.JsonNode;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import dev.pgwarren.sandbox.proxy.TcpProxy;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.awaitility.core.ThrowingRunnable;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.yaml.snakeyaml.Yaml;

/** One stream goes from health to ruin, and status, the page and the metrics must each say so. */
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class WatchIT {
  @RegisterExtension static final Rig RIG = new Rig();
  private static final String ODD = "\"<img src=x onerror=alert(1)>\033[2J\233\"";
  private static final Endpoint PUBLISHER = new Endpoint();
  private static final Endpoint APPLIER = new Endpoint();
  private static Db primary;
  private static Db replica;
  private static TcpProxy proxy;
  private static Cluster cluster;
  private static Child publisher;

  @BeforeAll
  static void start() {
    primary = RIG.primary();
    primary.execute(
        "CREATE TABLE " + ODD + " (id int PRIMARY KEY, n int)",
        "INSERT INTO " + ODD + " SELECT i, -1000000 FROM generate_series(1, 100000) i",
        "ANALYZE");
    replica = RIG.replica();
    proxy = RIG.own(TcpProxy.to(primary.host(), primary.port()));
    cluster = new Cluster(RIG, primary);
    publisher = cluster.on(primary.via(proxy.port())).publisher("*.*", PUBLISHER.flag()).start();
    publisher.awaitLog("publishing stream");
    cluster.apply("good", replica, APPLIER.flag());
    cluster.await("good");
  }

  @Test
  @Order(1)
  void aCurrentReplicaPassesMaxLag() throws Exception {
    eventually(
        () ->
            assertThat(PUBLISHER.body("/metrics"))
                .contains("pgwarren_replica_state{replica=\"good\",state=\"streaming\"} 1.0"));
    JsonNode status = cluster.report("status", "--max-lag", "1s");
    assertThat(status.get("publisher").asBoolean()).isTrue();
    assertThat(status.get("tables").asInt()).isOne();
    assertThat(status.at("/replicas/0/lag_seconds").asDouble(-1)).isZero();
    assertThat(status.at("/replicas/0/lag_changes").asLong(-1)).isZero();
    assertThat(PUBLISHER.body("/health") + APPLIER.body("/health")).isEqualTo("ok\nok\n");
  }

  @Test
  @Order(2)
  void conflictsAreCountedAndEveryMetricIsDocumentedAndServed() throws Exception {
    replica.execute("DELETE FROM " + ODD + " WHERE id = 1");
    primary.execute("UPDATE " + ODD + " SET n = 1 WHERE id = 1");
    eventually(
        () ->
            assertThat(PUBLISHER.body("/metrics"))
                .contains("pgwarren_replica_conflicts{replica=\"good\"} 1.0"));

    Set<String> served =
        names("(?m)^pgwarren_\\w+", PUBLISHER.body("/metrics") + APPLIER.body("/metrics"));
    String alerts = Files.readString(Launch.HOME.resolve("examples/alerts.yml"));
    assertThat(new Yaml().<Map<String, Object>>load(alerts)).containsOnlyKeys("groups");
    assertThat(names("pgwarren_\\w+", alerts)).isNotEmpty().isSubsetOf(served);
    Set<String> documented =
        names(
            "(?m)(?<=^\\| `)pgwarren_\\w+",
            Files.readString(Launch.HOME.resolve("docs/monitoring.md")));
    assertThat(documented).containsAll(served);
    documented.removeAll(served);
    assertThat(documented)
        .as("those that appear with their first count or stream")
        .isSubsetOf("pgwarren_refused_messages_total", "pgwarren_stream_served");
  }

  @Test
  @Order(3)
  void copyProgressAndAStopAreShownAsText() throws Exception {
    cluster
        .applier("copier", RIG.replica())
        .javaOpts("-Dpgwarren.pause-at=applier.mid-copy")
        .start()
        .awaitLog("paused at");
    replica.execute("ALTER TABLE " + ODD + " ADD CHECK (n < 5)");
    primary.execute("UPDATE " + ODD + " SET n = 9 WHERE id <= 3");
    eventually(() -> assertThat(PUBLISHER.body("/")).contains("<progress", "violates"));

    Command.Result text = cluster.command("status", "--max-lag", "1h").run();
    assertThat(text.exitCode()).isOne();
    assertThat(text.stderr()).contains("copier is copying", "good is stopped");
    assertThat(text.stdout())
        .contains(
            "publisher: running",
            "held back by",
            "of about 100,000 rows (table 1 of 1)",
            "violates",
            "\\u001b[2J\\u009b")
        .containsPattern("good +stopped +\\d+ +[\\d.]+ s +3 +1 +-\n")
        .doesNotContain("\033", "\233");
    assertThat(APPLIER.get("/health").statusCode()).isEqualTo(503);
    assertThat(APPLIER.body("/health")).contains("violates").doesNotContain("\033");
    assertThat(APPLIER.body("/metrics")).contains("pgwarren_healthy 0.0");
    assertThat(PUBLISHER.body("/metrics"))
        .contains("pgwarren_replica_lag_changes{replica=\"good\"} 3.0");
  }

  @Test
  @Order(4)
  void thePageKeepsAnHtmlNameAsTextInABrowser() throws Exception {
    assertThat(PUBLISHER.get("/").headers().firstValue("Content-Security-Policy").orElseThrow())
        .startsWith("default-src 'none'")
        .doesNotContain("unsafe");

    // The budget lets the page's script replace the content once.
    Command.Result shown =
        Browser.open(RIG, PUBLISHER.url("/"), "--virtual-time-budget=3000", "--dump-dom");

    assertThat(shown.stdout())
        .contains(
            "&lt;img src=x onerror=alert(1)&gt;",
            "<progress",
            "<polyline",
            "Last seen at",
            "role=\"alert\" hidden")
        .doesNotContain("<img", PostgresServer.PASSWORD);
    assertThat(shown.stderr()).doesNotContain("CONSOLE");

    // Chromium's window cannot be as narrow as a phone, but a frame can.
    RIG.file("page.css", PUBLISHER.body("/page.css"));
    RIG.file("page.html", PUBLISHER.body("/"));
    Path phone =
        RIG.file(
            "phone.html",
            """
            <iframe src='page.html' style='width: 390px; height: 3000px; border: 0' onload="
              const cut = [...contentDocument.querySelectorAll('main *')].filter(e => e.getBoundingClientRect().right > 390);
              document.title = contentDocument.querySelectorAll('tbody').length + ' replicas, cut off: ' + cut.length"></iframe>
            """);
    assertThat(
            Browser.open(
                    RIG, phone.toUri().toString(), "--allow-file-access-from-files", "--dump-dom")
                .stdout())
        .contains("<title>2 replicas, cut off: 0</title>");
  }

  @Test
  @Order(5)
  void thePageAndAWatchOutlastThePrimary() throws Exception {
    Child watch =
        cluster
            .on(primary.via(proxy.port()))
            .command("status", "--watch", "--json", "--name", "good")
            .start();
    eventually(() -> assertThat(watch.stdout().lines().count()).isGreaterThan(1));
    proxy.refuse();

    eventually(
        () ->
            assertThat(PUBLISHER.body("/"))
                .contains("status cannot be read", "The figures are from", "<b>good</b>"));
    assertThat(PUBLISHER.body("/metrics"))
        .contains("pgwarren_primary_up 0.0")
        .doesNotContain("pgwarren_replica_lag_seconds{");
    eventually(() -> assertThat(PUBLISHER.get("/health").statusCode()).isEqualTo(503));
    eventually(() -> assertThat(watch.stdout()).contains("{\"error\":"));
    proxy.resume();
    eventually(() -> assertThat(watch.stdout()).containsPattern("\\{\"error\":.*\n\\{\"stream\":"));
    eventually(() -> assertThat(PUBLISHER.body("/metrics")).contains("pgwarren_primary_up 1.0"));
    assertThat(watch.stdout()).doesNotContain("\"name\":\"copier\"", "\033", "\233");
    watch.close();
  }

  @Test
  @Order(6)
  void statusCountsLagWhileThePublisherIsDown() {
    publisher.terminate();
    primary.execute("UPDATE " + ODD + " SET n = 2 WHERE id BETWEEN 11 AND 20");

    Command.Result result =
        cluster.command("status", "--json", "--name", "good", "--max-lag", "1h").run();

    assertThat(result.exitCode()).isOne();
    assertThat(result.stderr()).contains("no publisher is running");
    JsonNode good = Cluster.json(result).at("/replicas/0");
    assertThat(good.get("lag_changes").asLong()).isEqualTo(13);
    assertThat(good.get("lag_seconds").asDouble()).isPositive();
    assertThat(good.get("reason").asText()).contains("\033[2J\233");
  }

  private static void eventually(ThrowingRunnable assertion) {
    await().atMost(Duration.ofSeconds(40)).untilAsserted(assertion);
  }

  private static Set<String> names(String regex, String text) {
    return Pattern.compile(regex)
        .matcher(text)
        .results()
        .map(MatchResult::group)
        .collect(Collectors.toCollection(TreeSet::new));
  }
}
