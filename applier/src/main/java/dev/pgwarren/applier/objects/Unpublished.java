package dev.pgwarren.applier.objects;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.text.Plural;
import dev.pgwarren.common.wire.ObjectDifference;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Holds a replica against the objects that its primary has and does not publish. */
public final class Unpublished {
  private static final int SHOWN = 3;

  private Unpublished() {}

  /**
   * Those that a DBA has not made by hand, just as the primary has them. A missing schema stands
   * for what is in it, and a table or a view for its parts. Tables are left to the caller.
   *
   * @param others by their ids on the primary. They may include published ones
   */
  public static List<ObjectDifference> lacks(
      Catalog catalog, Map<Long, SchemaObject> others, ActualObjects actual, ApplierRole applier) {
    Set<String> published =
        catalog.objects().values().stream().map(SchemaObject::key).collect(Collectors.toSet());
    Map<String, SchemaObject> absentSchemas = new HashMap<>();
    others.values().stream()
        .filter(object -> object.is("schema") && actual.get(object.key()) == null)
        .forEach(schema -> absentSchemas.put(schema.schema(), schema));
    Map<String, List<String>> within = new HashMap<>();
    Map<String, String> problems = new TreeMap<>();
    for (SchemaObject object : others.values()) {
      SchemaObject parent = others.get(object.parent());
      if (published.contains(object.key())
          || object.is("table", "role")
          || (object.extensionMember() && !object.is(SchemaObject.CONTENTS))
          || (parent != null
              && !published.contains(parent.key())
              && (parent.is("table") || actual.get(parent.key()) == null))) {
        continue;
      }
      SchemaObject schema = object.is("schema") ? null : absentSchemas.get(object.schema());
      if (schema != null && !published.contains(schema.key())) {
        within.computeIfAbsent(schema.key(), key -> new ArrayList<>()).add(object.key());
      } else {
        problem(object, actual.get(object.key()), applier)
            .ifPresent(problem -> problems.put(object.key(), problem));
      }
    }
    List<ObjectDifference> lacks = new ArrayList<>();
    problems.forEach(
        (key, problem) ->
            lacks.add(new ObjectDifference(key, problem + contents(within.get(key)), null)));
    return lacks;
  }

  private static Optional<String> problem(
      SchemaObject object, @Nullable SchemaObject have, ApplierRole applier) {
    // A sequence that was made by hand does not have the primary's value.
    if (have == null || object.is("sequence")) {
      return Optional.of("not published");
    }
    SchemaObject want = Versions.fit(object, applier.version()).orElse(have);
    List<String> aspects =
        new ArrayList<>(new Differences(Wanted.asItIs(want), have, null).aspects());
    if (!Privileges.between(have, want, applier, role -> true).none()) {
      aspects.add("grants");
    }
    return aspects.isEmpty()
        ? Optional.empty()
        : Optional.of("not published, and differs in " + String.join(", ", aspects));
  }

  private static String contents(@Nullable List<String> keys) {
    return keys == null ? "" : ", with " + Plural.some(keys.stream().sorted().toList(), SHOWN);
  }
}
