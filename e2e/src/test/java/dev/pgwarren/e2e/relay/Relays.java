package dev.pgwarren.e2e.relay;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.postgres.Db;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;

/** Starts relays and watches what they do. */
public final class Relays {
  static final String SMALL_HEAP = "-Xmx128m";

  static final String HEAD = "broker: ${BROKER_URL}\nprimary:\n  url: ${DATABASE_URL}\n";

  private Relays() {}

  static String example(String file) {
    return Folders.read(Launch.HOME.resolve("examples/relay").resolve(file));
  }

  /** A relay on a whole file, which may use DATABASE_URL and BROKER_URL. */
  static Launch withFile(Rig rig, Db db, String name, String text) {
    return rig.pgwarren("relay", "-c", rig.file(name, text).toString())
        .env("DATABASE_URL", db.url())
        .env("BROKER_URL", rig.broker().url());
  }

  /** A relay on a file that has the database, the broker and these lines. */
  public static Launch with(Rig rig, Db db, String lines) {
    return withFile(rig, db, "relay.yaml", HEAD + lines);
  }

  public static Child ready(Launch launch) {
    Child relay = launch.start();
    relay.awaitLog("relay is ready");
    return relay;
  }

  public static void awaitRows(Db db, String query, String... rows) {
    await()
        .atMost(Duration.ofMinutes(2))
        .pollDelay(Duration.ZERO)
        .untilAsserted(() -> assertThat(db.query(query)).containsExactly(rows));
  }

  /** Waits until the server has noticed that every relay has gone. */
  public static void awaitGone(Db db) {
    awaitRows(db, "SELECT count(*) FROM pgwarren.route_status WHERE state = 'served'", "0");
  }

  static void awaitMetric(int port, String regex) {
    HttpRequest request =
        HttpRequest.newBuilder(URI.create("http://127.0.0.1:" + port + "/metrics")).build();
    HttpClient client = HttpClient.newHttpClient();
    await()
        .atMost(Duration.ofMinutes(1))
        .untilAsserted(
            () ->
                assertThat(client.send(request, HttpResponse.BodyHandlers.ofString()).body())
                    .containsPattern("(?m)^pgwarren_relay_" + regex + "$"));
  }
}
