package dev.pgwarren.applier.postgres.schema;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.schema.Step;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.SequenceDefinition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TypeDefinition;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TableName;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Creates, renames, alters and drops what tables need: extensions, types, functions, sequences. */
final class ObjectSync {
  private record Waiting(@Nullable Definition old, Definition definition, Set<Long> tables) {}

  private final Ddl ddl;
  private final Inventory inventory;
  private final Step step;
  private final List<Inventory.Item> dropped = new ArrayList<>();
  private final List<SequenceDefinition> unowned = new ArrayList<>();
  private final Map<Long, TableName> disowned = new HashMap<>();
  private final List<Waiting> waiting = new ArrayList<>();

  ObjectSync(Ddl ddl, Inventory inventory, Step step) {
    this.ddl = ddl;
    this.inventory = inventory;
    this.step = step;
  }

  /**
   * First of all. A sequence that has a new owner must not go with its old one, and one that is
   * dropped must wait for the other tables' defaults.
   */
  void disown() throws SQLException {
    for (SequenceDefinition old : step.before().all(SequenceDefinition.class)) {
      SequenceDefinition.Owner owner = old.owner();
      SequenceDefinition now = step.selection().catalog().sequence(old.id());
      TableDefinition table = owner == null ? null : step.oldShape(owner.table());
      if (owner == null || table == null || owner.identity()) {
        continue;
      }
      if (now == null
          ? ddl.drops() && !ddl.manual() && step.dropped("sequence:" + old.id())
          : !owner.equals(now.owner())) {
        Inventory.Item item =
            Inventory.Item.of(old, new TableName(table.name().schema(), oldName(old).name()));
        if (inventory.has(item)) {
          ddl.wish("ALTER " + item.sql() + " OWNED BY NONE");
          disowned.put(old.id(), item.name());
        }
      }
    }
  }

  /** Before the tables are altered. */
  void provide() throws SQLException {
    Catalog after = step.selection().catalog();
    Map<String, Inventory.Item> wanted = new LinkedHashMap<>();
    step.selection().needs().forEach(key -> wanted.put(key, item(requireNonNull(after.get(key)))));
    Map<Long, Definition> earlier = moveAway(Set.copyOf(wanted.values()));
    for (Map.Entry<String, Inventory.Item> entry : wanted.entrySet()) {
      Definition definition = requireNonNull(after.get(entry.getKey()));
      Definition old = earlier.getOrDefault(definition.id(), step.before().get(entry.getKey()));
      Set<Long> tables = new HashSet<>();
      for (String need : after.withNeeds(definition.needs())) {
        if (after.get(need) instanceof TableDefinition table
            && step.selection().get(table.id()) != null) {
          tables.add(table.id());
        }
      }
      if (tables.isEmpty()) {
        sync(old, definition);
      } else {
        waiting.add(new Waiting(old, definition, tables));
      }
    }
  }

  /** The table has its columns, so what is made of its row type can follow. */
  void built(long table) throws SQLException {
    for (Waiting object : waiting) {
      if (object.tables().remove(table) && object.tables().isEmpty()) {
        sync(object.old(), object.definition());
      }
    }
  }

  // Renames, and frees the names that are wanted. Returns what each object was, by its id now.
  private Map<Long, Definition> moveAway(Set<Inventory.Item> wanted) throws SQLException {
    Map<Long, Definition> earlier = new HashMap<>();
    Map<Inventory.Item, TableName> moves = new LinkedHashMap<>();
    Set<String> needed =
        step.before().withNeeds(step.tracked().keySet().stream().map(Catalog::tableKey).toList());
    for (Map.Entry<String, Definition> entry : step.before().definitions().entrySet()) {
      Definition old = entry.getValue();
      // A sequence that this replica never took may share its name with one of the replica's own.
      boolean foreign =
          old instanceof SequenceDefinition sequence
              && !needed.contains(entry.getKey())
              && !step.selection().takes(sequence);
      if (old instanceof TableDefinition || old instanceof Definition.Extension || foreign) {
        continue;
      }
      Inventory.Item had = Inventory.Item.of(old, disowned.getOrDefault(old.id(), oldName(old)));
      Definition now = successor(entry.getKey(), old);
      if (!inventory.has(had)) {
        continue;
      }
      if (now != null) {
        earlier.put(now.id(), old);
        moves.put(had, item(now).name());
      } else if (!ddl.manual()) {
        Inventory.Item left = wanted.contains(had) ? inventory.setAside(had, old.id()) : had;
        if (step.dropped(entry.getKey())) {
          dropped.add(left);
        }
      }
    }
    moves.entrySet().removeIf(move -> move.getKey().name().equals(move.getValue()));

    // Under manual, a name that is taken means that the change has been made.
    Set<Inventory.Item> moving = Set.copyOf(moves.keySet());
    moves
        .entrySet()
        .removeIf(
            m ->
                inventory.has(m.getKey().named(m.getValue()))
                    && (ddl.manual() || !moving.contains(m.getKey().named(m.getValue()))));
    inventory.rename(moves);
    return earlier;
  }

