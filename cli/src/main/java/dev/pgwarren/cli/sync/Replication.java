package dev.pgwarren.cli.sync;

import dev.pgwarren.applier.Applier;
import dev.pgwarren.applier.ApplierSettings;
import dev.pgwarren.applier.policy.Replacement;
import dev.pgwarren.common.connect.Broker;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.install.LockHolder;
import dev.pgwarren.common.process.Context;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.process.Worker;
import dev.pgwarren.common.rabbitmq.RabbitTransport;
import dev.pgwarren.common.transport.InProcessTransport;
import dev.pgwarren.common.transport.NearAndFar;
import dev.pgwarren.common.transport.Transport;
import dev.pgwarren.publisher.Publisher;
import dev.pgwarren.publisher.PublisherSettings;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * One publisher and its appliers, on background threads of this JVM, with no broker between them.
 * If the publisher's settings name a broker, it serves the appliers there too. Several can run side
 * by side. The first failure of any part stops them all.
 *
 * <p>The appliers start once the publisher has the primary's lock, so that a refusal leaves the
 * replicas untouched. They stop first, so that the publisher can record where they stopped.
 */
public final class Replication implements AutoCloseable {
  // The session of a process that was just killed can outlive it for a moment.
  private static final Duration LOCK_PATIENCE = Duration.ofSeconds(2);
  private static final Duration STOP_PATIENCE = Duration.ofSeconds(8);

  private final InProcessTransport transport = new InProcessTransport();
  private final Shutdown stop = new Shutdown();
  private final Shutdown stopPublisher = new Shutdown();
  private final Shutdown.Registration withCaller;
  private final CompletableFuture<Boolean> leading = new CompletableFuture<>();
  private final CompletableFuture<Boolean> failure = new CompletableFuture<>();
  private final Set<String> promoted = ConcurrentHashMap.newKeySet();
  private final List<Worker> applying = new ArrayList<>();
  private final Worker publishing;

  /**
   * Starts them, and returns at once. It fails if another publisher is at work on the primary.
   *
   * @param context its shutdown stops them, but is never requested from here; its heap is divided
   * @param approval is asked before a replica's rows are replaced
   */
  public Replication(
      PublisherSettings publisher,
      List<ApplierSettings> replicas,
      Context context,
      Replacement.Approval approval) {
    // The publisher works for all of them, however many they are.
    long publishers = context.heap() / Math.min(4, replicas.size() + 1);
    long heap = (context.heap() - publishers) / Math.max(1, replicas.size());
    withCaller = context.shutdown().onRequest(stop::request);
    stop.onRequest(() -> leading.complete(false));
    for (ApplierSettings replica : replicas) {
      Health health = context.health().addReplica(replica.name());
      Context own = new Context(stop, health, context.timings(), heap);
      apply(replica.name(), new Applier(replica, own, approval, transport));
    }
    Context own = new Context(stopPublisher, context.health(), context.timings(), publishers);
    Broker broker = publisher.broker();
    Transport outlet =
        broker == null ? transport : new NearAndFar(transport, new RabbitTransport(broker), own);
    Publisher only = new Publisher(publisher, own, outlet);
    publishing = start("publisher", () -> only.run(new OnlyPublisher(publisher)));
  }

  /** False once it is told to stop. Throws the first failure. */
  public boolean running() {
    Worker.rethrow(failure, RuntimeException.class);
    return !stop.requested();
  }

  /** Waits this long, or less if it fails or is told to stop, and returns {@link #running}. */
  public boolean runFor(Duration time) {
    boolean undisturbed = stop.sleep(time);
    return running() && undisturbed;
  }

  /** Whether the publisher has had the lock, so that commands find its tables in the primary. */
  public boolean started() {
    return leading.getNow(false);
  }

  /** Whether each applier has ended since its replica was promoted. The publisher goes on. */
  public boolean promoted() {
    return !promoted.isEmpty() && promoted.size() == applying.size();
  }

  boolean promoted(String replica) {
    return promoted.contains(replica);
  }

  /** Stops them all, and waits for that. Only {@link #running} tells of a failure. */
  @Override
  public void close() {
    withCaller.close();
    stop.request();
    try {
      for (Worker worker : applying) {
        worker.join(STOP_PATIENCE);
      }
      stopPublisher.request();
      publishing.join(STOP_PATIENCE);
    } catch (InterruptedException e) {
      stopPublisher.request();
      Thread.currentThread().interrupt();
    }
  }

  private void apply(String name, Applier applier) {
    applying.add(
        start(
            "applier-" + name,
            () -> {
              if (leading.join()) {
                applier.run();
                if (!stop.requested()) {
                  promoted.add(name);
                }
              }
            }));
  }

  private Worker start(String name, Runnable part) {
    return Worker.start(
        name,
        () -> {
          try {
            part.run();
          } catch (RuntimeException | Error e) {
            failure.completeExceptionally(e);
            stop.request();
          }
        });
  }

  /** Once it has led, the lock's holder may be its own lost session, so it waits like any other. */
  private final class OnlyPublisher implements Publisher.Watcher {
    private final PublisherSettings settings;
    private @Nullable Ticker patience;

    OnlyPublisher(PublisherSettings settings) {
      this.settings = settings;
    }

    @Override
    public void standingBy(LockHolder holder) {
      patience = patience == null ? Ticker.after(LOCK_PATIENCE) : patience;
      if (!started() && holder.ours() && patience.expired()) {
        throw Failure.usage("another publisher is at work on " + settings.primary())
            .detail(holder.text())
            .hint(
                "stop that publish, sync or migrate first; its replicas go on from where they are\n"
                    + "or add this replica to its broker: pgwarren apply --name NAME --replica URL --broker URL");
      }
    }

    @Override
    public void leading() {
      leading.complete(true);
    }
  }
}
