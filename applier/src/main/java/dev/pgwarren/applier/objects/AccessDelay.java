package dev.pgwarren.applier.objects;

import static java.util.Objects.requireNonNullElse;

import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.catalog.SchemaObject.Grant;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Keeps access from widening over rows that the primary no longer has. A migration may blank a
 * column and then grant it, and the replica has the old values until the table is copied again.
 *
 * <p>Meanwhile whatever leads to such rows allows only what it allowed before and also does on the
 * primary. A view, a function or a policy with a new definition could do either, so it allows
 * nothing. Nothing is stored: each pass starts from what the last one left.
 */
public final class AccessDelay {
  /**
   * The rows that are out of date.
   *
   * @param relations the primary's oids of their tables and materialized views
   * @param anyTable whether a table is or may be among them. It is not known which tables a
   *     membership or a function with its owner's rights leads to
   */
  public record Stale(Set<Long> relations, boolean anyTable) {}

  private final WantedObjects wanted;
  private final ActualObjects before;
  private final ActualObjects now;
  private final Map<String, String> applied;
  private final ApplierRole applier;
  private final Set<Long> exposing = new HashSet<>();
  private final Set<Long> redefined = new HashSet<>();

  /**
   * Changes nothing.
   *
   * @param before what the replica had when the transaction began
   * @param applied the {@link Differences#pairing} of each object that has one
   */
  public AccessDelay(
      WantedObjects wanted,
      ActualObjects before,
      ActualObjects now,
      Map<String, String> applied,
      ApplierRole applier,
      Stale stale) {
    this.wanted = wanted;
    this.before = before;
    this.now = now;
    this.applied = applied;
    this.applier = applier;
    if (stale.anyTable() || !stale.relations().isEmpty()) {
      findExposing(stale);
      findRedefined();
    }
  }

  /** The object as the replica may have it for now, or null if it must not have it. */
  public @Nullable Wanted limit(Wanted want) {
    SchemaObject object = want.object();
    if (want.leftOut() != null || !exposing.contains(object.id())) {
      return want;
    } else if (object.is(SchemaObject.MEMBERSHIP)) {
      return redefined.contains(object.id()) ? null : want;
    } else if (object.is("policy")) {
      return object.restrictive() || !widens(object) ? want : null;
    }
    SchemaObject was = earlier(object);
    SchemaObject.Edit edit = object.edit();
    List<Grant> due = object.grants();
    if (due != null) {
      edit.grants(
          within(due, was == null || redefined.contains(object.id()) ? List.of() : held(was)));
    }
    if (object.is("table")) {
      if (was != null) {
        edit.adding(was.settings().stream().filter(SchemaObject.Setting::secures).toList());
      }
      // Neither the old owner nor the new one has it meanwhile.
      if (was == null || !Objects.equals(was.owner(), object.owner())) {
        edit.owner(applier.name());
      }
    }
    return new Wanted(
        want.key(), edit.done(), want.source(), want.duty(), want.pending(), want.leftOut());
  }

  private void findExposing(Stale stale) {
    stale.relations().forEach(oid -> exposing.add(SchemaObject.relationId(oid)));
    Set<String> schemas = new HashSet<>();
    for (int size = -1; size != exposing.size(); ) {
      size = exposing.size();
      for (Wanted want : wanted.all()) {
        SchemaObject object = want.object();
        boolean opaque =
            object.is(SchemaObject.MEMBERSHIP) || (object.definer() && object.relation() == 0);
        if ((opaque && stale.anyTable()) || (reads(object) && needsAny(object, exposing))) {
          exposing.add(object.id());
        }
        if (!exposing.contains(object.id())) {
          continue;
        } else if (object.is("policy")) {
          exposing.add(object.parent());
        } else if (object.is("table")) {
          // A table needs those above it, which show its rows.
          object.needs().stream()
              .filter(need -> need.key().startsWith("table "))
              .forEach(need -> exposing.add(need.id()));
        }
        schemas.add(String.valueOf(object.schema()));
      }
    }
    // Before the tables have changed, any schema may come to hold one.
    boolean unknown = stale.anyTable() && stale.relations().isEmpty();
    wanted.all().stream()
        .map(Wanted::object)
        .filter(object -> object.is("schema") && (unknown || schemas.contains(object.schema())))
        .forEach(schema -> exposing.add(schema.id()));
  }

