package dev.pgwarren.applier.postgres.objects;

import static java.util.Objects.requireNonNullElse;
import static java.util.stream.Collectors.toSet;

import dev.pgwarren.applier.objects.AccessDelay;
import dev.pgwarren.applier.objects.ActualObjects;
import dev.pgwarren.applier.objects.ApplierRole;
import dev.pgwarren.applier.objects.Comparison;
import dev.pgwarren.applier.objects.DependencyOrder;
import dev.pgwarren.applier.objects.Differences;
import dev.pgwarren.applier.objects.Wanted;
import dev.pgwarren.applier.objects.WantedObjects;
import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.wire.ObjectDifference;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** One round of bringing a replica's objects in line, inside a transaction. */
final class ObjectPass {
  final Map<String, String> problems = new HashMap<>();

  private final Set<String> delayed = new HashSet<>();
  private final ReplicaObjects replica;
  private final Ddl ddl;
  private final WantedObjects wanted;
  private final ObjectNotes notes;
  private final Owners owners;
  private final ApplierRole applier;
  private @Nullable ActualObjects seen;
  private int seenAt;

  ObjectPass(
      ReplicaObjects replica,
      Ddl ddl,
      ApplierRole applier,
      WantedObjects wanted,
      ObjectNotes notes) {
    this.replica = replica;
    this.ddl = ddl;
    this.applier = applier;
    this.wanted = wanted;
    this.notes = notes;
    owners = new Owners(replica.session(), ddl, applier);
  }

  /** What the replica has now. */
  ActualObjects actual() throws SQLException {
    if (seen == null || seenAt != ddl.attempts() || !seen.whole()) {
      seen = replica.read();
      seenAt = ddl.attempts();
    }
    return seen;
  }

  /** A rename keeps a materialized view's rows, and what the replica has built on an object. */
  void rename(Map<String, SchemaObject> renamed) throws SQLException {
    ActualObjects actual = actual();
    for (Map.Entry<String, SchemaObject> entry : renamed.entrySet()) {
      SchemaObject to = entry.getValue();
      SchemaObject have = actual.get(entry.getKey());
      if (have != null
          && to.name() != null
          && actual.get(to.key()) == null
          && Objects.equals(have.name(), to.name()) != Objects.equals(have.schema(), to.schema())
          && ddl.affords(to)) {
        ddl.run(ObjectSql.rename(have, to));
      }
    }
  }

  /**
   * Drops what the primary has dropped, as far as nothing that stays uses it.
   *
   * @param namesakes whether one goes even though another is wanted under its name
   */
  void drop(boolean namesakes) throws SQLException {
    if (notes.dropped.isEmpty()) {
      return;
    }
    ActualObjects actual = actual();
    Definer definer = definer(actual);
    for (String key : List.copyOf(notes.dropped)) {
      SchemaObject have = actual.get(key);
      Wanted again = wanted.get(key);
      String problem =
          have == null || (!namesakes && again != null && again.leftOut() == null)
              ? null
              : definer.drop(have, notes.dropped);
      if (problem == null) {
        notes.dropped.remove(key);
      } else {
        problems.put(key, problem);
      }
    }
  }

  /** Makes these objects as they should be, as far as that can be done. */
  void provide(Collection<Wanted> all, ActualObjects before, AccessDelay.Stale stale)
      throws SQLException {
    if (all.isEmpty()) {
      return;
    }
    List<Wanted> some =
        limit(all, new AccessDelay(wanted, before, actual(), notes.applied, applier, stale));
    Definer definer = definer(actual());
    definer.define(some, notes.applied);
    ActualObjects actual = actual();
    for (Wanted want : some) {
      SchemaObject have = actual.get(want.key());
      if (have != null && definer.made().contains(want.key())) {
        notes.applied.put(want.key(), Differences.pairing(want.object(), have));
      }
      if (have == null || Objects.equals(have.create(), want.object().create())) {
        notes.applied.remove(want.key());
      }
      if (want.heldBack()) {
        notes.held.put(want.key(), want.source());
      } else {
        notes.held.remove(want.key());
      }
    }
    adjuster(actual).adjust(some, definer.undefined());
    restore(definer.displaced());
  }

