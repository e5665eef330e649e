package dev.pgwarren.publisher.batch;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.ConditionException;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.FaultPoint;
import dev.pgwarren.publisher.capture.Installation;
import dev.pgwarren.publisher.catalog.CatalogKeeper;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.Optional;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * Stores numbered snapshots, one after another, on the session that holds the publisher's lock.
 *
 * <p>A batch is committed and flushed before anyone hears of it, so a crash of the primary cannot
 * take back what a replica has seen. Its number is the primary key, so of two publishers that each
 * believe that they lead, only one can store it.
 */
public final class BatchCutter {
  private static final String SURVEY =
      """
      SELECT snapshot::text, changes, notes, bytes, largest, oldest_at::text, catalog_changed
      FROM pgwarren.survey(?::pg_snapshot, ?)
      """;
  private static final String MEASURE =
      """
      SELECT s::text AS snapshot, changes, notes, bytes, largest, oldest_at::text, ddl AS catalog_changed
      FROM CAST(? AS pg_snapshot) s, pgwarren.measure(?::pg_snapshot, s)
      """;
  private static final String INSERT =
      """
      INSERT INTO pgwarren.batch
      SELECT ?, ?, ?::pg_snapshot, now(), greatest(coalesce(?::timestamptz, now()), to_timestamp(? / 1000.0)),
        ?, ?, ?, ?, ?
      FROM pgwarren.installation WHERE NOT sealed
      RETURNING\s"""
          + BatchStore.COLUMNS;

  private record Survey(
      String snapshot, Batch.Size size, @Nullable String oldest, boolean catalogChanged) {
    static Survey read(ResultSet row) throws SQLException {
      return new Survey(
          row.getString("snapshot"),
          Batch.Size.read(row),
          row.getString("oldest_at"),
          row.getBoolean("catalog_changed"));
    }
  }

  private final Session session;
  private final BatchStore store;
  private final CatalogKeeper keeper;
  private final String era = randomHex();
  private @Nullable RecentBatches recent;
  private volatile boolean inspectionWanted = true;
  private volatile boolean sealed;

  public BatchCutter(Session session, Installation installation) throws SQLException {
    this.session = session;
    sealed = installation.sealed();
    store = new BatchStore(session, installation.history());
    keeper = new CatalogKeeper(session);
    session.execute(
        "SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'");
    recent = store.newest().map(RecentBatches::new).orElse(null);
    session.update(
        "INSERT INTO pgwarren.era VALUES (?, ?) ON CONFLICT (first_batch) DO UPDATE SET token = excluded.token",
        recent == null ? 0 : recent.newest().number() + 1,
        era);
  }

  /** Whether the first batch has been cut. */
  public synchronized boolean started() {
    return recent != null;
  }

  public synchronized RecentBatches recent() {
    return requireNonNull(recent);
  }

  public Catalog catalog() {
    return keeper.catalog();
  }

  /** Has the next cut look at the whole catalog. */
  public void inspectSoon() {
    inspectionWanted = true;
  }

  public void sealed(boolean value) {
    sealed = value;
  }

  /** Describes the catalog ahead of the first cut, which makes that cut quick. */
  public synchronized void rehearse() throws SQLException {
    keeper.inspect(null);
  }

  /**
   * Cuts a batch if anything has changed.
   *
   * @param thorough compare the catalog even where no DDL has announced itself
   * @return whether the newest batch now holds all that was committed before the call; false while
   *     DDL is under way
   */
  public synchronized boolean cut(boolean thorough) throws SQLException {
    if (sealed) {
      return true;
    }
    if (recent == null || inspectionWanted) {
      return inspect();
    }
    Batch previous = recent.newest();
    Survey survey = session.one(SURVEY, Survey::read, previous.snapshot(), thorough);
    if (survey.catalogChanged()) {
      return inspect();
    }
    if (!survey.size().empty()) {
      insert(previous, survey, false).ifPresent(this::announce);
    }
    if (thorough && !survey.snapshot().equals(previous.snapshot())) {
      keeper.noteNewFiles();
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
    Survey survey = reader.one(SURVEY, Survey::read, previous.snapshot(), true);
    reader.execute("ROLLBACK TO survey");
    if (survey.catalogChanged()) {
      inspectionWanted = true;
      return Optional.empty();
    }
    if (survey.size().empty() && !sealed) {
      return Optional.of(previous);
    }
    Optional<Batch> batch = insert(previous, survey, false);
    batch.ifPresent(this::announce);
    return batch;
  }

  private boolean inspect() throws SQLException {
    inspectionWanted = false;
    Batch previous = recent == null ? null : recent.newest();
    CatalogKeeper.Change change = keeper.inspect(previous == null ? null : previous.snapshot());
    if (change == null) {
      inspectionWanted = true;
      return false;
    }
    String earlier = previous == null ? change.snapshot() : previous.snapshot();
    Survey survey = session.one(MEASURE, Survey::read, change.snapshot(), earlier);
    session.begin();
    // A batch with DDL is cut even if empty, or its events would call for an inspection for ever.
    boolean worthCutting =
        previous == null || change.defines() || survey.catalogChanged() || !survey.size().empty();
    Optional<Batch> batch =
        worthCutting ? insert(previous, survey, change.defines()) : Optional.empty();
    if (worthCutting && batch.isEmpty()) {
      session.rollback();
      return true;
    }
    keeper.store(change, batch.map(Batch::number).orElse(-1L));
    session.commit();
    keeper.stored(change);
    batch.ifPresent(this::announce);
    return true;
  }

  // Empty once the primary is sealed.
  private Optional<Batch> insert(@Nullable Batch previous, Survey survey, boolean defines)
      throws SQLException {
    long number = previous == null ? 0 : previous.number() + 1;
    Batch.Size size = survey.size();
    try {
      return session.first(
          INSERT,
          store::read,
          number,
          era + randomHex(),
          survey.snapshot(),
          survey.oldest(),
          previous == null ? 0 : previous.time(),
          size.changes(),
          size.notes(),
          size.bytes(),
          size.largest(),
          previous == null || defines ? number : previous.catalogVersion());
    } catch (SQLException e) {
      if (Faults.state(e).equals("23505")) {
        throw new ConditionException(Condition.TAKEN_OVER, "another publisher has taken the lead");
      }
      throw e;
    }
  }

  private void announce(Batch batch) {
    FaultPoint.reach("publisher.after-cut");
    if (recent == null) {
      recent = new RecentBatches(batch);
    } else {
      recent.add(batch);
    }
  }

  private static String randomHex() {
    return UUID.randomUUID().toString().substring(24);
  }
}
