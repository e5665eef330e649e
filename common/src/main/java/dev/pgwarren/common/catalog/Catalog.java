package dev.pgwarren.common.catalog;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.table.TablePatterns;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** The definitions that hold at one batch, by key, such as {@code table:16402}. */
public final class Catalog {
  public static final Catalog EMPTY = new Catalog(Map.of(), Map.of());

  private final Map<String, Definition> definitions;
  private final Map<Long, SchemaObject> objects;

  private Catalog(Map<String, Definition> definitions, Map<Long, SchemaObject> objects) {
    this.objects = objects;
    this.definitions = definitions;
  }

  public static String tableKey(long id) {
    return "table:" + id;
  }

  public static long idOf(String key) {
    return Long.parseLong(key.substring(key.indexOf(':') + 1));
  }

  /** This catalog with some definitions replaced, added or gone. */
  public Catalog with(Map<String, Definition> changes) {
    Map<String, Definition> next = new TreeMap<>(definitions);
    next.putAll(changes);
    next.values().removeIf(Definition.Gone.class::isInstance);
    Map<Long, SchemaObject> described = new TreeMap<>(objects);
    changes.forEach(
        (key, definition) -> {
          if (definition instanceof Definition.Described now) {
            described.put(idOf(key), now.object());
          } else if (SchemaObject.isKey(key)) {
            described.remove(idOf(key));
          }
        });
    return new Catalog(next, described);
  }

  /** What {@code objects: all} publishes, by id. Empty under {@code objects: tables}. */
  public Map<Long, SchemaObject> objects() {
    return Collections.unmodifiableMap(objects);
  }

  /**
   * The keys of these changes, with each schema object standing for the table that it is part of.
   */
  public Set<String> reshapedBy(Map<String, Definition> changes) {
    Set<String> keys = new HashSet<>();
    changes.forEach(
        (key, definition) -> {
          if (!SchemaObject.isKey(key)) {
            keys.add(key);
            return;
          }
          SchemaObject object =
              definition instanceof Definition.Described now
                  ? now.object()
                  : objects.get(idOf(key));
          if (object != null && table(object.relation()) != null) {
            keys.add(tableKey(object.relation()));
          }
        });
    return keys;
  }

  public Map<String, Definition> definitions() {
    return Collections.unmodifiableMap(definitions);
  }

  public @Nullable Definition get(String key) {
    return definitions.get(key);
  }

  public @Nullable TableDefinition table(long id) {
    return get(tableKey(id)) instanceof TableDefinition table ? table : null;
  }

  public @Nullable SequenceDefinition sequence(long id) {
    return get("sequence:" + id) instanceof SequenceDefinition sequence ? sequence : null;
  }

  public <T extends Definition> List<T> all(Class<T> kind) {
    return definitions.values().stream().filter(kind::isInstance).map(kind::cast).toList();
  }

  /** The table, then the partitioned tables above it, nearest first. */
  public List<TableDefinition> lineage(TableDefinition table) {
    List<TableDefinition> line = new ArrayList<>();
    for (TableDefinition next = table; next != null; ) {
      line.add(next);
      next = next.bound() == null ? null : table(next.parents().get(0));
    }
    return line;
  }

  /** Whether the patterns select the table, by its own name or that of a table above it. */
  public boolean selects(TablePatterns patterns, TableDefinition table) {
    List<TableDefinition> line = lineage(table);
    return line.stream().anyMatch(t -> patterns.matches(t.name()))
        && line.stream().noneMatch(t -> patterns.excludes(t.name()));
  }

  /** These keys and all that they need, each after what it needs. */
  public Set<String> withNeeds(Collection<String> keys) {
    Set<String> ordered = new LinkedHashSet<>();
    Set<String> seen = new HashSet<>();
    keys.forEach(key -> visit(key, seen, ordered));
    return ordered;
  }

  /** As {@link #withNeeds}, and then the types that functions' bodies name. */
  public Set<String> withUses(Collection<String> keys) {
    Set<String> all = withNeeds(keys);
    for (int size = 0; size != all.size(); ) {
      size = all.size();
      all.addAll(
          withNeeds(
              all.stream().flatMap(key -> requireNonNull(get(key)).uses().stream()).toList()));
    }
    return all;
  }

  private void visit(String key, Set<String> seen, Set<String> ordered) {
    Definition definition = get(key);
    if (definition != null && seen.add(key)) {
      definition.needs().forEach(need -> visit(need, seen, ordered));
      definition.uses().stream()
          .filter(use -> !use.startsWith("type:"))
          .forEach(use -> visit(use, seen, ordered));
      ordered.add(key);
    }
  }
}
