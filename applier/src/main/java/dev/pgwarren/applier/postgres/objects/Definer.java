package dev.pgwarren.applier.postgres.objects;

import dev.pgwarren.applier.objects.ActualObjects;
import dev.pgwarren.applier.objects.Differences;
import dev.pgwarren.applier.objects.Wanted;
import dev.pgwarren.applier.objects.WantedObjects;
import dev.pgwarren.common.catalog.SchemaObject;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Creates, replaces and drops objects, and gives them to their owners. */
final class Definer {
  static final String LATER = "it waits for the next transaction";

  private final Ddl ddl;
  private final Owners owners;
  private final WantedObjects wanted;
  private final ActualObjects actual;
  private final Map<String, String> problems;
  private final List<SchemaObject> displaced = new ArrayList<>();
  private final Set<String> made = new HashSet<>();
  private final Set<String> undefined = new HashSet<>();

  /** It adds to {@code problems}, by object. */
  Definer(
      Ddl ddl,
      Owners owners,
      WantedObjects wanted,
      ActualObjects actual,
      Map<String, String> problems) {
    this.ddl = ddl;
    this.owners = owners;
    this.wanted = wanted;
    this.actual = actual;
    this.problems = problems;
  }

  /** The keys of what it has created or replaced. */
  Set<String> made() {
    return made;
  }

  /** The keys of what is missing, or has its old definition. */
  Set<String> undefined() {
    return undefined;
  }

  /** The replica's own objects that it has had to create again, as they were. */
  List<SchemaObject> displaced() {
    return displaced;
  }

  /** Each must come after what it needs. */
  void define(Collection<Wanted> some, Map<String, String> applied) throws SQLException {
    for (Wanted want : some) {
      SchemaObject have = actual.get(want.key());
      Differences differences =
          have == null ? null : new Differences(want, have, applied.get(want.key()));
      String problem = null;
      if (want.leftOut() != null) {
        undefined.add(want.key());
      } else if (differences == null
          ? want.creatable()
          : want.duty() == Wanted.FollowLevel.WHOLE && differences.definition()) {
        problem = make(want.object(), have);
        (problem == null ? made : undefined).add(want.key());
      } else if (differences == null) {
        undefined.add(want.key());
      } else if (differences.owner()) {
        problem = ddl.affords(want.object()) ? owners.handOver(want.object()) : LATER;
      }
      if (problem != null) {
        problems.put(want.key(), problem);
      }
    }
  }

  /** Drops it, and the primary's objects that use it. Returns why it could not, or null. */
  @Nullable String drop(SchemaObject object, Set<String> gone) throws SQLException {
    List<SchemaObject> all = actual.withUsers(List.of(object));
    for (SchemaObject user : all) {
      boolean ours = gone.contains(user.key()) || wanted.get(user.key()) != null;
      if (actual.structural(user) || (!ours && user.create() != null)) {
        return user.key() + " uses it";
      }
    }
    String problem = ddl.affords(object) ? ddl.together(() -> dropAll(ddl, actual, all)) : LATER;
    if (problem == null) {
      all.forEach(actual::remove);
    }
    return problem;
  }

  /** They come in the order in which they could be created. */
  static @Nullable String dropAll(Ddl ddl, ActualObjects actual, List<SchemaObject> objects)
      throws SQLException {
    List<SchemaObject> order = new ArrayList<>(objects);
    order.removeIf(object -> object.create() == null);
    Collections.reverse(order);
    // A base type and its functions need each other, so it takes them along.
    Set<Long> cascaded = new HashSet<>();
    for (SchemaObject object : order) {
      if (object.is("type") && object.drop() != null) {
        actual.withUsers(List.of(object)).forEach(user -> cascaded.add(user.id()));
        cascaded.remove(object.id());
      }
    }
    for (SchemaObject object : order) {
      String problem = cascaded.contains(object.id()) ? null : ddl.run(ObjectSql.drop(object));
      if (problem != null) {
        return problem;
      }
    }
    return null;
  }

  private @Nullable String make(SchemaObject object, @Nullable SchemaObject have)
      throws SQLException {
    // It could otherwise come to use a namesake of what it needs.
    for (SchemaObject.Need need : object.needs()) {
      if (undefined.contains(need.key())) {
        return "it needs " + need.key();
      }
    }
    if (!ddl.affords(object)) {
      return LATER;
    } else if (have == null) {
      return create(object);
    }
    return object.is("function", "procedure", "aggregate", "view") && create(object) == null
        ? null
        : replace(object, have);
  }

  private @Nullable String replace(SchemaObject object, SchemaObject have) throws SQLException {
    List<SchemaObject> all = actual.withUsers(List.of(have));
    for (SchemaObject user : all) {
      if (actual.structural(user)) {
        return user.key() + " uses it";
      }
    }
    List<SchemaObject> users = all.stream().filter(user -> user.id() != have.id()).toList();
    boolean own = users.stream().anyMatch(user -> wanted.get(user.key()) == null);
    String problem =
        ddl.together(
            () -> {
              String first = dropAll(ddl, actual, all);
              first = first == null ? create(object) : first;
              return first == null && own ? restore(users) : first;
            });
    if (problem == null && !own) {
      users.forEach(actual::remove);
    }
    return problem;
  }

  // The replica's own objects are among them, so all must come back now or the change is undone.
  private @Nullable String restore(List<SchemaObject> users) throws SQLException {
    for (SchemaObject user : users) {
      Wanted want = wanted.get(user.key());
      SchemaObject object = want == null || want.leftOut() != null ? user : want.object();
      String problem = object.create() == null ? null : create(object);
      if (problem != null) {
        return user.key() + " uses it, and cannot be put back: " + problem;
      }
    }
    users.stream().filter(user -> wanted.get(user.key()) == null).forEach(displaced::add);
    return null;
  }

  /** What runs with its owner's rights exists under that owner, or not at all. */
  @Nullable String create(SchemaObject object) throws SQLException {
    String create = String.valueOf(object.create());
    String owner = wanted.owner(object);
    if (object.is("default privileges")) {
      owners.actAs(object.roles().get(object.roles().size() - 1));
    }
    if (object.definer()) {
      String obstacle = owners.actAs(String.valueOf(object.owner()));
      return obstacle != null
          ? obstacle
          : ddl.together(
              () -> {
                String problem = ddl.run(create, owner);
                return problem == null ? owners.handOver(object) : problem;
              });
    }
    String problem = ddl.run(create, owner);
    if (problem != null && object.is("extension")) {
      problem = ddl.run(create.substring(0, create.lastIndexOf(" VERSION ")));
    }
    String kept = problem == null ? owners.handOver(object) : null;
    if (kept != null) {
      problems.put(object.key(), kept);
    }
    return problem;
  }
}
