package dev.pgwarren.cli.service;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpHandler;
import com.sun.net.httpserver.HttpServer;
import dev.pgwarren.cli.report.Printable;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.Health;
import io.prometheus.metrics.core.metrics.GaugeWithCallback;
import io.prometheus.metrics.expositionformats.PrometheusTextFormatWriter;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The read-only HTTP server behind {@code --http}. */
public final class HttpEndpoint implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(HttpEndpoint.class);
  private static final Pattern ADDRESS = Pattern.compile("(?:(\\[.+]|[^:/]*):)?(\\d{1,5})");
  private static final String TEXT = "text/plain; charset=utf-8";

  private final HttpServer server;
  private final ExecutorService threads = Executors.newFixedThreadPool(4);
  private final Map<String, HttpHandler> routes;

  private HttpEndpoint(HttpServer server, Map<String, HttpHandler> routes) {
    this.server = server;
    this.routes = routes;
  }

  /** Without a host, only this machine can connect. */
  static InetSocketAddress address(String text) {
    Matcher address = ADDRESS.matcher(text.strip());
    if (!address.matches() || Integer.parseInt(address.group(2)) > 65_535) {
      throw Failure.usage("expected HOST:PORT").hint("for example 127.0.0.1:9187");
    }
    String host = address.group(1);
    return new InetSocketAddress(
        host == null || host.isEmpty() ? "127.0.0.1" : host, Integer.parseInt(address.group(2)));
  }

  static HttpEndpoint start(
      InetSocketAddress address, Health health, Map<String, HttpHandler> pages) {
    Map<String, HttpHandler> routes = new HashMap<>(pages);
    routes.put("/metrics", exchange -> metrics(exchange, health));
    routes.put("/health", exchange -> health(exchange, health));
    // In seconds. Without these, a few stalled clients would hold every thread for ever.
    System.getProperties().putIfAbsent("sun.net.httpserver.maxReqTime", "10");
    System.getProperties().putIfAbsent("sun.net.httpserver.maxRspTime", "30");
    String host = address.getHostString();
    HttpServer server;
    try {
      server = HttpServer.create(address, 0);
    } catch (IOException e) {
      throw Failure.of(Condition.HTTP_ADDRESS, "cannot listen on " + host + ":" + address.getPort())
          .detail(Faults.describe(e))
          .hint("give --http a free port, on an address of this machine");
    }
    GaugeWithCallback.builder()
        .name("pgwarren_healthy")
        .help("1 while /health answers ok")
        .callback(gauge -> gauge.call(health.problems().isEmpty() ? 1 : 0))
        .register(health.metrics().registry());
    HttpEndpoint endpoint = new HttpEndpoint(server, routes);
    server.createContext("/", endpoint::serve);
    server.setExecutor(endpoint.threads);
    server.start();
    String shown = host.contains(":") ? "[" + host + "]" : host;
    LOG.info("serving http://{}:{}", shown, server.getAddress().getPort());
    return endpoint;
  }

  /** Sends a whole response. */
  public static void send(HttpExchange exchange, int status, String contentType, String body)
      throws IOException {
    byte[] bytes = body.getBytes(StandardCharsets.UTF_8);
    boolean empty = bytes.length == 0 || exchange.getRequestMethod().equals("HEAD");
    exchange.getResponseHeaders().set("Content-Type", contentType);
    exchange.getResponseHeaders().set("Cache-Control", "no-store");
    exchange.getResponseHeaders().set("X-Content-Type-Options", "nosniff");
    exchange.sendResponseHeaders(status, empty ? -1 : bytes.length);
    if (!empty) {
      exchange.getResponseBody().write(bytes);
    }
  }

  private void serve(HttpExchange exchange) throws IOException {
    try {
      HttpHandler handler = routes.get(exchange.getRequestURI().getPath());
      if (handler == null) {
        send(exchange, 404, TEXT, "not found; try /metrics or /health\n");
      } else if (!exchange.getRequestMethod().matches("GET|HEAD")) {
        exchange.getResponseHeaders().set("Allow", "GET, HEAD");
        send(exchange, 405, TEXT, "read-only\n");
      } else {
        handler.handle(exchange);
      }
    } catch (RuntimeException e) {
      LOG.warn("an HTTP request failed: {}", Faults.describe(e));
      send(exchange, 500, TEXT, "failed; see the log\n");
    } finally {
      exchange.close();
    }
  }

  private static void metrics(HttpExchange exchange, Health health) throws IOException {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    PrometheusTextFormatWriter writer = PrometheusTextFormatWriter.create();
    writer.write(out, AllMetrics.of(health));
    send(exchange, 200, writer.getContentType(), out.toString(StandardCharsets.UTF_8));
  }

  private static void health(HttpExchange exchange, Health health) throws IOException {
    StringBuilder problems = new StringBuilder();
    health.problems().forEach((part, reason) -> problems.append(part + ": " + reason + "\n"));
    boolean well = problems.isEmpty();
    send(exchange, well ? 200 : 503, TEXT, well ? "ok\n" : Printable.text(problems.toString()));
  }

  @Override
  public void close() {
    server.stop(0);
    threads.shutdownNow();
  }
}
