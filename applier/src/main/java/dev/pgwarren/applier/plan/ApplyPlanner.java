package dev.pgwarren.applier.plan;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.toSet;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.common.wire.Position;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The applier's state machine. It does no I/O and reads no clock: the apply worker shows it the
 * state, carries out the one {@link Action} that it returns, and asks again.
 *
 * <pre>
 *  the worker:  starting --Reconcile--> working --a failure--> backing off --Retry--> starting
 *                    |                     |          +--Exit, if waiting cannot help
 *                    +---- Hold, while ----+
 *                          it is paused
 *
 *  no position --Bootstrap--> at batch N --Apply--> at a later batch ...
 *                    ^            |
 *                    +------------+  the log let go of N, a promotion, or a resync of everything
 *
 *  a table:  NEEDS_COPY --copy job--> COPIED as of M --Apply, until M is the position--> READY
 *                ^                                                                         |
 *                +------ Invalidate, Bootstrap, or a schema change that rewrote rows ------+
 * </pre>
 *
 * <p><b>The worker</b> takes each step by {@link #step}, and while it is working, by {@link #next}
 * in turn. A failure in any of them leads to {@link #afterFailure}. A back-off ends when its time
 * is up or a new order comes, which may be the cure; a pause is not looked at until then. The
 * replica counts as stopped through the attempts that follow, until one gets past the cause.
 *
 * <p><b>Who moves the replica.</b> The apply worker moves the position, and makes every change of a
 * {@link TableState} but one: a background job, which copies or repairs, commits a table's rows
 * together with "COPIED as of M". The worker learns of that when it collects the job. Each commit
 * of either shows the token of the worker's latest claim, so a job that was cancelled can commit no
 * more.
 *
 * <p><b>The rule.</b> A table takes a span of batches only if it stands exactly where the span
 * starts. So the earliest table always goes first, and no span reaches past a batch at which some
 * table, or the position, stands. No order of copies, crashes and replays can then apply a change
 * twice or leave one out.
 *
 * <p><b>What survives a crash</b> is the {@link ReplicaState}, which commits with the rows. The
 * job, the worker's phase, the reason for a stop and the orders do not: a copy goes on from the
 * slices that it has committed, a stop comes again, and the publisher repeats an order until it is
 * answered. Each order is harmless to repeat.
 *
 * <p><b>A race.</b> At position 40 a job starts to copy T from the snapshot of batch 42. The stream
 * passes T by and reaches 45 before the job is collected. T is then the earliest, so 43 to 45 are
 * replayed for T alone; the log still has them, because the applier reported 40 as needed while the
 * job ran. Had the stream only reached 41, its next span would stop at 42, and T would be ready
 * there.
 */
public final class ApplyPlanner {
  private static final Set<Condition> ABOUT_ROWS =
      Set.of(Condition.ROW_REJECTED, Condition.CONFLICT);
  // In batches: some seconds of a heavy load.
  private static final int NEARLY_CURRENT = 200;
  private static final long SHORTEST_BACKOFF_NANOS = Duration.ofSeconds(1).toNanos();
  private static final long LONGEST_BACKOFF_NANOS = Duration.ofMinutes(1).toNanos();

  /**
   * What the worker holds in memory.
   *
   * @param stop why the replica is stopped, until it has got past that
   * @param orders those that are neither answered nor, like a skip, in force
   */
  public record WorkerState(JobStatus job, @Nullable Failure stop, List<Order> orders) {}

  /** The wait after a failure: until this time, or an order that is not among these. */
  public record Backoff(long untilNanos, Set<Order> known) {}

  private final String name;
  private final ReplicaState replica;
  private final WorkerState worker;
  private final JobStatus.Kind job;
  private boolean repairWaits;

  private ApplyPlanner(String name, ReplicaState replica, WorkerState worker) {
    this.name = name;
    this.replica = replica;
    this.worker = worker;
    job = worker.job().kind();
  }

  /** What a worker that is not backing off does. Until it has reconciled, it is starting. */
  public static Action step(boolean reconciled, Pause pause, UpstreamStatus upstream) {
    if (pause.holds()) {
      return upstream instanceof UpstreamStatus.Refused refused
          ? new Action.Stop(refused.cause())
          : new Action.Hold(upstream);
    }
    return reconciled ? new Action.Work(upstream) : new Action.Reconcile();
  }

  /** What a worker that is backing off does, given the orders of every publisher. */
  public static Action step(Backoff backoff, Set<Order> orders, long nanos) {
    return nanos - backoff.untilNanos() < 0 && backoff.known().containsAll(orders)
        ? new Action.AwaitPublisher()
        : new Action.Retry();
  }

  /**
   * What follows a failed attempt.
   *
   * @param stop why the replica was stopped already, if it was
   * @param tookNanos the time since the last {@link Action.Retry}
   */
  public static Action afterFailure(
      ReplicaState replica, Failure cause, @Nullable Failure stop, long tookNanos) {
    // Before a replica has begun, only a schema change by hand is waited for.
    if (cause.condition().handling() == Condition.Handling.EXIT
        || (!replica.begun() && cause.condition() != Condition.SCHEMA_CHANGE_NEEDED)) {
      return new Action.Exit(cause);
    }
    // An attempt that took long to fail is repeated less often.
    long delay = stop == null ? 0 : Math.min(3 * tookNanos, LONGEST_BACKOFF_NANOS);
    return new Action.BackOff(cause, Duration.ofNanos(Math.max(SHORTEST_BACKOFF_NANOS, delay)));
  }

  /** A paused replica fails each open order but a resync, which can wait. */
  public static List<Action> whilePaused(String name, List<Order> orders) {
    return orders.stream()
        .filter(order -> order.kind() != Order.Kind.RESYNC)
        .map(order -> fail(order, "the replica is paused; pgwarren resume --name " + name))
        .toList();
  }

  /** What the replica of this name does next, while its worker is working. */
  public static Action next(
      String name, ReplicaState replica, UpstreamStatus upstream, WorkerState worker) {
    if (upstream instanceof UpstreamStatus.Following following) {
      return new ApplyPlanner(name, replica, worker).follow(following.source());
    } else if (upstream instanceof UpstreamStatus.OutOfReach outOfReach) {
      return new Action.Bootstrap(outOfReach.source().history(), false);
    } else if (upstream instanceof UpstreamStatus.Succeeded succeeded) {
      return new Action.Bootstrap(succeeded.source().history(), true);
    } else if (upstream instanceof UpstreamStatus.Stranded stranded) {
      return new ApplyPlanner(name, replica, worker).rescue(stranded);
    } else if (upstream instanceof UpstreamStatus.Refused refused) {
      return new Action.Stop(refused.cause());
    }
    return new Action.AwaitPublisher();
  }

  /**
   * Whether the replica may ask for a turn to verify by itself. The primary's snapshot stays open
   * until the replica has reached it, so one that is far behind does not.
   */
  public static boolean mayVerify(
      ReplicaState replica, UpstreamStatus upstream, @Nullable Failure stop, List<Order> orders) {
    return upstream instanceof UpstreamStatus.Following following
        && stop == null
        && orders.isEmpty()
        && following.source().ack().newest() - replica.position().batch() <= NEARLY_CURRENT
        && replica.ready();
  }

  /** Whether the job must end before a batch that changes these definitions is applied. */
  public static boolean endsJob(ReplicaState replica, JobStatus job, Set<String> keys) {
    if (keys.isEmpty() || !job.exists()) {
      return false;
    }
    return job.kind() != JobStatus.Kind.COPYING
        || replica.tables().values().stream()
            .filter(table -> table.holdsRows() && table.phase() != TableState.Phase.READY)
            .map(table -> replica.catalog().table(table.id()))
            .filter(Objects::nonNull)
            .flatMap(table -> replica.catalog().lineage(table).stream())
            .anyMatch(table -> keys.contains(Catalog.tableKey(table.id())));
  }

  private Action follow(PublisherAck source) {
    if (job == JobStatus.Kind.FINISHED) {
      return new Action.CollectJob();
    } else if (job == JobStatus.Kind.TURN_TO_VERIFY) {
      return new Action.StartVerifying();
    } else if (worker.job().unasked() && !(worker.orders().isEmpty() && replica.ready())) {
      return new Action.GiveWay();
    } else if (job == JobStatus.Kind.AWAITING_BATCH
        && replica.position().equals(worker.job().at())) {
      return new Action.BeginComparison();
    } else if (job == JobStatus.Kind.AWAITING_BATCH && lost(worker.job().at())) {
      return new Action.GiveWay();
    }
    Position from = replica.earliest();
    long floor = source.ack().floor();
    if (!worker.job().exists() && from.batch() < floor) {
      return new Action.Invalidate(
          ids(
              replica.tables().values().stream()
                  .filter(table -> table.asOf() != null && table.asOf().batch() < floor)
                  .toList()),
          false);
    }
    List<TableState> lost =
        replica.tables().values().stream().filter(table -> lost(table.asOf())).toList();
    if (!lost.isEmpty()) {
      return new Action.Invalidate(ids(lost), false);
    }
    for (Order order : worker.orders()) {
      Action action =
          switch (order.kind()) {
            case RESYNC -> resync(order, source.history());
            case SKIP -> skip(order);
            case VERIFY, REPAIR -> order.ofSchema() ? compareObjects(order) : compare(order);
          };
      if (action != null) {
        return action;
      }
    }
    if (job == JobStatus.Kind.NONE && !repairWaits && from.equals(replica.position())) {
      List<TableState> tables = replica.in(TableState.Phase.NEEDS_COPY);
      if (!tables.isEmpty()) {
        return new Action.StartCopy(tables);
      }
    }
    return streamWaits() ? new Action.AwaitJob() : new Action.Apply(from, limit(from));
  }

  // The primary was restored to before this batch, and has since given its number to another.
  private boolean lost(@Nullable Position snapshot) {
    Position position = replica.position();
    return snapshot != null && snapshot.batch() == position.batch() && !snapshot.equals(position);
  }

  // A repair must commit before any later batch. During a first copy, no table takes the stream.
  private boolean streamWaits() {
    return job == JobStatus.Kind.REPAIRING
        || job == JobStatus.Kind.ENDING
        || (job == JobStatus.Kind.AWAITING_BATCH
            && requireNonNull(worker.job().at()).batch() <= replica.position().batch())
        || (job == JobStatus.Kind.COPYING
            && replica.in(TableState.Phase.READY).isEmpty()
            && replica.copies().isEmpty());
  }

  private long limit(Position from) {
    List<Position> boundaries = new ArrayList<>(replica.copies());
    boundaries.add(replica.position());
    if (job == JobStatus.Kind.AWAITING_BATCH) {
      boundaries.add(requireNonNull(worker.job().at()));
    }
    long limit = Long.MAX_VALUE;
    for (Position boundary : boundaries) {
      limit = boundary.batch() > from.batch() ? Math.min(limit, boundary.batch()) : limit;
    }
    return limit;
  }

  private Action resync(Order order, String history) {
    TablePatterns patterns = TablePatterns.parse(order.tables());
    Set<Long> ids = ids(select(patterns));
    if (ids.isEmpty()) {
      List<TableName> names =
          replica.tables().values().stream()
              .filter(table -> table.phase() != TableState.Phase.RELEASED)
              .map(table -> replica.catalog().table(table.id()))
              .filter(Objects::nonNull)
              .map(TableDefinition::name)
              .toList();
      return fail(order, "on this replica, " + String.join("; ", patterns.unmatched(names)));
    }
    // With every table to be copied, the batches in between are of no use.
    return new Action.Resync(
        order,
        ids.size(),
        patterns.isAll() ? new Action.Bootstrap(history, false) : new Action.Invalidate(ids, true));
  }

  private Action skip(Order order) {
    Failure stop = worker.stop();
    if (stop == null) {
      return nothingToDo(order);
    }
    return ABOUT_ROWS.contains(stop.condition())
        ? new Action.Skip(order)
        : fail(order, "the replica is not stopped by a row: " + stop.text());
  }

  // Null while tables are copied, as they have no keys or indexes until then.
  private @Nullable Action compareObjects(Order order) {
    Failure stop = worker.stop();
    if (stop != null) {
      return fail(order, "the replica is stopped: " + stop.text());
    }
    return replica.ready() && job == JobStatus.Kind.NONE ? new Action.CompareObjects(order) : null;
  }

  // Null while it has to wait. A repair also takes the tables that await a copy.
  private @Nullable Action compare(Order order) {
    List<TableState> tables = select(TablePatterns.parse(order.tables()));
    Failure stop = worker.stop();
    boolean repair = order.kind() == Order.Kind.REPAIR;
    if (tables.isEmpty()) {
      return nothingToDo(order);
    } else if (stop != null) {
      // The stream cannot bring these tables to the snapshot, so the repair must.
      return repair && ABOUT_ROWS.contains(stop.condition())
          ? new Action.Invalidate(ids(tables), true)
          : fail(order, "the replica is stopped: " + stop.text());
    }
    boolean comparable =
        tables.stream()
            .map(TableState::phase)
            .allMatch(
                phase ->
                    phase == TableState.Phase.READY
                        || (repair && phase == TableState.Phase.NEEDS_COPY));
    repairWaits |= repair && comparable;
    return comparable && job == JobStatus.Kind.NONE
        ? new Action.StartComparison(order, tables)
        : null;
  }

  // Going on would overwrite rows that may exist nowhere else, so that takes an order.
  private Action rescue(UpstreamStatus.Stranded stranded) {
    Failure stop =
        Failure.of(
                Condition.STRANDED,
                "another replica was promoted with other data than this one has")
            .detail(
                "it was at batch "
                    + stranded.ancestor().batch()
                    + ", and this replica is at "
                    + replica.position().batch())
            .hint(
                "see what differs: pgwarren verify --name "
                    + name
                    + "\nmake this one equal to the new primary: pgwarren verify --repair --name "
                    + name);
    if (worker.orders().isEmpty()) {
      return new Action.Stop(stop);
    }
    Order order = worker.orders().get(0);
    if (order.kind() == Order.Kind.VERIFY && !order.ofSchema()) {
      return new Action.CompareStranded(order, stranded.source().history());
    } else if (order.kind() == Order.Kind.REPAIR && !TablePatterns.parse(order.tables()).isAll()) {
      // The other tables would be copied over, and their rows not kept.
      return fail(order, "a stranded replica can only be repaired whole; leave out --tables");
    }
    return order.kind() == Order.Kind.REPAIR || order.kind() == Order.Kind.RESYNC
        ? new Action.Bootstrap(stranded.source().history(), false)
        : fail(order, "the replica is stopped: " + stop.text());
  }

  private List<TableState> select(TablePatterns patterns) {
    return replica.tables().values().stream()
        .filter(TableState::holdsRows)
        .filter(
            table -> {
              TableDefinition source = replica.catalog().table(table.id());
              return source != null && replica.catalog().selects(patterns, source);
            })
        .toList();
  }

  private Action nothingToDo(Order order) {
    return new Action.Answer(order, Outcome.of(replica.position().batch(), 0));
  }

  private static Action fail(Order order, String error) {
    return new Action.Answer(order, Outcome.failed(error));
  }

  private static Set<Long> ids(List<TableState> tables) {
    return tables.stream().map(TableState::id).collect(toSet());
  }
}
