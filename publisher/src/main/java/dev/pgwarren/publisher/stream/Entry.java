package dev.pgwarren.publisher.stream;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.ConditionException;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.publisher.batch.BatchCutter;
import dev.pgwarren.publisher.batch.RecentBatches;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** One entry of the config at work: its query's rows, and its shape. {@link Streams} guards it. */
final class Entry {
  private final StreamSettings settings;
  private final Session session;
  private final BatchCutter cutter;
  private final RecentBatches recent;
  private final StreamStore store;
  // A function can be made or replaced with no new catalog.
  private final Ticker retry = Ticker.after(Duration.ofSeconds(10));
  private ShapeHistory history;
  private ForEach query = ForEach.ONE;
  private long triedAt = -1;
  private long listedAt = -1;
  private @Nullable Set<Row> rows;
  private List<Roster.Claim> claims = List.of();
  private volatile @Nullable Shape shape;
  private @Nullable String problem;

  Entry(StreamSettings settings, Session session, BatchCutter cutter) throws SQLException {
    this.settings = settings;
    this.session = session;
    this.cutter = cutter;
    recent = cutter.recent();
    store = new StreamStore(session);
    history = store.history(settings.name());
    if (settings.forEach() == null) {
      claims = List.of(new Roster.Claim(settings.name(), settings.name(), Row.of()));
    }
  }

  StreamSettings settings() {
    return settings;
  }

  /** Null while it has a problem. */
  @Nullable Shape shape() {
    return shape;
  }

  @Nullable String problem() {
    return problem;
  }

  /** Whether it knows which streams it has. */
  boolean listed() {
    return rows != null || settings.forEach() == null;
  }

  /** As of the last time that its query ran. */
  List<Roster.Claim> claims() {
    return claims;
  }

  /** Has the next refresh run its query, which otherwise runs once for a batch. */
  void expire() {
    listedAt = -1;
  }

  /**
   * Brings it up to the newest batch, and returns whether its streams or its problem have changed.
   *
   * @param thorough try the rules again now and then, even if the catalog is the same
   */
  boolean refresh(boolean thorough) throws SQLException {
    String problemBefore = problem;
    Set<Row> rowsBefore = rows;
    for (boolean again = false; ; again = true) {
      try {
        if (again
            || triedAt != recent.newest().catalogVersion()
            || ((thorough || shape == null) && retry.expired())) {
          reshape();
        } else if (shape != null && listedAt != recent.newest().number()) {
          list();
        }
        break;
      } catch (Failure e) {
        shape = null;
        // The primary may be a migration ahead of the newest batch.
        if (again || (cutter.cut(true) && triedAt == recent.newest().catalogVersion())) {
          problem = e.text();
          break;
        }
      } catch (SQLException e) {
        triedAt = -1;
        throw e;
      }
    }
    return !Objects.equals(problem, problemBefore) || !Objects.equals(rows, rowsBefore);
  }

  private void list() throws SQLException {
    long newest = recent.newest().number();
    Set<Row> now = query.rows(session);
    listedAt = newest;
    if (!now.equals(rows)) {
      rows = now;
      claims =
          now.stream()
              .map(row -> new Roster.Claim(query.name(settings.name(), row), settings.name(), row))
              .toList();
    }
  }

  private void reshape() throws SQLException {
    long began = System.nanoTime();
    retry.restart();
    Catalog catalog;
    synchronized (cutter) {
      catalog = cutter.catalog();
      triedAt = recent.newest().catalogVersion();
    }
    query = ForEach.of(session, settings);
    list();
    Shaper shaper = new Shaper(session, settings, catalog, query.parameters(), history);
    Shape next = shaper.at(triedAt, history, store.redefined(history.version()));
    // Batches at this version may have been sent under other rules, here or by an earlier primary.
    boolean unsent = history.version() >= 0 && history.version() < triedAt;
    if (!unsent && (history.version() < 0 || !same(next))) {
      synchronized (cutter) {
        if (triedAt != recent.newest().catalogVersion()) {
          throw new ConditionException(Condition.TAKEN_OVER, "the catalog has changed meanwhile");
        }
        triedAt =
            cutter
                .cutEmpty(true)
                .orElseThrow(
                    () ->
                        Failure.of(
                            Condition.PROMOTED,
                            "its rules cannot change, as a replica was promoted in this primary's place"))
                .number();
      }
      next = shaper.at(triedAt, history, Set.of());
    }
    if (!next.history().equals(history)) {
      store.save(settings.name(), next.history());
      history = next.history();
    }
    shape = next;
    problem = null;
    retry.restAfter(began, 1000);
  }

  // A change at the version that is stored would not show in a comparison of batches alone.
  private boolean same(Shape next) {
    return next.history().entries().equals(history.entries());
  }
}
