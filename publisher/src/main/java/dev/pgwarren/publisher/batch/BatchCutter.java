package dev.pgwarren.publisher.batch;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.FaultPoint;
import dev.pgwarren.publisher.capture.Capture;
import dev.pgwarren.publisher.capture.Decoder;
import dev.pgwarren.publisher.catalog.CatalogTracker;
import dev.pgwarren.publisher.plan.Batch;
import dev.pgwarren.publisher.plan.CutPlanner;
import dev.pgwarren.publisher.plan.CutPlanner.Step;
import dev.pgwarren.publisher.plan.Installation;
import dev.pgwarren.publisher.plan.LogDelta;
import java.sql.SQLException;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Takes the {@link CutPlanner}'s steps, and keeps the catalog in step with the newest batch. */
public final class BatchCutter {
  private final Session session;
  private final Capture capture;
  private final Decoder decoder;
  private final CutPlanner planner = new CutPlanner();
  private final BatchWriter writer;
  private final CatalogTracker tracker;
  private @Nullable RecentBatches recent;
  private String comparedAt = "";

  public BatchCutter(Session session, Installation installation, Decoder decoder)
      throws SQLException {
    this.decoder = decoder;
    this.session = session;
    capture = Capture.on(session);
    planner.ended(installation.ended());
    tracker = new CatalogTracker(session);
    BatchStore store = new BatchStore(session, installation.history());
    recent = store.newest().map(RecentBatches::new).orElse(null);
    writer = new BatchWriter(store);
  }

  /** Whether the first batch has been cut. */
  public synchronized boolean started() {
    return recent != null;
  }

  public synchronized RecentBatches recent() {
    return requireNonNull(recent);
  }

  public Catalog catalog() {
    return tracker.catalog();
  }

  /** Why no batch has been cut for some time, other than a migration that is under way. */
  public @Nullable String obstacle() {
    return tracker.obstacle();
  }

  public CutPlanner planner() {
    return planner;
  }

  /** Describes the catalog ahead of the first cut, which makes that cut quick. */
  public synchronized void prefetchCatalog() throws SQLException {
    tracker.inspect(null, snapshot -> true);
  }

  /**
   * Cuts a batch if anything has changed.
   *
   * @param thorough compare the catalog even where no DDL has announced itself
   * @return whether the newest batch now holds all that was committed before the call; false while
   *     DDL is under way
   */
  public synchronized boolean cut(boolean thorough) throws SQLException {
    return cut(thorough, true);
  }

  /** As {@link #cut}, but it asks the decoder for changes only where there is a sign of one. */
  public synchronized void poll(boolean thorough) throws SQLException {
    cut(thorough, false);
    decoder.maintain(recent().newest().snapshot());
  }

  private boolean cut(boolean thorough, boolean exact) throws SQLException {
    Step step = planner.begin();
    if (step != Step.SURVEY) {
      return step == Step.REST || inspect();
    }
    Batch previous = recent().newest();
    // DDL takes a transaction id, so an unchanged snapshot means an unchanged catalog.
    boolean compare = thorough && !session.snapshot().equals(comparedAt);
    LogDelta delta = capture.survey(previous, compare);
    step = planner.surveyed(delta);
    if (step != Step.INSPECT && (exact || step == Step.CUT || decoder.pending())) {
      delta = completed(previous, delta);
      if (delta == null) {
        return false;
      }
      step = planner.surveyed(delta);
    }
    if (step == Step.INSPECT) {
      return inspect();
    } else if (step == Step.CUT) {
      writer.insert(previous, delta, false).ifPresent(this::announce);
    }
    if (compare) {
      tracker.noteNewFiles();
      comparedAt = delta.snapshot();
    }
    return true;
  }

  /**
   * Has the reader take its snapshot now, in its turn, and returns the batch that this snapshot
   * closes. Empty if the catalog is not at this version.
   *
   * @param reader in a repeatable-read transaction that has no snapshot yet
   */
  public synchronized Optional<Batch> cutFor(Session reader, long catalogVersion)
      throws SQLException {
    Batch previous = recent().newest();
    if (previous.catalogVersion() != catalogVersion) {
      return Optional.empty();
    }
    // The savepoint gives back the locks on the log, which would keep it from being cleaned.
    reader.execute("SAVEPOINT survey");
    LogDelta delta = Capture.on(reader).survey(previous, true);
    reader.execute("ROLLBACK TO survey");
    delta = delta.catalogChanged() ? delta : completed(previous, delta);
    if (delta == null) {
      return Optional.empty();
    }
    Step step = planner.surveyedFor(delta);
    if (step != Step.CUT) {
      return step == Step.REST ? Optional.of(previous) : Optional.empty();
    }
    Optional<Batch> batch = writer.insert(previous, delta, false);
    batch.ifPresent(this::announce);
    return batch;
  }

  /**
   * Cuts a batch that holds nothing, to mark the moment at which a stream changed. Empty once the
   * primary is sealed.
   *
   * @param defines whether it counts as a new version of the catalog
   */
  public synchronized Optional<Batch> cutEmpty(boolean defines) throws SQLException {
    Batch previous = recent().newest();
    LogDelta nothing = new LogDelta(previous.snapshot(), new Batch.Size(0, 0, 0, 0), null, false);
    Optional<Batch> batch = writer.insert(previous, nothing, defines);
    batch.ifPresent(this::announce);
    return batch;
  }

  /** The same snapshot, with what had yet to be decoded. Null if it cannot become a batch. */
  private @Nullable LogDelta completed(Batch previous, LogDelta surveyed) throws SQLException {
    if (!decoder.active()) {
      return surveyed;
    }
    return decoder.complete(previous.snapshot(), surveyed.snapshot())
        ? capture.measure(previous.snapshot(), surveyed.snapshot())
        : null;
  }

  private boolean inspect() throws SQLException {
    Batch previous = recent == null ? null : recent.newest();
    String earlier = previous == null ? null : previous.snapshot();
    CatalogTracker.Change change =
        tracker.inspect(
            earlier, later -> decoder.complete(requireNonNullElse(earlier, later), later));
    if (change == null) {
      planner.inspectSoon();
      return false;
    }
    LogDelta delta =
        capture.measure(requireNonNullElse(earlier, change.snapshot()), change.snapshot());
    session.begin();
    boolean worthCutting =
        planner.inspected(delta, previous == null || change.defines()) == Step.CUT;
    Optional<Batch> batch =
        worthCutting ? writer.insert(previous, delta, change.defines()) : Optional.empty();
    if (worthCutting && batch.isEmpty()) {
      session.rollback();
      planner.inspectSoon();
      return true;
    }
    tracker.store(change, batch.map(Batch::number).orElse(-1L));
    session.commit();
    tracker.stored(change);
    batch.ifPresent(this::announce);
    return true;
  }

  private void announce(Batch batch) {
    FaultPoint.reach("publisher.after-cut");
    if (recent == null) {
      recent = new RecentBatches(batch);
    } else {
      recent.add(batch);
    }
  }
}
