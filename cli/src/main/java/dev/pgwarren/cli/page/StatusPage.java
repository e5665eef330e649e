package dev.pgwarren.cli.page;

import com.sun.net.httpserver.HttpExchange;
import dev.pgwarren.cli.service.HttpEndpoint;
import dev.pgwarren.cli.service.Service;
import dev.pgwarren.cli.yaml.Node;
import dev.pgwarren.common.process.Context;
import dev.pgwarren.publisher.PublisherSettings;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Consumer;

/** Adds the status page and the replicas' gauges to a publisher's {@code --http}. */
public final class StatusPage implements AutoCloseable {
  private static final String POLICY =
      "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

  private final PublisherSettings settings;
  private final Monitor monitor;

  /** As {@link Service#run}, with the page if there is an address. */
  public static int serve(
      Service service, Node http, PublisherSettings settings, Consumer<Context> work) {
    Optional<StatusPage> page =
        http.isPresent() ? Optional.of(new StatusPage(settings, service)) : Optional.empty();
    try {
      return service.run(http, work);
    } finally {
      page.ifPresent(StatusPage::close);
    }
  }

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
    View view = monitor.view();
    // Under sync, the stream may be the primary's choice.
    String stream = view.status() == null ? null : view.status().stream();
    PageBody body =
        new PageBody(
            Objects.requireNonNullElse(stream, settings.stream()),
            settings.primary().toString(),
            Objects.toString(settings.broker(), null),
            view);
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
