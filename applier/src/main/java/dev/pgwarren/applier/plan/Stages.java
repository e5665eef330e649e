package dev.pgwarren.applier.plan;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.catalog.SequenceDefinition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.table.DisjointSets;
import dev.pgwarren.common.table.TableName;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;

/**
 * Divides work on more objects than one transaction can lock. Objects that must change together
 * share a stage, and each comes after what it needs.
 */
public final class Stages {
  private final Catalog before;
  private final Catalog after;
  private final Set<String> keys;
  private final DisjointSets<String> joined = new DisjointSets<>();

  private Stages(Catalog before, Catalog after, Set<String> keys) {
    this.before = before;
    this.after = after;
    this.keys = keys;
  }

  /**
   * At least one stage, and all of the keys in one if they fit.
   *
   * @param keys the objects to work on, whether their definitions change or only their rows
   * @param capacity the locks that a stage may take
   */
  public static List<Set<String>> of(
      Catalog before, Catalog after, Set<String> keys, int capacity) {
    return of(before, after, keys, List.of(), capacity);
  }

  /** The tables of each group in {@code together} share a stage, even one that is too large. */
  public static List<Set<String>> of(
      Catalog before, Catalog after, Set<String> keys, List<List<Long>> together, int capacity) {
    Stages stages = new Stages(before, after, keys);
    for (List<Long> group : together) {
      List<String> members = group.stream().map(Catalog::tableKey).filter(keys::contains).toList();
      members.forEach(member -> stages.join(member, members.get(0)));
    }
    return stages.locks(keys) <= capacity ? List.of(keys) : stages.divide(capacity);
  }

  /**
   * The locks that writing to a table takes: on itself, its indexes, and its TOAST table with that
   * one's index.
   */
  public static int locks(TableDefinition table) {
    return 3 + table.constraints().size() + table.indexes().size();
  }

  // DDL also locks types, defaults and constraints.
  private int locks(Collection<String> some) {
    int total = 0;
    for (String key : some) {
      Definition now = after.get(key);
      int locks =
          (now == null ? before.get(key) : now) instanceof TableDefinition table ? locks(table) : 1;
      total += changes(key) ? 2 * locks : locks;
    }
    return total;
  }

  private boolean changes(String key) {
    return !Objects.equals(before.get(key), after.get(key));
  }

  private List<Set<String>> divide(int capacity) {
    Map<TableName, String> holders = new HashMap<>();
    keys.stream().filter(this::changes).forEach(key -> joinRelatives(key, holders));
    // What tables have used is dropped after them.
    List<String> sorted = new ArrayList<>(new TreeSet<>(keys));
    sorted.sort(
        Comparator.comparing(
            key -> after.get(key) == null && !(before.get(key) instanceof TableDefinition)));
    Map<String, List<String>> groups = new LinkedHashMap<>();
    sorted.forEach(
        key -> groups.computeIfAbsent(joined.root(key), root -> new ArrayList<>()).add(key));

    List<Set<String>> stages = new ArrayList<>();
    int room = 0;
    for (List<String> group : ordered(groups)) {
      int locks = locks(group);
      if (locks > room) {
        stages.add(new HashSet<>());
        room = capacity;
      }
      stages.get(stages.size() - 1).addAll(group);
      room -= locks;
    }
    return stages;
  }

  private void joinRelatives(String key, Map<TableName, String> holders) {
    if (SchemaObject.isKey(key)) {
      // A table gets its policies with its rows, and a trigger is quiet by then.
      SchemaObject object = after.objects().get(Catalog.idOf(key));
      join(key, Catalog.tableKey(object == null ? 0 : object.relation()));
      return;
    }
    Definition old = before.get(key);
    Definition now = after.get(key);
    for (Definition version : Stream.of(old, now).filter(Objects::nonNull).toList()) {
      // A name may pass from one object to another.
      names(version).forEach(name -> join(key, holders.computeIfAbsent(name, free -> key)));
      if (version instanceof SequenceDefinition sequence && sequence.owner() != null) {
        join(key, Catalog.tableKey(sequence.owner().table()));
      } else if (old != null && version instanceof TableDefinition table) {
        table.parents().forEach(parent -> join(key, Catalog.tableKey(parent)));
      }
    }
    // A foreign key that goes must not outlast the key that it rests on.
    if (old instanceof TableDefinition was && now instanceof TableDefinition table) {
      referenced(was.constraints().stream().filter(part -> !table.constraints().contains(part)))
          .forEach(other -> join(key, other));
    }
  }

  private static List<TableName> names(Definition definition) {
    List<TableName> names = new ArrayList<>(List.of(definition.name()));
    if (definition instanceof TableDefinition table) {
      table.parts().stream()
          .filter(part -> part.target() == null && part.kind() != TablePart.Kind.CHECK)
          .forEach(part -> names.add(new TableName(table.name().schema(), part.name())));
    }
    return names;
  }

  // Depth first, without recursion, as a chain of foreign keys can be long.
  private List<List<String>> ordered(Map<String, List<String>> groups) {
    record Visit(List<String> group, Iterator<String> needs) {}
    Map<String, List<String>> unseen = new HashMap<>(groups);
    List<List<String>> ordered = new ArrayList<>();
    Deque<Visit> path = new ArrayDeque<>(List.of(new Visit(List.of(), groups.keySet().iterator())));
    while (!path.isEmpty()) {
      Iterator<String> needs = path.getFirst().needs();
      if (!needs.hasNext()) {
        ordered.add(path.pop().group());
        continue;
      }
      List<String> group = unseen.remove(joined.root(needs.next()));
      if (group != null) {
        path.push(new Visit(group, group.stream().flatMap(this::needs).iterator()));
      }
    }
    return ordered.subList(0, ordered.size() - 1);
  }

  private Stream<String> needs(String key) {
    Stream<String> needs = after.withNeeds(List.of(key)).stream();
    return after.get(key) instanceof TableDefinition table
        ? Stream.of(
                table.parents().stream().map(Catalog::tableKey),
                needs,
                referenced(table.constraints().stream()))
            .flatMap(some -> some)
        : needs;
  }

  private static Stream<String> referenced(Stream<TablePart> parts) {
    return parts
        .map(TablePart::target)
        .filter(Objects::nonNull)
        .map(target -> Catalog.tableKey(target.table()));
  }

  private void join(String key, String other) {
    if (keys.contains(other)) {
      joined.join(key, other);
    }
  }
}
