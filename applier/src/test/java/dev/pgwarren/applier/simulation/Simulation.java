package dev.pgwarren.applier.simulation;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.apply.ApplyWorker;
import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.policy.CopyPolicy;
import dev.pgwarren.applier.policy.OnConflict;
import dev.pgwarren.applier.policy.VerifyPolicy;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.transport.PublisherLink;
import dev.pgwarren.applier.transport.Scheduler;
import dev.pgwarren.applier.transport.StatusReporter;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Position;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One seeded schedule for the real apply worker, with its planner, receiver and jobs. There is one
 * thread: whenever the applier waits, time moves on and the world acts. For a while messages are
 * lost, repeated and late, the applier crashes, the log is freed, orders and pauses come and a
 * replica is promoted. Then all is calm, and the replica must catch up.
 */
public final class Simulation implements Scheduler {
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

  private record Arrival(int tick, boolean ack, Runnable deliver) {}

  private final Random random;
  private final Map<String, Integer> counts;
  private final MemoryTarget.Storage storage = new MemoryTarget.Storage();
  private final Map<String, ModelPrimary> primaries = new LinkedHashMap<>();
  private final List<ModelPrimary> publishing = new ArrayList<>();
  private final List<Arrival> inFlight = new ArrayList<>();
  private final int lockable;
  private final int faultOdds;
  private ModelPrimary primary;
  private Link link;
  private final ApplyWorker.Options options;
  // The job's threads. One takes a whole step whenever the worker, or another of them, waits.
  private final List<BooleanSupplier> threads = new ArrayList<>();
  private final Deque<BooleanSupplier> inStep = new ArrayDeque<>();
  private int waited;
  private int tick;
  private long lastOrder;
  private boolean crashed;
  // What the replica held when its applier confirmed the pause that is in force.
  private @Nullable List<Object> held;
  private @Nullable String violation;

  private Simulation(long seed, Map<String, Integer> counts) {
    this.counts = counts;
    random = new Random(new SplittableRandom(seed).nextLong());
    lockable = random.nextInt(4) == 0 ? 1 + random.nextInt(2) : 100;
    faultOdds = 6 << random.nextInt(4);
    storage.loads = random.nextInt(8) > 0;
    storage.restored = random.nextBoolean() ? Set.of() : Set.of(-1, -2, -3, -4, -6, -77);
    options =
        new ApplyWorker.Options(
            "shop",
            "standby",
            "the replica",
            new Selection.Settings(TablePatterns.all(), Map.of()),
            OnConflict.STOP,
            null,
            new CopyPolicy(1 + random.nextInt(3), false, false),
            VerifyPolicy.DEFAULT);
    primary = new ModelPrimary(random, random.nextInt(20) == 0 ? 10 : 1 + random.nextInt(3));
    primaries.put(primary.history, primary);
    publishing.add(primary);
    link = new Link();
  }

  /**
   * Runs these schedules, and returns how often each kind of event happened. A failure names its
   * seed.
   */
  public static Map<String, Integer> run(long firstSeed, int schedules) {
    Map<String, Integer> counts = new TreeMap<>();
    for (long seed = firstSeed; seed < firstSeed + schedules; seed++) {
      try {
        new Simulation(seed, counts).run();
      } catch (IOException | InterruptedException | RuntimeException | AssertionError e) {
        throw new AssertionError("with -Dsimulation.seed=" + seed + ": " + e.getMessage(), e);
      }
    }
    return counts;
  }

