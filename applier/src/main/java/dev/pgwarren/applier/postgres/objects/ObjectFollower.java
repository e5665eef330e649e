package dev.pgwarren.applier.postgres.objects;

import static java.util.Objects.requireNonNullElse;
import static java.util.stream.Collectors.toSet;

import dev.pgwarren.applier.objects.AccessDelay;
import dev.pgwarren.applier.objects.ActualObjects;
import dev.pgwarren.applier.objects.ApplierRole;
import dev.pgwarren.applier.objects.Comparison;
import dev.pgwarren.applier.objects.DropsAndRenames;
import dev.pgwarren.applier.objects.WantedObjects;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.policy.SchemaPolicy;
import dev.pgwarren.applier.schema.Step;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.ObjectScope;
import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.wire.ObjectDifference;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a replica's objects, other than its tables, as the primary has them. It compares and
 * repairs, so any call may be repeated. A step of the schema is one transaction:
 *
 * <pre>
 * begin     drops and renames, then what tables may need: roles, extensions, operators
 * clear     whenever a table's change is refused, the views and the like that hold it
 * provide   all else, since a row can name a view and no trigger may fire for one
 *           (the rows)
 * finish    what waited for keys and indexes; then what is still lacking is noted
 * </pre>
 *
 * <p>An object that fails is noted, and {@link #retry} comes back to it. So does work that would
 * take too many locks, and access that must {@linkplain AccessDelay wait for rows}.
 */
public final class ObjectFollower {
  /** What a finished pass rested on. */
  private record Basis(
      Catalog catalog,
      Map<Long, TableState> tables,
      String fingerprint,
      Map<Long, String> refreshed) {}

  private final ReplicaObjects replica;
  private final Session session;
  private final String stream;
  private final SchemaPolicy policy;
  private final ObjectScope scope;
  private final int capacity;
  private final List<SchemaObject> cleared = new ArrayList<>();
  private final Set<String> had = new HashSet<>();
  private final DifferenceLog log = new DifferenceLog();
  private final Ticker anyway = Ticker.after(Duration.ofMinutes(1));
  private Ddl ddl;
  private Set<String> primarys = Set.of();
  private @Nullable Step current;
  private @Nullable ActualObjects atStart;
  private @Nullable Basis basis;
  private @Nullable WantedObjects lastWanted;
  private String comparedAt = "";
  private @Nullable Integer lacking;

  /** {@code capacity} is how many locks a transaction may take. */
  public ObjectFollower(
      Session session, String stream, SchemaPolicy policy, ObjectScope scope, int capacity) {
    this.session = session;
    this.stream = stream;
    this.policy = policy;
    this.scope = scope;
    this.capacity = capacity;
    replica = new ReplicaObjects(session);
    ddl = newDdl();
  }

  /** How many objects the replica lacks. Null if it takes only tables. */
  public @Nullable Integer lacking() {
    return lacking;
  }

  /** Whether objects are to be followed from this catalog. */
  public boolean follows(Catalog catalog) {
    return scope == ObjectScope.ALL && !catalog.objects().isEmpty();
  }

  /** The transaction has been rolled back. */
  public void forget() {
    cleared.clear();
    had.clear();
    basis = null;
    endTransaction();
  }

  /** {@code before} is the catalog that the replica had, whichever primary that came from. */
  public void begin(Catalog before, Step step) throws SQLException {
    forget();
    Catalog catalog = step.selection().catalog();
    if (!follows(catalog)) {
      primarys = Set.of();
      return;
    }
    ApplierRole role = replica.role();
    WantedObjects earlier = wanted(before, step.tracked(), role);
    WantedObjects wanted = wanted(catalog, step.tracked(), role);
    primarys = catalog.objects().values().stream().map(SchemaObject::key).collect(toSet());
    earlier.all().stream()
        .filter(want -> want.leftOut() == null && !want.tablePart())
        .forEach(want -> had.add(want.key()));
    DropsAndRenames departures = DropsAndRenames.between(earlier, catalog, step.changes());
    ObjectNotes notes = new ObjectNotes(session, stream);
    notes.dropped.addAll(departures.dropped());
    ObjectPass pass = new ObjectPass(replica, ddl, role, wanted, notes);
    ActualObjects start = pass.actual().copy();
    current = step;
    atStart = start;
    // Only the tables' migration shows which of them must be copied again.
    AccessDelay.Stale unknown = new AccessDelay.Stale(Set.of(), true);
    replica.qualified(
        () -> {
          pass.provide(
              wanted.all().stream()
                  .filter(w -> w.object().is("role", SchemaObject.MEMBERSHIP, "schema"))
                  .toList(),
              start,
              unknown);
          pass.rename(departures.renamed());
          pass.drop(true);
          ActualObjects actual = pass.actual();
          pass.provide(
              wanted.beforeTables(before, step.selection().needs(), key -> actual.get(key) != null),
              start,
              unknown);
        });
    notes.save();
  }

  /**
   * Drops what holds a table or a type, or one column of it, until {@link #provide} or {@link
   * #finish}. Returns whether there was anything.
   *
   * @param own whether objects that only the replica has may go too
   */
  public boolean clear(TableName name, @Nullable String column, boolean own) throws SQLException {
    ActualObjects actual = replica.read();
    List<SchemaObject> holders =
        actual.withUsers(
            actual.all().stream()
                .filter(o -> o.is("table", "type"))
                .filter(o -> name.schema().equals(o.schema()) && name.name().equals(o.name()))
                .flatMap(o -> actual.holding(o, o.is("table") ? column : null).stream())
                .toList());
    if (holders.isEmpty()
        || holders.stream()
            .anyMatch(o -> actual.structural(o) || !(own || primarys.contains(o.key())))) {
      return false;
    }
    int before = cleared.size();
    replica.qualified(
        () -> {
          if (ddl.together(() -> Definer.dropAll(ddl, actual, holders)) == null) {
            cleared.addAll(holders);
          }
        });
    return cleared.size() > before;
  }

  /** Once the tables have their columns. */
  public void provide(Catalog catalog, Map<Long, TableState> tables) throws SQLException {
    run(catalog, tables, false);
  }

  /** At the end of the transaction. */
  public void finish(Catalog catalog, Map<Long, TableState> tables) throws SQLException {
    if (!follows(catalog) || !cleared.isEmpty() || changed(catalog, tables)) {
      run(catalog, tables, true);
    }
    endTransaction();
  }

  /** Whether a {@link #finish} could now do more than the last one did. */
  public boolean retry(Catalog catalog, Map<Long, TableState> tables) throws SQLException {
    if (!follows(catalog)) {
      return false;
    }
    // What is lacking may be outside the catalog, as an extension's files are.
    if (requireNonNullElse(lacking, 0) > 0 && anyway.due()) {
      basis = null;
    }
    // DDL takes a transaction id, so an unchanged snapshot means an unchanged catalog.
    String snapshot = session.snapshot();
    boolean changed =
        basis != null && snapshot.equals(comparedAt)
            ? !new Basis(catalog, tables, basis.fingerprint(), basis.refreshed()).equals(basis)
            : changed(catalog, tables);
    comparedAt = changed ? "" : snapshot;
    return changed;
  }

  /** Each object that differs from the primary's, or that only the replica has. */
  public List<ObjectDifference> differences(Catalog catalog, Map<Long, TableState> tables)
      throws SQLException {
    ApplierRole role = replica.role();
    ObjectNotes notes = new ObjectNotes(session, stream);
    Comparison comparison =
        new Comparison(
            new WantedObjects(catalog, tables, role), replica.read(), notes.applied, role);
    List<ObjectDifference> all = new ArrayList<>(comparison.lacks(true));
    all.addAll(comparison.extras());
    // The notes know the causes, and what a comparison does not show.
    all.removeIf(lack -> notes.lacks.containsKey(lack.object()));
    all.addAll(notes.lacks.values());
    all.addAll(new Refreshes(session, stream).failed());
    return all;
  }

  private boolean changed(Catalog catalog, Map<Long, TableState> tables) throws SQLException {
    return !new Basis(catalog, tables, replica.fingerprint(), new Refreshes(session, stream).done())
        .equals(basis);
  }

  private void run(Catalog catalog, Map<Long, TableState> tables, boolean last)
      throws SQLException {
    boolean follows = follows(catalog);
    if (!follows) {
      lacking = null;
      if (cleared.isEmpty()) {
        return;
      }
    }
    ApplierRole role = replica.role();
    WantedObjects wanted = wanted(follows ? catalog : Catalog.EMPTY, tables, role);
    ObjectNotes notes = new ObjectNotes(session, stream);
    // The old definition of one that is now left out may let through more than the new one does.
    wanted.all().stream()
        .filter(want -> want.leftOut() != null && had.contains(want.key()))
        .forEach(want -> notes.dropped.add(want.key()));
    had.clear();
    ObjectPass pass = new ObjectPass(replica, ddl, role, wanted, notes);
    ActualObjects start = atStart == null ? pass.actual().copy() : atStart;
    Map<Long, String> refreshed = new Refreshes(session, stream).done();
    AccessDelay.Stale stale =
        new StaleRows(session, current)
            .find(
                tables,
                last || current == null ? Set.of() : current.behind(),
                wanted,
                pass.actual(),
                refreshed);
    replica.qualified(
        () -> {
          pass.drop(false);
          pass.provide(wanted.all(), start, stale);
          pass.putBack(cleared);
        });
    cleared.clear();
    if (follows && last) {
      if (policy == SchemaPolicy.ADDITIVE && !ddl.exhausted()) {
        notes.dropped.clear();
      }
      ActualObjects actual = pass.actual();
      notes.held.keySet().removeIf(key -> actual.get(key) == null);
      notes.applied.keySet().removeIf(key -> actual.get(key) == null);
      notes.lacks.clear();
      notes.lacks.putAll(pass.lacks());
      if (wanted.settled()) {
        new Refreshes(session, stream).want(wanted, actual);
      }
      lacking = notes.lacks.size();
      if (!ddl.exhausted()) {
        log.report(notes.lacks.values(), wanted.settled());
        basis = new Basis(catalog, tables, replica.fingerprint(), refreshed);
        anyway.restart();
      }
    }
    notes.save();
  }

  private WantedObjects wanted(Catalog catalog, Map<Long, TableState> tables, ApplierRole role) {
    if (lastWanted == null || !lastWanted.isFor(catalog, tables, role)) {
      lastWanted = new WantedObjects(catalog, tables, role);
    }
    return lastWanted;
  }

  private void endTransaction() {
    current = null;
    atStart = null;
    ddl = newDdl();
  }

  private Ddl newDdl() {
    return new Ddl(session, policy == SchemaPolicy.MANUAL, capacity / 2);
  }
}
