package dev.pgwarren.cli.page;

import com.sun.net.httpserver.HttpExchange;
import dev.pgwarren.cli.service.HttpEndpoint;
import dev.pgwarren.cli.service.Service;
import dev.pgwarren.publisher.PublisherSettings;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.util.Objects;

/** Adds the status page and the replicas' gauges to a publisher's {@code --http}. */
public final class StatusPage implements AutoCloseable {
  private static final String POLICY =
      "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

  private final PublisherSettings settings;
  private final Monitor monitor;

  public StatusPage(PublisherSettings settings, Service service) {
    this.settings = settings;
    monitor = new Monitor(settings.primary(), service.context().health());
    service.route("/", this::page);
    asset(service, "page.css", "text/css");
    asset(service, "page.js", "text/javascript");
    service.context().metrics().registry().register(new ReplicaGauges(monitor));
    monitor.start();
  }

  private void page(HttpExchange exchange) throws IOException {
    PageBody body =
        new PageBody(
            settings.stream(),
            settings.primary().toString(),
            Objects.toString(settings.broker(), "none"),
            monitor.view());
    exchange.getResponseHeaders().set("Content-Security-Policy", POLICY);
    HttpEndpoint.send(exchange, 200, "text/html; charset=utf-8", body.render().toString());
  }

  private static void asset(Service service, String name, String type) {
    service.route(
        "/" + name,
        exchange -> {
          try (InputStream in =
              Objects.requireNonNull(StatusPage.class.getResourceAsStream(name))) {
            HttpEndpoint.send(
                exchange,
                200,
                type + "; charset=utf-8",
                new String(in.readAllBytes(), StandardCharsets.UTF_8));
          }
        });
  }

  @Override
  public void close() {
    monitor.close();
  }
}
