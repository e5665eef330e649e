package dev.pgwarren.applier.postgres.schema;

import static java.util.stream.Collectors.toSet;

import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.SequenceDefinition;
import dev.pgwarren.common.catalog.TypeDefinition;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TableName;
import java.sql.SQLException;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Set;

/** The schemas, types, functions and the like that the replica has, kept up as DDL is issued. */
final class Inventory {
  /** {@code kind} is the word for it in DDL. */
  record Item(String kind, TableName name, String arguments) {
    static Item of(Definition definition, TableName name) {
      if (definition instanceof Definition.Function function) {
        return new Item("function", name, function.arguments());
      }
      String kind =
          definition instanceof TypeDefinition
              ? "type"
              : definition instanceof SequenceDefinition
                  ? "sequence"
                  : definition instanceof Definition.Collation ? "collation" : "extension";
      return new Item(kind, name, "");
    }

    Item named(TableName other) {
      return new Item(kind, other, arguments);
    }

    String sql() {
      return kind.toUpperCase(Locale.ROOT)
          + " "
          + name.sql()
          + (kind.equals("function") ? "(" + arguments + ")" : "");
    }
  }

  private final Ddl ddl;
  private final Set<Item> items = new HashSet<>();

  Inventory(Ddl ddl) throws SQLException {
    this.ddl = ddl;
    refresh();
  }

  void refresh() throws SQLException {
    if (!ddl.manual()) {
      items.clear();
    }
    items.addAll(
        ddl.session()
            .list(
                "SELECT * FROM pgwarren.replica_objects()",
                row ->
                    new Item(
                        row.getString(1),
                        new TableName(row.getString(2), row.getString(3)),
                        row.getString(4))));
  }

  boolean has(Item item) {
    return items.contains(item)
        || (item.kind().equals("extension")
            && items.stream()
                .anyMatch(
                    i ->
                        i.kind().equals("extension")
                            && i.name().name().equals(item.name().name())));
  }

  void add(Item item) {
    items.add(item);
  }

  void needSchema(String schema) throws SQLException {
    if (items.add(new Item("schema", new TableName(schema, schema), ""))) {
      ddl.require("CREATE SCHEMA IF NOT EXISTS " + Sql.name(schema));
    }
  }

  /** Renames, by way of spare names if one wants what another still has. */
  void rename(Map<Item, TableName> moves) throws SQLException {
    Set<TableName> held = moves.keySet().stream().map(Item::name).collect(toSet());
    boolean entangled =
        moves.entrySet().stream()
            .anyMatch(
                move ->
                    held.contains(move.getValue())
                        || !move.getValue().schema().equals(move.getKey().name().schema()));
    Map<Item, TableName> rest = new LinkedHashMap<>();
    for (Map.Entry<Item, TableName> move : moves.entrySet()) {
      Item item = move.getKey();
      rest.put(entangled ? renamed(item, "pgwarren_moving_" + rest.size()) : item, move.getValue());
    }
    for (Map.Entry<Item, TableName> move : rest.entrySet()) {
      Item item = move.getKey();
      String schema = move.getValue().schema();
      if (!schema.equals(item.name().schema())) {
        needSchema(schema);
        ddl.require("ALTER " + item.sql() + " SET SCHEMA " + Sql.name(schema));
        items.remove(item);
        item = item.named(new TableName(schema, item.name().name()));
      }
      renamed(item, move.getValue().name());
    }
  }

  /** Moves an object out of the way of another that now has its name. */
  Item setAside(Item item, long id) throws SQLException {
    return renamed(item, TableMapping.suffixed(item.name().name(), "_old_" + id));
  }

  private Item renamed(Item item, String name) throws SQLException {
    ddl.require("ALTER " + item.sql() + " RENAME TO " + Sql.name(name));
    Item renamed = item.named(new TableName(item.name().schema(), name));
    items.remove(item);
    items.add(renamed);
    return renamed;
  }
}
