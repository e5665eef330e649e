package dev.pgwarren.applier.simulation;

import dev.pgwarren.applier.apply.ApplyWorker;
import dev.pgwarren.applier.batch.HeapShare;
import dev.pgwarren.applier.policy.CopyPolicy;
import dev.pgwarren.applier.policy.OnConflict;
import dev.pgwarren.applier.policy.VerifyPolicy;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.simulation.ModelPublisher.Peer;
import dev.pgwarren.applier.transport.PublisherLink;
import dev.pgwarren.applier.transport.Scheduler;
import dev.pgwarren.applier.transport.StatusReporter;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * One seeded schedule for the real apply worker, with its planner, receiver and jobs, and for the
 * real publisher's decisions. There is one thread: whenever the applier waits, time moves on and
 * the world acts. For a while the applier crashes, the {@link ModelBroker} misbehaves and the
 * {@link Scenario} takes its course, while the {@link Promises} must hold. Then all is calm, and
 * the replica must catch up.
 */
public final class Simulation implements Scheduler {
  static final String REPLICA = "standby";

  private static final int TICK_MS = 100;
  private static final int STORMY_TICKS = 60;
  private static final int MOST_STEPS = 3000;

  /** Ends the applier, as SIGKILL would. */
  private static final class Crash extends Error {
    private static final long serialVersionUID = 1L;

    Crash() {
      super(null, null, false, false);
    }
  }

  final boolean confined;
  final Random random;
  final ModelBroker broker = new ModelBroker(this);
  final Promises promises = new Promises(this);
  private final Scenario scenario;
  private final Map<String, Integer> counts;
  private final int lockable;
  private final int faultOdds;
  private MemoryTarget.Storage storage = new MemoryTarget.Storage();
  private Link link;
  private String lastOpened = "";
  private final ApplyWorker.Options options;
  // The job's threads. One takes a whole step whenever the worker, or another of them, waits.
  private final List<BooleanSupplier> threads = new ArrayList<>();
  private final Deque<BooleanSupplier> inStep = new ArrayDeque<>();
  private int waited;
  private int tick;
  private boolean crashed;
  private @Nullable String violation;

  private Simulation(long seed, boolean confined, Map<String, Integer> counts) {
    this.counts = counts;
    this.confined = confined;
    random = new Random(new SplittableRandom(seed).nextLong());
    lockable = random.nextInt(4) == 0 ? 1 + random.nextInt(2) : 100;
    faultOdds = 6 << random.nextInt(4);
    storage.loads = random.nextInt(8) > 0;
    storage.restored = random.nextBoolean() ? Set.of() : Set.of(-1, -2, -3, -4, -6, -77);
    options =
        new ApplyWorker.Options(
            "shop",
            REPLICA,
            "the replica",
            new Selection.Settings(TablePatterns.all(), Map.of()),
            OnConflict.STOP,
            null,
            new CopyPolicy(1 + random.nextInt(3), false, false),
            VerifyPolicy.DEFAULT,
            new HeapShare(Runtime.getRuntime().maxMemory()));
    scenario = new Scenario(this);
    link = new Link();
  }

  /**
   * Runs these schedules, and returns how often each kind of event happened. A failure names its
   * seed.
   */
  public static Map<String, Integer> run(long firstSeed, int schedules) {
    return run(firstSeed, schedules, false);
  }

  /** The same where the replica may follow a further stream, whose rules change. */
  public static Map<String, Integer> run(long firstSeed, int schedules, boolean confined) {
    Map<String, Integer> counts = new TreeMap<>();
    for (long seed = firstSeed; seed < firstSeed + schedules; seed++) {
      try {
        new Simulation(seed, confined, counts).run();
      } catch (IOException | InterruptedException | RuntimeException | AssertionError e) {
        throw new AssertionError("with -Dsimulation.seed=" + seed + ": " + e.getMessage(), e);
      }
    }
    return counts;
  }

  private void run() throws IOException, InterruptedException {
    ApplyWorker worker = null;
    for (int steps = 0; stormy() || !scenario.caughtUp(storage.state); steps++) {
      if (steps == MOST_STEPS) {
        require(false, "the replica does not catch up: " + standing());
      }
      try {
        if (worker == null) {
          worker =
              new ApplyWorker(
                  options,
                  new MemoryTarget(this, storage, lockable),
                  link,
                  link.reporter,
                  new Health());
        }
        worker.step();
        if (random.nextInt(3) == 0) {
          advance();
        }
      } catch (Crash e) {
        count("crashes");
        if (storage.stages.values().stream().anyMatch(stage -> !stage.pieces.isEmpty())) {
          count("crashes in staged copies");
        }
        worker = null;
      } catch (Failure e) {
        scenario.exited(e);
        worker = null;
      }
      if (worker == null) {
        threads.clear();
        crashed = false;
        link = new Link();
      }
      require(violation == null, String.valueOf(violation));
    }
  }

