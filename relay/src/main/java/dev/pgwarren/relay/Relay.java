package dev.pgwarren.relay;

import dev.pgwarren.common.process.Context;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.relay.feed.FeedReader;
import dev.pgwarren.relay.job.JobPool;
import dev.pgwarren.relay.job.JobWorker;
import dev.pgwarren.relay.listen.Forwarder;
import dev.pgwarren.relay.listen.Listener;
import dev.pgwarren.relay.queue.LargePayload;
import dev.pgwarren.relay.queue.QueueSender;
import dev.pgwarren.relay.registry.RouteKeeper;
import dev.pgwarren.relay.report.RouteReport;
import dev.pgwarren.relay.route.Destination;
import dev.pgwarren.relay.route.RelaySettings;
import dev.pgwarren.relay.route.Route;
import dev.pgwarren.relay.route.Source;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import org.slf4j.LoggerFactory;

/** Runs every route on threads of its own, so that one lost server holds up only its routes. */
public final class Relay {
  private static final CompletableFuture<Void> AT_ONCE = CompletableFuture.completedFuture(null);

  private final RelaySettings settings;
  private final Shutdown shutdown;
  private final Context context;
  private final LargePayload large;
  private final Supervisor supervisor;
  private final List<Forwarder> forwarders = new ArrayList<>();
  private final List<JobPool> pools = new ArrayList<>();

  public Relay(RelaySettings settings, Shutdown shutdown, Health health) {
    this(settings, new Context(shutdown, health));
  }

  public Relay(RelaySettings settings, Context context) {
    this.settings = settings;
    this.shutdown = context.shutdown();
    this.context = context;
    this.large = new LargePayload(context.heap());
    this.supervisor = new Supervisor(context);
  }

  /** Runs until a stop is requested, or throws the first fault that waiting will not fix. */
  public void run() {
    settings.routes().stream()
        .collect(Collectors.groupingBy(Route::databaseName))
        .forEach(this::addDatabase);
    int routes = settings.routes().size();
    try {
      supervisor.run(
          () ->
              LoggerFactory.getLogger(Relay.class)
                  .info("relay is ready: {} {}", routes, routes == 1 ? "route" : "routes"));
    } finally {
      forwarders.forEach(Forwarder::reportUnsent);
      pools.forEach(JobPool::close);
    }
  }

  private void addDatabase(String name, List<Route> routes) {
    List<Route> stored = routes.stream().filter(Route::isStored).toList();
    CompletableFuture<Void> registered = AT_ONCE;
    CompletableFuture<Void> purged = AT_ONCE;
    if (!stored.isEmpty()) { // A database with plain listeners only is left untouched.
      RouteKeeper keeper = new RouteKeeper(stored, settings, context);
      supervisor.add("routes of database " + name, AT_ONCE, keeper);
      registered = keeper.registered();
      purged = keeper.purged();
    }
    List<Forwarder> listening = new ArrayList<>();
    for (Route route : routes) {
      RouteReport report = new RouteReport(route, context.metrics());
      CompletableFuture<Void> open = route.watchesTables() ? purged : registered;
      if (route.source() instanceof Source.Listen) {
        Forwarder forwarder = new Forwarder(route, report, shutdown);
        listening.add(forwarder);
        supervisor.add(route.label(), route.isStored() ? registered : AT_ONCE, forwarder);
      }
      if (route.source() instanceof Source.Tables feed) {
        FeedReader reader = new FeedReader(route, feed.tables(), report, large, context);
        supervisor.add(route.label() + ", reader", open, reader);
      }
      if (route.destination() instanceof Destination.Job job) {
        JobPool pool = new JobPool(route, job.workers());
        pools.add(pool);
        for (int worker = 1; worker <= job.workers(); worker++) {
          String part = route.label() + ", worker " + worker;
          supervisor.add(part, open, new JobWorker(route, job, pool, report, large, shutdown));
        }
      } else if (route.isStored()) {
        supervisor.add(route.label(), open, new QueueSender(route, report, large, shutdown));
      }
    }
    if (!listening.isEmpty()) {
      Listener listener = new Listener(routes.get(0).database(), listening, shutdown);
      supervisor.add("listener on database " + name, AT_ONCE, listener);
      forwarders.addAll(listening);
    }
  }
}
