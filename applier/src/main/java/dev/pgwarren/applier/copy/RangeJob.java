package dev.pgwarren.applier.copy;

import dev.pgwarren.applier.plan.JobStatus;
import dev.pgwarren.applier.plan.RangePlanner;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.plan.VerifyState;
import dev.pgwarren.applier.policy.OnConflict;
import dev.pgwarren.applier.replica.ComparisonScope;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.applier.replica.CopyTarget;
import dev.pgwarren.applier.replica.TableSource;
import dev.pgwarren.applier.replica.TargetException;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.transport.Transfer;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.wire.KeyRange;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.common.wire.Report;
import dev.pgwarren.common.wire.Survey;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/**
 * One turn of the background comparison: a range of a large table, or several small tables, at one
 * batch. It reaches that batch as a {@link VerifyJob} does.
 */
final class RangeJob extends Job {
  // The primary's snapshot is open meanwhile.
  private static final Duration CATCHING_UP = Duration.ofSeconds(5);

  /** A table with the pass that it is in. {@code names} are those that it has had. */
  record Piece(
      TableState table,
      VerifyState.Pass pass,
      Survey.Size size,
      Set<String> volatileColumns,
      Set<String> names) {}

  private final Turn turn;
  private final List<Piece> pieces;
  private final boolean repairs;
  private final RangePlanner planner;
  private final Snapshot snapshot;
  private final Ticker overdue;
  private final List<VerifyState.Result> results = new CopyOnWriteArrayList<>();
  private boolean begun;

  /** Takes over the turn. One that repairs has one piece. */
  RangeJob(Context context, Turn turn, List<Piece> pieces, boolean repairs)
      throws IOException, InterruptedException {
    super(context, pieces.stream().map(Piece::table).toList());
    this.turn = turn;
    this.pieces = pieces;
    this.repairs = repairs;
    Survey survey = turn.survey();
    planner = new RangePlanner(survey == null ? 0 : survey.rate());
    snapshot =
        survey == null ? openSnapshot(Duration.ofSeconds(6), null) : Snapshot.take(turn.transfer());
    onEnd(turn::close);
    overdue = context.link().scheduler().after(CATCHING_UP);
  }

  JobStatus status() {
    JobStatus.Kind working = repairs ? JobStatus.Kind.REPAIRING : JobStatus.Kind.COMPARING;
    return new JobStatus(begun ? working : JobStatus.Kind.AWAITING_BATCH, snapshot.at(), true);
  }

  /** Whether the replica has not reached the snapshot's batch in time. */
  boolean overdue() {
    return !begun && overdue.expired();
  }

  /** Whether it may have committed something, or be about to. */
  boolean writes() {
    return begun && repairs;
  }

  /** Whether it holds a lock on any of these tables. */
  boolean locks(Set<Long> ids) {
    return begun && tables.stream().anyMatch(table -> ids.contains(table.id()));
  }

  /** Those of the first pieces, as far as it has come. */
  List<VerifyState.Result> results() {
    return List.copyOf(results);
  }

  void begin() {
    begun = true;
    try {
      turn.connection().beginSnapshot(tables);
      start("verify", this::step);
    } catch (TargetException e) {
      // Somebody has locked a table, or dropped it. Among several, it is not known which.
      if (e.kind() != TargetException.Kind.TRANSIENT && pieces.size() == 1) {
        results.add(new VerifyState.Result(false, null, false, null, false, e.getMessage()));
      }
      start("verify", () -> false);
    }
  }

  private boolean step() throws IOException, InterruptedException {
    try (snapshot;
        CopyTarget replica = turn.connection()) {
      for (Piece piece : pieces) {
        VerifyState.Result result = compare(replica, piece);
        results.add(result);
        if (result.error() != null) {
          break;
        }
      }
    } catch (Transfer.Interrupted | TargetException e) {
      LoggerFactory.getLogger(RangeJob.class).debug("a comparison broke off: {}", e.getMessage());
    }
    return false;
  }

  private VerifyState.Result compare(CopyTarget replica, Piece piece)
      throws IOException, InterruptedException {
    boolean first = true;
    VerifyState.Place next = null;
    try {
      TableMapping mapping = context.mapping(piece.table());
      RangePlanner.Columns columns =
          replica.verifyStore().orElseThrow().rangeColumns(mapping, piece.table());
      RangePlanner.Order order =
          piece.size().divisible()
              ? RangePlanner.order(mapping.source(), columns, piece.pass().bytewise())
              : null;
      KeyRange keys = order == null ? null : range(piece, mapping, order);
      boolean collated = false;
      if (order != null && keys != null) {
        List<String> end = keys.to();
        first = keys.from() == null;
        next = end == null ? null : new VerifyState.Place(order.name(), end);
        collated = order.collated();
      }
      // Two collations can put a row in different ranges, and a repair would then delete it.
      Outcome.Comparison found = compare(replica, piece, keys, columns, repairs && !collated);
      Report.Difference difference =
          new Report.Difference(
              found.table(), found.missing(), found.extra(), found.changed(), found.samples());
      return new VerifyState.Result(
          first, next, collated, found.differs() ? difference : null, found.repaired(), null);
    } catch (Failure e) {
      return new VerifyState.Result(first, next, false, null, false, e.text());
    } catch (TargetException e) {
      if (e.kind() == TargetException.Kind.TRANSIENT) {
        throw e;
      }
      return new VerifyState.Result(first, next, false, null, false, e.getMessage());
    }
  }

  // Null for the whole table.
  private @Nullable KeyRange range(Piece piece, TableMapping mapping, RangePlanner.Order order)
      throws IOException, InterruptedException {
    KeyRange rest = order.from(piece.pass().place());
    KeyRange.End end = planner.end(piece.size(), rest.indexedIn(mapping.source()));
    KeyRange keys = end == null ? rest : snapshot.cut(mapping.source(), rest, end);
    return keys.from() == null && keys.to() == null ? null : keys;
  }

  private Outcome.Comparison compare(
      CopyTarget replica,
      Piece piece,
      @Nullable KeyRange keys,
      RangePlanner.Columns columns,
      boolean repair)
      throws IOException, InterruptedException {
    TableMapping mapping = context.mapping(piece.table());
    boolean skipped = replica.verifyStore().orElseThrow().hasSkipped(piece.names());
    // A row that was skipped for not fitting a type, or a rule, is rejected here again. Only the
    // path that takes every row can pass over it.
    boolean mayNotFit = skipped && !columns.textual().containsAll(mapping.sourceColumns());
    ConflictHandler conflicts =
        new ConflictHandler(
            (row, reason) -> {},
            new ConflictHandler.Policy(
                context.conflicts().replica(),
                OnConflict.OVERWRITE,
                skipped,
                Set.of(),
                context.conflicts().metrics()),
            "compare rows");
    TableSource source =
        snapshot.compared(
            mapping.source(),
            snapshot.offersSha256() && !mayNotFit ? TableSource.Hash.SHA256 : TableSource.Hash.NONE,
            new ComparisonScope(
                keys,
                piece.volatileColumns(),
                skipped ? piece.names() : Set.of(),
                // Rows that leave a filter are nobody's loss.
                !context.conflicts().refiltered().contains(piece.table().shape().name())));
    Outcome.Comparison found = replica.compare(mapping, piece.table(), source, conflicts, repair);
    if (found.repaired()) {
      replica.saveCopied(piece.table().id(), snapshot.at(), context.token());
      replica.commit();
    }
    return found;
  }
}
