package dev.pgwarren.applier.objects;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.SchemaObject;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;

/**
 * The objects that a step takes away from under their names.
 *
 * @param dropped their keys
 * @param renamed what some of them have become, by their old key
 */
public record DropsAndRenames(Set<String> dropped, Map<String, SchemaObject> renamed) {
  /** One that is merely no longer published stays on the replica, and so do roles and tables. */
  public static DropsAndRenames between(
      WantedObjects before, Catalog now, Map<String, Definition> changes) {
    DropsAndRenames found = new DropsAndRenames(new LinkedHashSet<>(), new LinkedHashMap<>());
    Map<String, SchemaObject> published = new HashMap<>();
    now.objects().values().forEach(object -> published.put(object.key(), object));
    for (Wanted was : before.all()) {
      SchemaObject old = was.source();
      SchemaObject namesake = published.get(was.key());
      SchemaObject heir = now.objects().get(old.id());
      if (was.leftOut() != null || old.create() == null || old.is("role") || was.tablePart()) {
        continue;
      }
      if (namesake != null) {
        if (rebuilt(old, namesake, changes)) {
          found.dropped.add(was.key());
        }
      } else if (heir != null || gone(old, changes, published.keySet())) {
        found.dropped.add(was.key());
        if (heir != null
            && heir.kind().equals(old.kind())
            && was.duty() == Wanted.FollowLevel.WHOLE) {
          found.renamed.put(was.key(), heir);
        }
      }
    }
    return found;
  }

  // It is named for a table or a type whose name has passed to another, and would follow the old.
  private static boolean rebuilt(
      SchemaObject old, SchemaObject namesake, Map<String, Definition> changes) {
    return old.id() != namesake.id()
        && changes.containsKey(SchemaObject.catalogKey(old.id()))
        && old.needs().stream()
            .anyMatch(
                was ->
                    namesake.needs().stream()
                        .anyMatch(is -> is.key().equals(was.key()) && is.id() != was.id()));
  }

  // A baseline does not say why an object is absent. One was dropped if its surroundings are there.
  private static boolean gone(
      SchemaObject old, Map<String, Definition> changes, Set<String> published) {
    if (changes.get(SchemaObject.catalogKey(old.id())) instanceof Definition.Gone gone) {
      return gone.dropped();
    }
    return !published.isEmpty()
        && (old.is(SchemaObject.MEMBERSHIP)
            ? old.roles().stream()
                .anyMatch(role -> SchemaObject.roleKeys(role).anyMatch(published::contains))
            : old.needs().stream()
                .filter(need -> need.id() == old.parent())
                .allMatch(need -> published.contains(need.key())));
  }
}
