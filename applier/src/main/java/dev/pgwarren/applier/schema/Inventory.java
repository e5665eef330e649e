package dev.pgwarren.applier.schema;

import static java.util.stream.Collectors.toSet;

import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.schema.PlannedOp.Need;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.table.TableName;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;

/** The schemas, types, functions and the like that the replica has, kept up as ops are planned. */
final class Inventory {
  private final Plan plan;
  private final Set<ObjectName> objects = new HashSet<>();

  Inventory(Plan plan) {
    this.plan = plan;
  }

  void refresh() {
    if (!plan.manual()) {
      objects.clear();
    }
    objects.addAll(plan.actual().objects());
  }

  /** An extension counts in whichever schema it is. */
  boolean has(ObjectName object) {
    return objects.contains(object)
        || (object.kind() == ObjectName.Kind.EXTENSION
            && objects.stream()
                .anyMatch(
                    o ->
                        o.kind() == object.kind() && o.name().name().equals(object.name().name())));
  }

  void create(ObjectName object, Definition definition, Need need) {
    needSchema(object.name().schema());
    objects.add(object);
    plan.add(new SchemaOp.Create(object, definition), need);
  }

  void needSchema(String schema) {
    if (objects.add(new ObjectName(ObjectName.Kind.SCHEMA, new TableName(schema, schema)))) {
      plan.require(new SchemaOp.CreateSchema(schema));
    }
  }

  /** Renames, by way of spare names if one wants what another still has. */
  void rename(Map<ObjectName, TableName> moves) {
    Set<TableName> held = moves.keySet().stream().map(ObjectName::name).collect(toSet());
    boolean entangled =
        moves.entrySet().stream()
            .anyMatch(
                move ->
                    held.contains(move.getValue())
                        || !move.getValue().schema().equals(move.getKey().name().schema()));
    Map<ObjectName, TableName> rest = new LinkedHashMap<>();
    moves.forEach(
        (object, to) ->
            rest.put(entangled ? renamed(object, "pgwarren_moving_" + rest.size()) : object, to));
    rest.forEach((object, to) -> renamed(moved(object, to.schema()), to.name()));
  }

  /** Moves an object out of the way of another that now has its name. */
  ObjectName setAside(ObjectName object, long id) {
    return renamed(object, TableMapping.suffixed(object.name().name(), "_old_" + id));
  }

  private ObjectName moved(ObjectName object, String schema) {
    if (!schema.equals(object.name().schema())) {
      needSchema(schema);
      plan.require(new SchemaOp.SetSchema(object, schema));
      objects.remove(object);
    }
    return object.named(new TableName(schema, object.name().name()));
  }

  private ObjectName renamed(ObjectName object, String name) {
    plan.require(new SchemaOp.Rename(object, name));
    ObjectName renamed = object.named(new TableName(object.name().schema(), name));
    objects.remove(object);
    objects.add(renamed);
    return renamed;
  }
}
