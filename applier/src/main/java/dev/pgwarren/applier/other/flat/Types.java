package dev.pgwarren.applier.other.flat;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TypeDefinition;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Maps the primary's types, which a catalog names as {@code format_type} does. */
public final class Types {
  private static final Pattern MODIFIER = Pattern.compile("\\((\\d+)(?:,(-?\\d+))?\\)");

  private final Map<String, Definition> named = new HashMap<>();

  public Types(Catalog catalog) {
    for (Definition definition : catalog.definitions().values()) {
      if (definition instanceof TypeDefinition || definition instanceof TableDefinition) {
        named.put(definition.name().schema() + "." + definition.name().name(), definition);
      }
    }
  }

  /** The same for every replica. Each then fits it to its own limits. */
  public ValueType of(Column column) {
    return of(column.type(), column.moneyScale());
  }

  ValueType of(String type, int moneyScale) {
    String base = base(type);
    Structure structure = structure(base, moneyScale);
    if (structure.form() == Structure.Form.ARRAY || structure.form() == Structure.Form.RECORD) {
      return new ValueType(ValueType.Kind.JSON, 0, 0, structure);
    }
    Matcher modifier = MODIFIER.matcher(base);
    int size = modifier.find() ? Integer.parseInt(modifier.group(1)) : 0;
    int scale = size > 0 && modifier.group(2) != null ? Integer.parseInt(modifier.group(2)) : 0;
    return switch (modifier.replaceFirst("")) {
      case "smallint" -> ValueType.of(ValueType.Kind.SMALLINT);
      case "integer" -> ValueType.of(ValueType.Kind.INT);
      case "bigint", "oid" -> ValueType.of(ValueType.Kind.BIGINT);
      case "boolean" -> ValueType.of(ValueType.Kind.BOOLEAN);
      case "numeric" ->
          ValueType.of(ValueType.Kind.DECIMAL)
              .sized(Math.max(size, scale) + Math.max(0, -scale), Math.max(0, scale));
      case "money" -> ValueType.of(ValueType.Kind.MONEY).sized(19, moneyScale);
      case "real", "double precision" -> ValueType.of(ValueType.Kind.DOUBLE);
      case "date" -> ValueType.of(ValueType.Kind.DATE);
      case "time without time zone" -> ValueType.of(ValueType.Kind.TIME);
      case "timestamp without time zone", "timestamp with time zone" ->
          ValueType.of(ValueType.Kind.TIMESTAMP);
      case "json", "jsonb" -> ValueType.of(ValueType.Kind.JSON);
      case "bytea" -> ValueType.of(ValueType.Kind.BYTES);
      case "uuid" -> ValueType.of(ValueType.Kind.TEXT).sized(36, 0);
      case "character", "character varying" -> ValueType.of(ValueType.Kind.TEXT).sized(size, 0);
      default -> ValueType.of(ValueType.Kind.TEXT).sized(find(base) == null ? 0 : label(base), 0);
    };
  }

  // An enum's label is a name.
  private int label(String type) {
    return find(type) instanceof TypeDefinition known && known.form().equals("enum") ? 63 : 0;
  }

  private String base(String type) {
    return find(type) instanceof TypeDefinition domain && domain.form().equals("domain")
        ? base(String.valueOf(domain.body()).replaceFirst(" COLLATE .*", ""))
        : type;
  }

  private Structure structure(String declared, int moneyScale) {
    String type = base(declared);
    if (type.endsWith("[]")) {
      return new Structure(
          Structure.Form.ARRAY,
          List.of(),
          List.of(structure(type.substring(0, type.length() - 2), moneyScale)),
          0);
    }
    Definition found = find(type);
    List<Column> fields = null;
    if (found instanceof TableDefinition table) {
      fields = table.columns();
    } else if (found instanceof TypeDefinition composite && composite.form().equals("composite")) {
      fields = composite.attributes();
    }
    if (fields != null) {
      return new Structure(
          Structure.Form.RECORD,
          fields.stream().map(Column::name).toList(),
          fields.stream().map(field -> structure(field.type(), moneyScale)).toList(),
          0);
    }
    if (type.equals("money") && moneyScale != Column.PRINTED_MONEY_SCALE) {
      return new Structure(Structure.Form.MONEY, List.of(), List.of(), moneyScale);
    }
    return Structure.of(
        switch (MODIFIER.matcher(type).replaceFirst("")) {
          case "smallint", "integer", "bigint", "oid", "numeric", "real", "double precision" ->
              Structure.Form.NUMBER;
          case "boolean" -> Structure.Form.BOOLEAN;
          case "json", "jsonb" -> Structure.Form.JSON;
          case "box" -> Structure.Form.BOX;
          default -> Structure.Form.TEXT;
        });
  }

  private @Nullable Definition find(String type) {
    return named.get(type.replaceAll("\"((?:[^\"]|\"\")*)\"", "$1").replace("\"\"", "\""));
  }
}
