package dev.pgwarren.e2e.watch;

import dev.pgwarren.sandbox.host.Ports;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;

/** The address that a process is given with {@code --http}. */
record Endpoint(int port) {
  private static final HttpClient CLIENT = HttpClient.newHttpClient();

  Endpoint() {
    this(Ports.free());
  }

  String flag() {
    return "--http=" + port;
  }

  String url(String path) {
    return "http://127.0.0.1:" + port + path;
  }

  HttpResponse<String> get(String path) throws IOException, InterruptedException {
    return CLIENT.send(
        HttpRequest.newBuilder(URI.create(url(path))).timeout(Duration.ofSeconds(30)).build(),
        HttpResponse.BodyHandlers.ofString());
  }

  String body(String path) throws IOException, InterruptedException {
    return get(path).body();
  }
}
