package dev.pgwarren.cli.service;

import com.sun.net.httpserver.HttpHandler;
import dev.pgwarren.cli.config.Caller;
import dev.pgwarren.cli.yaml.Node;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.Context;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.process.StatusLine;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/** The mixin of a command that runs until it is stopped: {@code --http}, SIGTERM and SIGINT. */
public final class Service {
  private static final int STOP_SECONDS = 20;

  @Spec(Spec.Target.MIXEE)
  CommandSpec command = CommandSpec.create();

  @Option(
      names = "--http",
      paramLabel = "HOST:PORT",
      description = "Serve /metrics, /health and a publisher's status page at this address.")
  @Nullable String http;

  private final Map<String, HttpHandler> routes = new LinkedHashMap<>();
  private volatile boolean signalled;

  /** Adds a page, for GET requests to exactly this path. See {@link HttpEndpoint#send}. */
  public Service route(String path, HttpHandler handler) {
    routes.put(path, handler);
    return this;
  }

  /** What the work runs in. Its health and its metrics are what is served. */
  public Context context() {
    return Caller.of(command).context();
  }

  /** Runs the work, which blocks until a stop is requested, and returns the exit code. */
  public int run(Node http, Consumer<Context> work) {
    Shutdown shutdown = context().shutdown();
    Health health = context().health();
    Optional<HttpEndpoint> endpoint =
        http.optional(HttpEndpoint::address)
            .map(address -> HttpEndpoint.start(address, health, routes));
    CompletableFuture<Integer> exit = new CompletableFuture<>();
    if (Caller.of(command).ownsProcess()) {
      Runtime.getRuntime().addShutdownHook(new Thread(() -> onSignal(shutdown, exit), "stop"));
    }
    try {
      work.accept(context());
      exit.complete(0);
      return 0;
    } catch (RuntimeException e) {
      if (signalled) {
        log().error("{}", Faults.describe(e)); // The JVM halts before the caller could print it.
      }
      throw e;
    } finally {
      exit.complete(1);
      endpoint.ifPresent(HttpEndpoint::close);
    }
  }

  // After a signal the JVM would exit with 128 plus its number; only halt() can give another code.
  private void onSignal(Shutdown shutdown, CompletableFuture<Integer> exit) {
    if (exit.isDone()) {
      return;
    }
    signalled = true;
    StatusLine.stop();
    log().info("stopping");
    new Thread(shutdown::request, "stop-actions").start();
    int code = exit.completeOnTimeout(-1, STOP_SECONDS, TimeUnit.SECONDS).join();
    if (code < 0) {
      log().warn("still busy after {} s; unfinished work is rolled back", STOP_SECONDS);
    }
    Runtime.getRuntime().halt(Math.abs(code));
  }

  // Not a constant, so that commands which log nothing need not start the logger.
  private static Logger log() {
    return LoggerFactory.getLogger(Service.class);
  }
}
