package dev.pgwarren.applier.copy;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.toSet;

import dev.pgwarren.applier.plan.JobStatus;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.policy.CopyPolicy;
import dev.pgwarren.applier.replica.BulkLoader;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.applier.replica.CopyTarget;
import dev.pgwarren.applier.replica.StageStore;
import dev.pgwarren.applier.replica.StagedCopy;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.transport.Transfer;
import dev.pgwarren.common.process.FaultPoint;
import dev.pgwarren.common.text.Plural;
import dev.pgwarren.common.wire.Division;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Survey;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Function;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Copies tables with several workers. Its first step learns their sizes, and divides the work. A
 * table commits together with its state, and readers see its old rows until then. A break loses
 * only what each worker has in hand: a slice of a large table, or a few small ones.
 */
final class CopyJob extends Job {
  private static final Logger LOG = LoggerFactory.getLogger(CopyJob.class);

  // A copy may be hours in, and outwaits a broker's alarm.
  private static final Duration PATIENCE = Duration.ofMinutes(10);
  // A worker costs two connections, so each must have this much to do, with a least for a table.
  private static final long WORKER_BYTES = 256 << 10;
  private static final long TABLE_BYTES = 16 << 10;
  private static final int PARTS_IN_FLIGHT = 64;

  final CopyMemory memory;
  final CopyQueue queue = new CopyQueue();
  private final int workers;
  private final Map<Long, StageStore.Stored> stored;
  private final ProgressLine line = new ProgressLine();
  private final AtomicLong skipped = new AtomicLong();
  private final AtomicLong snapshots = new AtomicLong();
  private final BlockingQueue<Boolean> news = new ArrayBlockingQueue<>(CopyPolicy.MOST_WORKERS);
  private int publishing;
  private boolean published;
  private boolean frozen;
  private boolean ending;

  CopyJob(
      Context context,
      List<TableState> tables,
      int workers,
      Map<Long, StageStore.Stored> stored,
      CopyMemory memory) {
    super(context, tables);
    this.workers = workers;
    this.stored = stored;
    this.memory = memory;
  }

  void begin() {
    start("copy", this::plan);
  }

  private boolean plan() throws IOException, InterruptedException {
    CopyTarget target = connect("copy");
    List<Position> positions = new ArrayList<>();
    for (StageStore.Stored kept : stored.values()) {
      positions.add(latest(kept));
    }
    Snapshot snapshot;
    try {
      snapshot = open(false, tables.stream().map(TableState::id).toList(), positions);
    } catch (Transfer.Interrupted e) {
      brokeOff(e);
      return false;
    }
    Survey survey = snapshot.survey();
    if (memory.announced().due() || survey == null || !survey.sizes().isEmpty()) {
      LOG.info(
          "copying {} as of batch {}", Plural.of(tables.size(), "table"), snapshot.at().batch());
    }
    BulkLoader loader = target.loader().orElse(null);
    Function<TableState, Survey.Size> sizes =
        table ->
            survey == null
                ? Survey.Size.UNKNOWN
                : survey.sizes().getOrDefault(table.id(), Survey.Size.UNKNOWN);
    memory.progress().begin(tables, sizes);
    // One that a migration has locked is left to the next job.
    List<TableState> sorted =
        tables.stream()
            .filter(table -> survey == null || survey.sizes().containsKey(table.id()))
            .sorted(Comparator.comparingLong(table -> -sizes.apply(table).bytes()))
            .toList();
    long work =
        sorted.stream().mapToLong(table -> Math.max(TABLE_BYTES, sizes.apply(table).bytes())).sum();
    int count =
        survey == null || loader == null ? 1 : (int) Math.min(workers, 1 + work / WORKER_BYTES);
    Slicing slicing = new Slicing(count, survey == null ? 0 : survey.rate());
    List<LargeTable> large =
        survey == null || loader == null ? List.of() : large(target, sorted, survey, slicing);
    Set<Long> staged = large.stream().map(table -> table.table().id()).collect(toSet());
    queue.fill(
        large,
        sorted.stream().filter(table -> !staged.contains(table.id())).toList(),
        table -> sizes.apply(table).bytes(),
        memory.alone(),
        slicing,
        survey == null || loader == null ? 0 : target.capacity() / (2 * count));
    for (int i = 0; i < count; i++) {
      CopyWorker worker =
          new CopyWorker(this, slicing, i == 0 ? target : null, i == 0 ? snapshot : null);
      start("copy", worker::step);
    }
    return false;
  }

