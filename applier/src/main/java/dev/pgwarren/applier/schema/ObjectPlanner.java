package dev.pgwarren.applier.schema;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.toSet;

import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.SequenceDefinition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TypeDefinition;
import dev.pgwarren.common.table.TableName;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Orders the work on what tables need, and renames and drops it. Each kind has its handler. */
final class ObjectPlanner {
  private record Waiting(String key, Set<Long> tables) {}

  private final Plan plan;
  private final Inventory inventory;
  private final Step step;
  private final Catalog after;
  private final Map<Object, Definition> contentsBefore;
  private final Map<Object, Definition> contentsAfter;
  private final List<SchemaOp> drops = new ArrayList<>();
  private final Map<Long, TableName> disowned = new HashMap<>();
  // What each object was, by its name now.
  private final Map<ObjectName, Definition> earlier = new HashMap<>();
  private final List<Waiting> waiting = new ArrayList<>();

  ObjectPlanner(Plan plan, Inventory inventory, Step step) {
    this.plan = plan;
    this.inventory = inventory;
    this.step = step;
    after = step.selection().catalog();
    contentsBefore = byContent(step.before());
    contentsAfter = byContent(after);
  }

  /**
   * First of all. A sequence that has a new owner must not go with its old one, and one that is
   * dropped must wait for the other tables' defaults.
   */
  void disown() {
    for (SequenceDefinition old : step.before().all(SequenceDefinition.class)) {
      SequenceDefinition.Owner owner = old.owner();
      SequenceDefinition now = after.sequence(old.id());
      TableDefinition table = owner == null ? null : step.oldShape(owner.table());
      if (owner == null || table == null || owner.identity()) {
        continue;
      }
      if (now == null
          ? plan.drops() && !plan.manual() && step.dropped("sequence:" + old.id())
          : !owner.equals(now.owner())) {
        TableName name = new TableName(table.name().schema(), oldName(old).name());
        if (inventory.has(new ObjectName(ObjectName.Kind.SEQUENCE, name))) {
          plan.optional(new SchemaOp.OwnSequence(name, null));
          disowned.put(old.id(), name);
        }
      }
    }
  }

  /** Also frees the names that are wanted. */
  void rename() {
    Set<ObjectName> wanted =
        step.selection().needs().stream()
            .map(key -> handler(requireNonNull(after.get(key))).name())
            .collect(toSet());
    Map<ObjectName, TableName> moves = new LinkedHashMap<>();
    Set<String> needed =
        step.before().withNeeds(step.tracked().keySet().stream().map(Catalog::tableKey).toList());
    for (Map.Entry<String, Definition> entry : step.before().definitions().entrySet()) {
      Definition old = entry.getValue();
      // A sequence that this replica never took may share its name with one of the replica's own.
      boolean foreign =
          old instanceof SequenceDefinition sequence
              && !needed.contains(entry.getKey())
              && !step.selection().takes(sequence);
      if (old instanceof TableDefinition
          || old instanceof Definition.Extension
          || foreign
          || old instanceof Definition.Described) {
        continue;
      }
      ObjectName had = handler(old).name().named(disowned.getOrDefault(old.id(), oldName(old)));
      if (!inventory.has(had)) {
        continue;
      }
      Definition now = successor(entry.getKey(), old);
      if (now != null) {
        earlier.put(handler(now).name(), old);
        moves.put(had, handler(now).name().name());
        if (old instanceof TypeDefinition was
            && was.multirange() != null
            && now instanceof TypeDefinition type
            && type.multirange() != null
            && inventory.has(had.named(was.multirange()))) {
          moves.put(had.named(was.multirange()), type.multirange());
        }
      } else if (plan.manual()
          && (old instanceof Definition.Function || old instanceof Definition.TextSearch)) {
        earlier.putIfAbsent(had, old);
      } else if (!plan.manual()) {
        ObjectName left = wanted.contains(had) ? inventory.setAside(had, old.id()) : had;
        if (plan.drops() && step.dropped(entry.getKey())) {
          drops.add(new SchemaOp.Drop(left));
        }
      }
    }
    moves.entrySet().removeIf(move -> move.getKey().name().equals(move.getValue()));
    // Under manual, a name that is taken means that the change has been made.
    Set<ObjectName> moving = Set.copyOf(moves.keySet());
    moves
        .entrySet()
        .removeIf(
            move -> {
              ObjectName to = move.getKey().named(move.getValue());
              return inventory.has(to) && (plan.manual() || !moving.contains(to));
            });
    inventory.rename(moves);
  }

