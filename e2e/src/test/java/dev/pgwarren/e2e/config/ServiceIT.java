package dev.pgwarren.e2e.config;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Ports;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.Role;
import dev.pgwarren.sandbox.proxy.TcpProxy;
import java.io.IOException;
import java.io.InputStream;
import java.net.HttpURLConnection;
import java.net.Proxy;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What every long-running command shares, shown with the relay. */
class ServiceIT {
  @RegisterExtension final Rig rig = new Rig().forking();

  private final Db db = rig.primary();

  @Test
  void aServerThatIsDownIsRetriedAndShownInHealth() throws IOException {
    TcpProxy proxy = rig.own(TcpProxy.to(db.host(), db.port()));
    proxy.refuse();
    int port = Ports.free();
    Child relay = relay(db.via(proxy.port())).args("--http", "127.0.0.1:" + port).start();
    relay.awaitLog("cannot reach .*:" + proxy.port() + ".*retrying");
    assertThat(get(port, "/health")).startsWith("503").contains("cannot reach");

    proxy.resume();
    relay.awaitLog("working again");
    assertThat(get(port, "/health")).isEqualTo("200 ok\n");
    assertThat(get(port, "/metrics")).startsWith("200").contains("pgwarren_");
    assertThat(get(port, "/other")).startsWith("404");

    Command.Result second = relay(db).env("PGWARREN_HTTP", "127.0.0.1:" + port).run();
    assertThat(second.stderr()).startsWith("error: cannot listen on 127.0.0.1:" + port);
    assertThat(relay.terminate()).isZero();
    assertThat(relay.log()).doesNotContain("\tat ");
  }

  @Test
  void aWrongPasswordStopsWithOneMessage() {
    Command.Result result = relay(db.as(new Role("postgres", "hunter2"))).run();
    assertThat(result.exitCode()).isEqualTo(1);
    assertThat(result.stderr())
        .containsOnlyOnce("error: cannot log in")
        .contains("hint: ")
        .doesNotContain("hunter2", "\tat ");
  }

  @Test
  void namesSurviveTheCLocale() {
    Command.Result result =
        rig.pgwarren("check", "--offline", "--json", "--primary", db.url())
            .args("--broker", rig.broker().url())
            .env("LC_ALL", "C")
            .env("PGWARREN_TABLES_FILE", rig.file("tables", "größe\n").toString())
            .run();
    assertThat(result.stdout()).contains("\"tables\":[\"public.\\\"größe\\\"\"]");
  }

  private Launch relay(Db primary) {
    rig.file("pgwarren.yaml", "routes: [{listen: news, console: true}]\n");
    String secret = rig.file("url", primary.url() + "\n").toString();
    return rig.pgwarren("relay").env("PGWARREN_PRIMARY_FILE", secret);
  }

  private static String get(int port, String path) throws IOException {
    HttpURLConnection http =
        (HttpURLConnection)
            URI.create("http://127.0.0.1:" + port + path).toURL().openConnection(Proxy.NO_PROXY);
    int status = http.getResponseCode();
    try (InputStream body = status < 400 ? http.getInputStream() : http.getErrorStream()) {
      return status + " " + new String(body.readAllBytes(), StandardCharsets.UTF_8);
    }
  }
}