  private void run() throws IOException, InterruptedException {
    ApplyWorker worker = null;
    for (int steps = 0; stormy() || !caughtUp(); steps++) {
      require(steps < MOST_STEPS, "the replica does not catch up");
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
        worker = null;
        if (storage.stages.values().stream().anyMatch(stage -> !stage.pieces.isEmpty())) {
          count("crashes in staged copies");
        }
        threads.clear();
        crashed = false;
        link = new Link();
        inFlight.clear();
        publishing.forEach(ModelPrimary::applierReconnects);
      }
      require(violation == null, String.valueOf(violation));
    }
  }

  private boolean caughtUp() {
    ReplicaState state = storage.state;
    return primary.position().equals(state.checkpoint().position())
        && state.in(TableState.Phase.READY).size() == primary.tables()
        && primary.orders.isEmpty();
  }

  /**
   * Each ready table equals the primary's snapshot at the position, and each copied one that at its
   * own batch.
   */
  void checkGuarantee() {
    count("commits");
    require(held == null || held.equals(contents()), "a paused replica has changed");
    for (TableState table : storage.state.tables().values()) {
      Position at =
          table.phase() == TableState.Phase.READY ? storage.state.position() : table.asOf();
      if (at != null) {
        Set<Integer> snapshot =
            requireNonNull(primaries.get(at.history()))
                .rows(at.batch(), ModelPrimary.index(table.id()));
        require(
            snapshot.equals(storage.rows.get(table.relation())),
            "a table is not the snapshot of its batch");
      }
    }
  }

  private List<Object> contents() {
    return Arrays.asList(storage.state.checkpoint().position(), storage.rows.toString());
  }

  // The broker does not let an acknowledgement overtake an earlier one.
  private void setPause(long id) {
    publishing.forEach(each -> each.pause = id);
    held = null;
    inFlight.removeIf(Arrival::ack);
  }

  // A job keeps what it throws to itself, so it is noted here too.
  void require(boolean holds, String otherwise) {
    if (!holds) {
      violation = otherwise;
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

  @Override
  public long nanos() {
    return tick * (TICK_MS * 1_000_000L);
  }

  @Override
  public <T> @Nullable T poll(BlockingQueue<T> queue, long millis) throws InterruptedException {
    // Nothing can cancel a job in the middle of a step here, as the worker would.
    if (!inStep.isEmpty() && waited > 100) {
      require(publishing.size() < primaries.size(), "a copy waits for ever");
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

  private boolean fault(int rarity) {
    return stormy() && random.nextInt(faultOdds * rarity) == 0;
  }

  private void advance() {
    require(++tick < 20 * MOST_STEPS, "the applier waits for ever");
    mayCrash();
    if (stormy()) {
      storm();
    } else if (primary.pause != 0) {
      setPause(0);
    }
    if (tick % 10 == 0) {
      publishing.forEach(each -> carry(each, each.heartbeat(), link.live::add));
    }
    if (tick % 3 == 0) {
      link.report();
    }
    List<Arrival> due = inFlight.stream().filter(arrival -> arrival.tick() <= tick).toList();
    inFlight.removeIf(arrival -> arrival.tick() <= tick);
    due.forEach(arrival -> arrival.deliver().run());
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

  private void storm() {
    while (random.nextInt(4) == 0) {
      primary.write().forEach(part -> carry(primary, part, link.live::add));
    }
    if (random.nextInt(3) == 0) {
      primary.move();
    }
    if (random.nextInt(10) == 0) {
      primary.clean(fault(1));
    }
    if (random.nextInt(40) == 0) {
      List<String> tables = List.of(random.nextBoolean() ? "*.*" : "t0");
      primary.orders.add(new Order(++lastOrder, Order.Kind.values()[random.nextInt(4)], tables));
    }
    if (random.nextInt(primary.pause == 0 ? 120 : 20) == 0) {
      setPause(primary.pause == 0 ? tick : 0);
    }
    if (primaries.size() == 1 && random.nextInt(150) == 0) {
      count("promotions");
      long newest = primary.position().batch();
      // In a planned promotion the old publisher stays, for replicas to catch up with.
      boolean planned = random.nextBoolean();
      if (!planned) {
        publishing.clear();
      }
      primary.orders.clear();
      primary = primary.promoteAt(planned ? newest : Math.max(0, newest - random.nextInt(3)));
      primaries.put(primary.history, primary);
      publishing.add(primary);
    }
  }

  // The broker does not repeat or reorder the messages of a snapshot. With a publisher of release
  // 0.1.0, a lost one has no recovery but the snapshot's end.
  private void carry(ModelPrimary peer, Envelope envelope, Consumer<Envelope> to) {
    Message message = envelope.message();
    boolean ofSnapshot =
        message instanceof Message.Open
            || message instanceof Message.Opened
            || message instanceof Message.Divided
            || message instanceof Message.Read
            || message instanceof Message.RowsPart;
    if (fault(1)) {
      count("lost messages");
      if (ofSnapshot && peer.released) {
        peer.endTransfers();
      }
      return;
    }
    for (int copies = !ofSnapshot && fault(1) ? 2 : 1; copies > 0; copies--) {
      int delay = !ofSnapshot && fault(1) ? random.nextInt(15) : 0;
      Envelope copy = new Envelope(envelope.history(), message, envelope.payload().duplicate());
      inFlight.add(
          new Arrival(tick + delay, message instanceof Message.Ack, () -> to.accept(copy)));
    }
  }

  private final class Link extends PublisherLink {
    final BlockingQueue<Envelope> live = new LinkedBlockingQueue<>();
    final StatusReporter reporter = new StatusReporter(this);

    Link() {
      super(Simulation.this);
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
      if (message instanceof Message.Status status
          && held == null
          && status.report().paused()
          && Long.valueOf(primary.pause).equals(status.report().pause())) {
        count("pauses");
        held = contents();
      }
      if (message instanceof Message.Replay) {
        count("replays");
      } else if (message instanceof Message.Status status && status.report().condition() != null) {
        require(
            "stranded".equals(status.report().condition()),
            "the replica stops: " + status.report().reason());
        if (primary.orders.isEmpty()
            && !primary.history.equals(storage.state.position().history())) {
          count("stranded replicas");
          primary.orders.add(new Order(++lastOrder, Order.Kind.REPAIR, List.of("*.*")));
        }
      }
      for (ModelPrimary peer : publishing) {
        if (history.isEmpty() || history.equals(peer.history)) {
          carry(
              peer,
              new Envelope(history, message),
              request ->
                  peer.answer(message).forEach(answer -> carry(peer, answer, this::deliver)));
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