  /** Before the tables are altered. What is made of a table's row type waits for that table. */
  void provide() {
    for (String key : step.selection().needs()) {
      Set<Long> tables = new HashSet<>();
      for (String need : after.withNeeds(List.of(key))) {
        if (after.get(need) instanceof TableDefinition table
            && step.selection().get(table.id()) != null) {
          tables.add(table.id());
        }
      }
      if (tables.isEmpty()) {
        sync(key);
      } else {
        waiting.add(new Waiting(key, tables));
      }
    }
  }

  /** The table has its columns. */
  void built(long table) {
    for (Waiting object : waiting) {
      if (object.tables().remove(table) && object.tables().isEmpty()) {
        sync(object.key());
      }
    }
  }

  /** One may use another, so it goes round. What the replica's own objects still use stays. */
  void dropUnused() {
    drops.forEach(plan::attempt);
    plan.afterwards(
        () -> {
          if (drops.retainAll(plan.outcomes().failed())) {
            dropUnused();
          }
        });
  }

  private void sync(String key) {
    Definition definition = requireNonNull(after.get(key));
    ObjectHandler handler = handler(definition);
    if (inventory.has(handler.name())) {
      handler.update(earlier.getOrDefault(handler.name(), step.before().get(key)));
    } else {
      handler.create();
    }
  }

  private ObjectHandler handler(Definition definition) {
    return ObjectHandler.of(plan, inventory, step.selection(), definition);
  }

  // pg_upgrade gives these new ids, which other objects of the kind may have had.
  private static @Nullable Object content(Definition definition) {
    if (definition instanceof Definition.Collation collation) {
      return Arrays.asList(collation.name(), collation.options(), collation.rules());
    } else if (definition instanceof Definition.TextSearch search) {
      return search.statement();
    }
    return definition instanceof Definition.Function function ? function.statement() : null;
  }

  private static Map<Object, Definition> byContent(Catalog catalog) {
    Map<Object, Definition> found = new HashMap<>();
    catalog.definitions().values().stream()
        .filter(d -> content(d) != null)
        .forEach(d -> found.put(requireNonNull(content(d)), d));
    return found;
  }

  // What the object is now. An identity that was dropped and added again is the same to a replica.
  private @Nullable Definition successor(String key, Definition old) {
    Definition sameId = after.get(key);
    if (contentsAfter.containsKey(content(old))) {
      Definition alike = requireNonNull(contentsAfter.get(content(old)));
      // A function that was made again over a new type reads the same, and cannot be replaced.
      boolean retyped =
          alike.id() != old.id()
              && alike.needs().stream()
                  .anyMatch(
                      need ->
                          need.startsWith("type:") && plan.redefinitions().keys().contains(need));
      return retyped ? null : alike;
    } else if (sameId != null
        && !sameId.name().equals(old.name())
        && (contentsBefore.containsKey(content(sameId))
            || !handler(sameId).name().arguments().equals(handler(old).name().arguments()))) {
      return null;
    }
    SequenceDefinition.Owner owner =
        old instanceof SequenceDefinition sequence ? sequence.owner() : null;
    if (sameId != null || owner == null || !owner.identity()) {
      return sameId;
    }
    return after.all(SequenceDefinition.class).stream()
        .filter(s -> owner.equals(s.owner()))
        .findFirst()
        .orElse(null);
  }

  // An owned sequence was named for its table, and has already moved schema with it.
  private TableName oldName(Definition old) {
    SequenceDefinition.Owner owner =
        old instanceof SequenceDefinition sequence ? sequence.owner() : null;
    TableDefinition source = owner == null ? null : step.before().table(owner.table());
    TableDefinition shape = source == null ? null : step.oldShape(source.id());
    if (source == null || shape == null) {
      return old.name();
    }
    TableMapping now = step.selection().get(source.id());
    return new TableName(
        (now == null ? shape.name() : now.target()).schema(),
        TableMapping.derivedName(old.name().name(), source.name(), shape.name()));
  }
}