  // Each comes after what it needs, and a permissive policy needs its table's restrictive ones.
  private void findRedefined() {
    for (Wanted want : wanted.all()) {
      SchemaObject object = want.object();
      if (!reads(object) && !object.is(SchemaObject.MEMBERSHIP)) {
        continue;
      }
      SchemaObject was = earlier(object);
      boolean changed =
          was == null
              ? !object.restrictive()
              : new Differences(want, was, applied.get(want.key())).definition()
                  || (object.definer() && !Objects.equals(was.owner(), object.owner()))
                  || needsAny(object, redefined);
      if (changed) {
        redefined.add(object.id());
      }
    }
  }

  // Whether a permissive policy may let through a row that its table did not.
  private boolean widens(SchemaObject policy) {
    SchemaObject table = wanted.parent(policy);
    SchemaObject have = table == null ? null : now.get(table.key());
    SchemaObject was = have == null ? null : before.get(have.id());
    if (was == null || was.settings().stream().noneMatch(SchemaObject.Setting::secures)) {
      return false;
    }
    return redefined.contains(policy.id())
        || before.holding(was, null).stream()
            .filter(guard -> guard.restrictive() && guard.parent() == was.id())
            .anyMatch(
                guard -> wanted.get(requireNonNullElse(now.get(guard.id()), guard).key()) == null);
  }

  // What it was. One that has only been renamed is as it is now, and one that was dropped to make
  // way goes by its name. A function may have been replaced earlier in the transaction.
  private @Nullable SchemaObject earlier(SchemaObject object) {
    SchemaObject have = now.get(object.key());
    SchemaObject same = have == null ? null : before.get(have.id());
    if (same == null) {
      return before.get(object.key());
    }
    return object.relation() == 0 ? same : have;
  }

  private static boolean reads(SchemaObject object) {
    return object.is(
        "view", "materialized view", "policy", "function", "procedure", "aggregate", "operator");
  }

  private static boolean needsAny(SchemaObject object, Set<Long> ids) {
    return object.needs().stream().anyMatch(need -> ids.contains(need.id()));
  }

  // The owner's rights count under its name, as it may keep some when another takes over.
  private static List<Grant> held(SchemaObject was) {
    return requireNonNullElse(was.grants(), List.<Grant>of()).stream()
        .map(
            grant ->
                new Grant(
                    requireNonNullElse(grant.grantee(), String.valueOf(was.owner())),
                    grant.grantor(),
                    grant.column(),
                    grant.privileges(),
                    grant.grantable()))
        .toList();
  }

  // The part of what is due that gives nobody more than was held.
  private List<Grant> within(List<Grant> due, Collection<Grant> held) {
    List<Grant> allowed = new ArrayList<>();
    for (Grant grant : due) {
      if (grant.grantee() == null || applier.name().equals(grant.grantee())) {
        allowed.add(grant);
        continue;
      }
      List<Grant> own =
          held.stream()
              .filter(
                  old -> "".equals(old.grantee()) || Objects.equals(old.grantee(), grant.grantee()))
              .toList();
      // A grant on some columns may be turning into one on the whole table.
      Stream.concat(Stream.of(grant), own.stream().filter(old -> grant.column() == null))
          .map(part -> common(grant, part.column(), own))
          .filter(part -> !part.privileges().isEmpty() && !allowed.contains(part))
          .forEach(allowed::add);
    }
    return allowed;
  }

  private static Grant common(Grant grant, @Nullable String column, List<Grant> held) {
    List<String> privileges = new ArrayList<>(grant.privileges());
    privileges.retainAll(
        held.stream()
            .filter(old -> old.column() == null || old.column().equals(column))
            .flatMap(old -> old.privileges().stream())
            .filter(name -> column == null || Privileges.OF_COLUMN.contains(name))
            .toList());
    return new Grant(grant.grantee(), grant.grantor(), column, privileges, grant.grantable());
  }
}
