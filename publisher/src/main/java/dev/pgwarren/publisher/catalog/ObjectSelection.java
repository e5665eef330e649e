package dev.pgwarren.publisher.catalog;

import dev.pgwarren.common.catalog.ObjectReader;
import dev.pgwarren.common.catalog.SchemaObject;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Decides what {@code objects: all} publishes: the objects of some schemas, those of the whole
 * database, what they need from other schemas, and the roles that they name.
 *
 * @param relations the oids of the tables and sequences that are published
 * @param negated the oids of the views and the extensions' tables that a {@code !} pattern names
 * @param excluded the columns that never leave, by their table's oid
 * @param publisher the role that is left out unless an object names it
 */
public record ObjectSelection(
    Set<String> schemas,
    Set<Long> relations,
    Set<Long> negated,
    Map<Long, Set<String>> excluded,
    String publisher) {

  /** Whether the object must be described. */
  public boolean reaches(ObjectReader.Mark mark) {
    return mark.schema() == null || schemas.contains(mark.schema());
  }

  /** {@code described} has the objects that it reaches, and all that they need. */
  public Map<Long, SchemaObject> choose(
      Map<Long, SchemaObject> described, Map<Long, ObjectReader.Mark> marks) {
    Deque<SchemaObject> open = new ArrayDeque<>();
    for (SchemaObject object : described.values()) {
      ObjectReader.Mark mark = marks.get(object.id());
      if (mark != null
          && reaches(mark)
          && !object.is("role", SchemaObject.MEMBERSHIP)
          && (mark.schema() != null
              || object.needs().stream()
                  .map(need -> marks.get(need.id()))
                  .allMatch(need -> need == null || reaches(need)))) {
        open.add(object);
      }
    }
    // An extension's members are there for their grants, and wait to see if it is published.
    open.removeIf(SchemaObject::extensionMember);
    Map<Long, SchemaObject> chosen = new TreeMap<>();
    while (!open.isEmpty()) {
      SchemaObject object = open.pop();
      if (!chosen.containsKey(object.id()) && !hidden(object, described)) {
        SchemaObject published = publish(object, described);
        chosen.put(object.id(), published);
        published.needs().forEach(need -> open.add(described.getOrDefault(need.id(), object)));
      }
    }
    described.values().stream()
        .filter(SchemaObject::extensionMember)
        .filter(member -> !member.is(SchemaObject.CONTENTS) || !negated.contains(member.oid()))
        .filter(member -> member.needs().stream().anyMatch(need -> isExtension(chosen, need)))
        .forEach(
            member ->
                chosen.put(
                    member.id(),
                    member
                        .edit()
                        .needs(member.needs().stream().filter(n -> isExtension(chosen, n)).toList())
                        .done()));
    addRoles(chosen, described);
    return chosen;
  }

  private static boolean isExtension(Map<Long, SchemaObject> chosen, SchemaObject.Need need) {
    SchemaObject object = chosen.get(need.id());
    return object != null && object.is("extension");
  }

  // A relation that the list of tables leaves out takes its parts with it.
  private boolean hidden(SchemaObject object, Map<Long, SchemaObject> described) {
    if (object.is("table", "sequence")) {
      return !object.extensionMember() && !relations.contains(object.oid());
    }
    SchemaObject parent = described.get(object.parent());
    return object.parent() == 0
        ? negated.contains(object.relation())
        : parent == null || hidden(parent, described);
  }

  private SchemaObject publish(SchemaObject object, Map<Long, SchemaObject> described) {
    // A kind that is not replicated, such as a language, may have been put on the replica by hand.
    List<SchemaObject.Need> needs =
        object.needs().stream().filter(need -> described.containsKey(need.id())).toList();
    if (object.is("table", "sequence")) {
      Set<String> secret = excluded.getOrDefault(object.oid(), Set.of());
      return object
          .edit()
          .needs(needs.stream().filter(need -> obstacle(need, described) == null).toList())
          .columns(column -> !secret.contains(column))
          .facts(secret.isEmpty() ? object.facts() : Map.of())
          .done();
    }
    for (SchemaObject.Need need : needs) {
      String obstacle = obstacle(need, described);
      if (obstacle != null) {
        return object.edit().leftOut(obstacle).done();
      }
    }
    return object.edit().needs(needs).done();
  }

  private @Nullable String obstacle(SchemaObject.Need need, Map<Long, SchemaObject> described) {
    SchemaObject used = described.get(need.id());
    if (used == null) {
      return null;
    } else if (hidden(used, described)) {
      return "it needs " + need.key() + ", which is not published";
    }
    return need.columns().stream()
        .filter(excluded.getOrDefault(used.oid(), Set.of())::contains)
        .map(column -> "it needs the excluded column " + used.identity() + "." + column)
        .findFirst()
        .orElse(null);
  }

  // An application's login often has its rights only as a member of the role that is named.
  private void addRoles(Map<Long, SchemaObject> chosen, Map<Long, SchemaObject> described) {
    Set<String> roles = new HashSet<>();
    chosen.values().forEach(object -> roles.addAll(object.namedRoles()));
    List<SchemaObject> memberships =
        described.values().stream()
            .filter(object -> object.is(SchemaObject.MEMBERSHIP))
            .filter(m -> roles.contains(publisher) || !m.roles().contains(publisher))
            .toList();
    for (int from = 0; from < 2; from++) {
      for (int size = -1; size != roles.size(); ) {
        size = roles.size();
        for (SchemaObject membership : memberships) {
          if (roles.contains(membership.roles().get(from))) {
            roles.add(membership.roles().get(1 - from));
          }
        }
      }
    }
    Map<Long, SchemaObject> found = new HashMap<>();
    described.values().stream()
        .filter(object -> object.is("role") && roles.contains(object.name()))
        .forEach(role -> found.put(role.id(), role));
    memberships.stream()
        .filter(membership -> roles.containsAll(membership.roles()))
        .forEach(membership -> found.put(membership.id(), membership));
    chosen.putAll(found);
  }
}