  // An identity that was dropped and added again is the same one to the replica.
  private @Nullable Definition successor(String key, Definition old) {
    Catalog after = step.selection().catalog();
    SequenceDefinition.Owner owner =
        old instanceof SequenceDefinition sequence ? sequence.owner() : null;
    if (after.get(key) != null || owner == null || !owner.identity()) {
      return after.get(key);
    }
    return after.all(SequenceDefinition.class).stream()
        .filter(s -> owner.equals(s.owner()))
        .findFirst()
        .orElse(null);
  }

  private void sync(@Nullable Definition old, Definition definition) throws SQLException {
    Inventory.Item item = item(definition);
    if (!inventory.has(item)) {
      create(definition, item);
    } else if (old != null && !old.equals(definition)) {
      alter(old, definition, item);
    }
  }

  /** After the tables are altered. What the replica's own objects still use stays. */
  void tidy() throws SQLException {
    for (SequenceDefinition sequence : unowned) {
      SequenceDefinition.Owner owner = sequence.owner();
      TableMapping table = owner == null ? null : step.selection().get(owner.table());
      String alter = "ALTER SEQUENCE " + step.selection().target(sequence).sql() + " OWNED BY ";
      if (owner == null || table == null || !table.keeps(owner.column())) {
        ddl.wish(alter + "NONE");
      } else {
        ddl.wish(
            alter
                + table.target().sql()
                + "."
                + Sql.name(table.source().column(owner.column()).orElseThrow().name()));
      }
    }
    // One may use another, so go round until nothing more can be dropped.
    for (int left = -1; ddl.drops() && left != dropped.size(); ) {
      left = dropped.size();
      for (Inventory.Item item : List.copyOf(dropped)) {
        if (ddl.attempt("DROP " + item.sql().replaceFirst(" ", " IF EXISTS ")) == null) {
          dropped.remove(item);
        }
      }
    }
  }

  private void create(Definition definition, Inventory.Item item) throws SQLException {
    if (definition instanceof SequenceDefinition sequence
        && sequence.owner() != null
        && sequence.owner().identity()) {
      return;
    }
    inventory.needSchema(item.name().schema());
    inventory.add(item);
    if (definition instanceof TypeDefinition type) {
      new TypeSync(ddl).create(type);
    } else if (definition instanceof Definition.Function function) {
      ddl.require(function.statement());
    } else if (definition instanceof Definition.Collation collation) {
      ddl.require("CREATE " + item.sql() + " (" + collation.options() + ")");
    } else if (definition instanceof SequenceDefinition sequence) {
      ddl.require("CREATE " + item.sql() + " AS " + sequence.type() + " " + sequence.options());
      if (sequence.owner() != null) {
        unowned.add(sequence);
      }
    } else {
      ddl.require(
          "CREATE EXTENSION IF NOT EXISTS "
              + Sql.name(item.name().name())
              + " SCHEMA "
              + Sql.name(item.name().schema())
              + " CASCADE");
    }
  }

  private void alter(Definition old, Definition definition, Inventory.Item item)
      throws SQLException {
    if (old instanceof TypeDefinition was && definition instanceof TypeDefinition type) {
      new TypeSync(ddl).alter(was, type);
    } else if (definition instanceof Definition.Function function) {
      ddl.wish(function.statement());
    } else if (old instanceof SequenceDefinition was
        && definition instanceof SequenceDefinition sequence) {
      if (!was.type().equals(sequence.type()) || !was.options().equals(sequence.options())) {
        // The present value may lie outside the new bounds. The right one is set afterwards.
        ddl.wish(
            "ALTER "
                + item.sql()
                + " AS "
                + sequence.type()
                + " "
                + sequence.options()
                + " RESTART");
      }
      if (!Objects.equals(was.owner(), sequence.owner())) {
        unowned.add(sequence);
      }
    } else if (definition instanceof Definition.Extension) {
      inventory.needSchema(item.name().schema());
      ddl.wish(
          "ALTER EXTENSION "
              + Sql.name(item.name().name())
              + " SET SCHEMA "
              + Sql.name(item.name().schema()));
    }
  }

  private Inventory.Item item(Definition definition) {
    return Inventory.Item.of(
        definition,
        definition instanceof SequenceDefinition sequence
            ? step.selection().target(sequence)
            : definition.name());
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