  private String standing() {
    return "it is at "
        + storage.state.checkpoint().position()
        + ", has tables "
        + storage.state.tables().values().stream()
            .map(table -> table.phase() + " " + table.asOf())
            .toList()
        + " and hears "
        + link.acks().fresh();
  }

  MemoryTarget.Storage storage() {
    return storage;
  }

  /** Whether the latest snapshot is of a primary that the replica does not follow. */
  boolean readsAnotherHistory() {
    return !lastOpened.equals(storage.state.position().history());
  }

  /** Makes the replica a database that has never been one. */
  void uninstall() {
    MemoryTarget.Storage old = storage;
    storage = new MemoryTarget.Storage();
    storage.loads = old.loads;
    storage.restored = old.restored;
  }

  void checkGuarantee() {
    count("commits");
    promises.committed();
  }

  // A job keeps what it throws to itself, so it is noted here too.
  void require(boolean holds, String otherwise) {
    if (!holds) {
      violation = violation == null ? otherwise : violation;
      throw new AssertionError(otherwise);
    }
  }

  void mayCrash() {
    crashed |= fault(4);
    if (crashed) {
      throw new Crash();
    }
  }

  void count(String event) {
    counts.merge(event, 1, Integer::sum);
  }

  long millis() {
    return (long) tick * TICK_MS;
  }

  @Override
  public long nanos() {
    return millis() * 1_000_000;
  }

  @Override
  public <T> @Nullable T poll(BlockingQueue<T> queue, long millis) throws InterruptedException {
    // Nothing can cancel a job in the middle of a step here, as the worker would.
    if (!inStep.isEmpty() && waited > 100) {
      require(!scenario.serves(storage.state.checkpoint().position()), "a copy waits for ever");
      throw new InterruptedException();
    }
    for (long left = millis; queue.isEmpty() && left >= TICK_MS; left -= TICK_MS) {
      waited++;
      advance();
    }
    return queue.poll();
  }

  @Override
  public Runnable start(String name, BooleanSupplier step) {
    threads.add(step);
    return () -> threads.remove(step);
  }

  private boolean stormy() {
    return tick < STORMY_TICKS;
  }

  boolean fault(int rarity) {
    return stormy() && random.nextInt(faultOdds * rarity) == 0;
  }

  private void advance() {
    require(++tick < 20 * MOST_STEPS, "the applier waits for ever");
    scenario.advance(tick, stormy());
    mayCrash();
    if (tick % 3 == 0) {
      link.report();
    }
    broker.deliver(tick);
    BooleanSupplier step = threads.isEmpty() ? null : threads.get(random.nextInt(threads.size()));
    if (step != null && !inStep.contains(step) && random.nextInt(4) > 0) {
      int outer = waited;
      waited = 0;
      inStep.push(step);
      if (!step.getAsBoolean()) {
        threads.remove(step);
      }
      inStep.pop();
      waited = outer;
    }
  }

  private final class Link extends PublisherLink {
    final BlockingQueue<Envelope> live = new LinkedBlockingQueue<>();
    final StatusReporter reporter = new StatusReporter(this);
    private final Map<ModelPublisher, Peer> peers = new HashMap<>();

    Link() {
      super(Simulation.this);
      broker.bind(live::add);
    }

    void report() {
      try {
        reporter.send();
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }

    @Override
    public void check() {
      mayCrash();
    }

    @Override
    protected void send(String history, Message message) {
      if (message instanceof Message.Status status) {
        scenario.reported(status);
      } else if (message instanceof Message.Replay) {
        count("replays");
      } else if (message instanceof Message.Open) {
        lastOpened = history;
      }
      for (ModelPublisher to : broker.publishers()) {
        if (history.isEmpty() || history.equals(to.primary.history)) {
          Peer peer =
              peers.computeIfAbsent(
                  to,
                  from -> new Peer(REPLICA, answer -> broker.carry(from, answer, this::deliver)));
          broker.toPublisher(to, message, () -> to.receive(peer, message));
        }
      }
    }

    @Override
    protected @Nullable Envelope nextLive(long millis) throws InterruptedException {
      return poll(live, millis);
    }

    @Override
    protected void subscribe() {}
  }
}