  /**
   * Creates again those of the replica's own objects that had to make way for a table's change.
   * Throws a {@code Failure} for one that no longer fits.
   */
  void putBack(List<SchemaObject> cleared) throws SQLException {
    if (cleared.isEmpty()) {
      return;
    }
    ActualObjects actual = actual();
    List<SchemaObject> own = new ArrayList<>();
    Set<String> views = cleared.stream().map(SchemaObject::key).collect(toSet());
    for (SchemaObject object : DependencyOrder.of(cleared)) {
      boolean orphan =
          object.needs().stream()
              .anyMatch(
                  need ->
                      need.id() == object.parent()
                          && actual.get(need.key()) == null
                          && !views.contains(need.key()));
      if (orphan || wanted.get(object.key()) != null || actual.get(object.key()) != null) {
        continue;
      }
      String problem = object.create() == null ? null : definer(actual).create(object);
      if (problem != null) {
        throw Failure.of(
                Condition.SCHEMA_CHANGE_FAILED,
                object.key() + ", which only the replica has, does not fit the primary's change")
            .detail(problem)
            .hint("drop or change it on the replica; the applier tries again");
      }
      own.add(object);
    }
    restore(own);
  }

  /** What the replica lacks after this pass, each with its cause where that is known. */
  Map<String, ObjectDifference> lacks() throws SQLException {
    Map<String, ObjectDifference> lacks = new LinkedHashMap<>();
    for (ObjectDifference lack :
        new Comparison(wanted, actual(), notes.applied, applier).lacks(false)) {
      if (delayed.contains(lack.object())) {
        continue;
      }
      String cause = problems.get(lack.object());
      lacks.put(
          lack.object(),
          cause == null
              ? lack
              : new ObjectDifference(lack.object(), lack.problem() + ": " + cause, lack.fix()));
    }
    Set<String> troubled = new HashSet<>();
    for (Wanted want : wanted.all()) {
      if (lacks.containsKey(want.key()) && want.leftOut() == null) {
        troubled.add(String.valueOf(want.object().schema()));
      }
    }
    for (Wanted want : wanted.all()) {
      SchemaObject schema = want.object();
      if (schema.is("schema") && troubled.contains(schema.schema())) {
        owners.databaseOwner(schema).ifPresent(lack -> lacks.put(lack.object(), lack));
      }
    }
    owners.lacks().forEach(lack -> lacks.put(lack.object(), lack));
    for (String key : notes.dropped) {
      lacks.putIfAbsent(
          key, new ObjectDifference(key, "dropped on the primary: " + problems.get(key), null));
    }
    return lacks;
  }

  // Drops those that must not exist yet, and returns the others as they may be.
  private List<Wanted> limit(Collection<Wanted> all, AccessDelay delay) throws SQLException {
    ActualObjects actual = actual();
    List<Wanted> some = new ArrayList<>();
    for (Wanted want : all) {
      Wanted limited = delay.limit(want);
      SchemaObject have = actual.get(want.key());
      if (limited != null) {
        some.add(limited);
      } else if (have != null) {
        ddl.run(ObjectSql.drop(have));
      }
      if (!want.equals(limited)) {
        delayed.add(want.key());
      }
    }
    return some;
  }

  // Gives the replica's own objects, which have just been created again, all else that they had.
  private void restore(List<SchemaObject> own) throws SQLException {
    if (own.isEmpty()) {
      return;
    }
    adjuster(actual()).adjust(own.stream().map(Wanted::asItIs).toList(), Set.of());
    for (SchemaObject object : own) {
      if (!requireNonNullElse(object.refreshed(), "").isEmpty()) {
        ddl.run("REFRESH " + object.target());
      }
    }
  }

  private Definer definer(ActualObjects actual) {
    return new Definer(ddl, owners, wanted, actual, problems);
  }

  private Adjuster adjuster(ActualObjects actual) {
    return new Adjuster(ddl, owners, applier, actual, problems);
  }
}