  private List<LargeTable> large(
      CopyTarget target, List<TableState> sorted, Survey survey, Slicing slicing) {
    BulkLoader loader = target.loader().orElseThrow();
    List<TableState> candidates =
        sorted.stream()
            .filter(
                table ->
                    stored.containsKey(table.id())
                        || requireNonNull(survey.sizes().get(table.id())).bytes()
                            >= Slicing.COMPARED)
            .toList();
    if (candidates.isEmpty() || !loader.mayStage(false)) {
      return List.of();
    }
    Set<Long> filled = loader.filled(candidates);
    Set<Long> irreplaceable = loader.irreplaceable(candidates);
    List<LargeTable> large = new ArrayList<>();
    for (TableState table : candidates) {
      Survey.Size size = requireNonNull(survey.sizes().get(table.id()));
      TableMapping mapping = context.mapping(table);
      StageStore.Stored kept = stored.get(table.id());
      // A staged copy stores some keys as the primary has them, which a mask must not allow.
      boolean fit =
          size.divisible()
              && mapping.source().key().stream().allMatch(mapping::keeps)
              && (!mapping.computes() || loader.mayStage(true))
              && !memory.unstaged().contains(table.id())
              && !Slicing.identity(mapping).isEmpty();
      if (kept != null && (!fit || outdated(kept, size, survey))) {
        target.begin();
        loader.discard(kept.copy());
        loader.commit(context.token());
        LOG.info(
            "the copy of {} starts again: the primary's table is not as it was", mapping.target());
        kept = null;
      }
      boolean compared = filled.contains(table.id()) && compares(table);
      boolean sliced =
          size.bytes() >= slicing.large()
              && !(irreplaceable.contains(table.id())
                  && !filled.contains(table.id())
                  && !mapping.computes()
                  && slicing.worthOnePiece(size)
                  && memory.begunWhole().add(table.id()));
      if (fit && (kept != null || compared || sliced)) {
        LargeTable next = new LargeTable(table, size, kept);
        large.add(next);
        if (kept != null) {
          memory.progress().resumed(table.id(), next.fraction(), next.rows());
          LOG.info(
              "the copy of {} goes on from {}%", mapping.target(), (int) (100 * next.fraction()));
        }
      }
    }
    return large;
  }

  private static boolean outdated(StageStore.Stored kept, Survey.Size size, Survey survey) {
    Division division = kept.copy().division();
    return survey.lost().contains(latest(kept))
        || (!division.byKey() && division.file() != size.file());
  }

  private static Position latest(StageStore.Stored kept) {
    return kept.pieces().stream()
        .map(StagedCopy.Piece::at)
        .max(Comparator.comparingLong(Position::batch))
        .orElse(kept.copy().since());
  }

  /** Rules never run on the primary, so it has no checksums of their results. */
  boolean compares(TableState table) {
    return !memory.replaced().contains(table.id()) && !context.mapping(table).computes();
  }

  private Snapshot open(boolean patient, List<Long> measure, List<Position> positions)
      throws IOException, InterruptedException {
    return openSnapshot(
        PATIENCE, new Survey.Request(PARTS_IN_FLIGHT / workers, patient, measure, positions));
  }

  /** A further snapshot, of the same history as all that the job has read. */
  Snapshot open(boolean patient) throws IOException, InterruptedException {
    List<Position> positions = queue.positions();
    Snapshot snapshot = open(patient, List.of(), positions);
    Survey survey = snapshot.survey();
    if (!positions.isEmpty() && (survey == null || !survey.lost().isEmpty())) {
      snapshot.close();
      throw new Transfer.Interrupted("the primary or its publisher has been replaced");
    }
    return snapshot;
  }

  /** A number that is higher than any given before. */
  long serial() {
    return snapshots.incrementAndGet();
  }

  /** Waits a moment for another worker to finish something. */
  void awaitNews() throws InterruptedException {
    context.link().scheduler().poll(news, 200);
  }

  void tellNews() {
    for (int i = news.size(); i < workers; i++) {
      news.offer(true);
    }
  }

  /** The other workers finish what they have in hand, and the next job does the rest. */
  void brokeOff(Transfer.Interrupted cause) {
    if (queue.close()) {
      LOG.info("the copy broke off, and will go on from a new snapshot: {}", cause.getMessage());
    }
  }

  void showProgress() {
    line.show(memory.progress()::now);
  }

  void clearProgress() {
    line.clear();
  }

  /** A table has committed. */
  void copied(TableState table, long rows, String remark) {
    memory.copied(table.id());
    context.conflicts().metrics().copied().inc(rows);
    LOG.info(
        "copied {}: {} ({}){}",
        table.shape().name(),
        Plural.of(rows, "row"),
        memory.progress().finished(table.id()),
        remark);
  }

  void committed(ConflictHandler conflicts) {
    conflicts.committed();
    skipped.addAndGet(conflicts.skipped());
    FaultPoint.reach("applier.after-table");
  }

  /** The rows that it has set aside. */
  long skipped() {
    return skipped.get();
  }

  // Publishing a staged copy may take long, needs nothing of the primary, and may give the table a
  // new id. So a change of schema neither breaks it off nor overtakes it.

  /** Returns false if a change of schema has come first. */
  synchronized boolean beginPublishing() {
    if (!frozen) {
      publishing++;
      published = true;
    }
    return !frozen;
  }

  synchronized void endPublishing() {
    publishing--;
  }

  /** Returns whether the schema may change while the job goes on. If not, it ends soon. */
  synchronized boolean admitsSchemaChange(boolean concerned) {
    frozen = true;
    if (concerned || published) {
      ending = true;
      queue.close();
    }
    return !ending;
  }

  synchronized JobStatus.Kind status() {
    if (!ending) {
      return JobStatus.Kind.COPYING;
    }
    return publishing > 0 ? JobStatus.Kind.ENDING : JobStatus.Kind.FINISHED;
  }
}
