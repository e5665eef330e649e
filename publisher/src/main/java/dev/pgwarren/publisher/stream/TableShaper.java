package dev.pgwarren.publisher.stream;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.text.Nearest;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Works out one table of a stream from its rule. Each method throws a {@link Failure} for a wrong
 * one.
 */
record TableShaper(
    RuleTrial trial, ShownTypes types, List<Parameter> parameters, @Nullable String maskKey) {
  private static final long TEXT = 25;
  private static final int FIRST_DERIVED = 2000;
  // The types in which equal values can be told by their text, and the one to read each in.
  private static final Map<String, String> KEY_TYPES = keyTypes();

  /**
   * The columns whose values leave as they are. One that is generated from a hidden one does not.
   */
  static Set<String> passing(TableDefinition table, StreamRule rule) {
    List<String> keep = rule.keep();
    Set<String> names = new LinkedHashSet<>(table.storedNames());
    names.removeIf(
        name ->
            rule.drop().contains(name)
                || rule.set().containsKey(name)
                || (keep != null && !keep.contains(name)));
    for (Column column : table.columns()) {
      if (keep == null
          && column.generated() != null
          && !column.uses().stream()
              .allMatch(
                  used -> table.column(used).filter(c -> names.contains(c.name())).isPresent())) {
        names.remove(column.name());
      }
    }
    return names;
  }

  /**
   * @param referred the columns by which other tables follow this one
   */
  ShapedTable shape(
      TableDefinition table,
      List<TableDefinition> leaves,
      String alias,
      StreamRule rule,
      ShapedTable.@Nullable Link follow,
      Set<String> referred)
      throws SQLException {
    Set<String> passing = passing(table, rule);
    checkColumns(table, rule, passing);
    Expression where = rule.where() == null ? null : Expression.parse(rule.where());
    Map<String, Expression> set = new TreeMap<>();
    rule.set().forEach((name, sql) -> set.put(name, Expression.parse(sql)));
    List<Expression> expressions =
        Stream.concat(Stream.ofNullable(where), set.values().stream()).toList();

    List<ShapedTable.Input> inputs = new ArrayList<>();
    List<String> columns = new ArrayList<>();
    for (String name : table.storedNames()) {
      boolean read = expressions.stream().anyMatch(e -> e.mentions(name) || e.usesRow(alias));
      if (read) {
        inputs.add(input(table.column(name).orElseThrow()));
      }
      if (read
          || passing.contains(name)
          || table.keyNames().contains(name)
          || referred.contains(name)
          || (follow != null && follow.columns().contains(name))) {
        columns.add(name);
      }
    }
    List<Object> basis =
        new ArrayList<>(List.of(table.name(), table.keyNames(), inputs, parameters, set));
    for (TableDefinition leaf : leaves) {
      basis.add(List.of(leaf.id(), leaf.generation()));
      for (String name : columns) {
        Column column =
            leaf.column(name)
                .orElseThrow(
                    () -> Failure.usage(leaf.name() + " does not publish its column " + name));
        basis.add(List.of(column.number(), column.typeId()));
      }
    }
    for (Expression expression : expressions) {
      basis.add(trial.requireRepeatable(expression, inputs));
      basis.add(expression.masks() ? String.valueOf(maskKey) : "");
    }

    ShapedTable draft =
        new ShapedTable(table, leaves, alias, columns, inputs, where, set, follow, List.of(), "");
    List<Column> shown = shown(draft, passing);
    shown.forEach(
        c ->
            basis.add(
                List.of(c.number(), c.name(), c.typeAndCollation(), c.typeId(), c.modifier())));
    String signature =
        Digest.ofJson(
            basis,
            where,
            follow == null
                ? null
                : List.of(follow.parent().signature(), follow.columns(), follow.parentColumns()));
    return new ShapedTable(
        table, leaves, alias, columns, inputs, where, set, follow, shown, signature);
  }

  ShapedTable.Link link(TableDefinition table, TablePart foreignKey, ShapedTable parent)
      throws SQLException {
    List<String> own = ShownParts.referringColumns(foreignKey);
    List<Integer> numbers = requireNonNull(foreignKey.target()).columns();
    List<String> referred = new ArrayList<>();
    List<String> keyTypes = new ArrayList<>();
    for (int i = 0; i < numbers.size(); i++) {
      Column here = table.column(own.get(i)).filter(Column::stored).orElse(null);
      Column there = parent.source().column(numbers.get(i)).orElse(null);
      String type = here == null ? null : keyType(here);
      if (there == null || type == null || !type.equals(keyType(there))) {
        throw Failure.usage(
                "follow cannot compare " + own.get(i) + " with the column that it refers to")
            .hint(
                "both must be published, and integers, numeric, text, uuid, dates, timestamps, bytea or one enum");
      }
      referred.add(there.name());
      keyTypes.add(type);
    }
    return new ShapedTable.Link(parent, foreignKey.id(), own, referred, keyTypes);
  }

  private @Nullable String keyType(Column column) throws SQLException {
    ShapedTable.Input input = types.input(column);
    if (input.collation() != null
        && !trial
            .session()
            .holds(
                "SELECT collisdeterministic FROM pg_collation WHERE oid = ?::regcollation",
                input.collation())) {
      return null;
    }
    return types.isEnum(column.typeId()) ? input.type() : KEY_TYPES.get(input.type());
  }

  private ShapedTable.Input input(Column column) throws SQLException {
    if (types.runsCode(types.base(column.typeId()))) {
      throw Failure.usage(
          "it reads "
              + column.name()
              + ", whose type has a check or a cast that would run with the publisher's rights");
    }
    return types.input(column);
  }

  private List<Column> shown(ShapedTable draft, Set<String> passing) throws SQLException {
    Map<String, Long> setTypes = setTypes(draft);
    TableDefinition table = draft.source();
    List<Column> shown = new ArrayList<>();
    for (Column column : table.columns()) {
      Long type = setTypes.remove(column.name());
      if (type != null) {
        shown.add(
            column(
                column.number(),
                column.name(),
                types.name(type),
                type,
                -1,
                null,
                table.key().contains(column.number())));
      } else if (passing.contains(column.name())) {
        shown.add(
            column(
                column.number(),
                column.name(),
                column.type(),
                column.typeId(),
                column.modifier(),
                column.collation(),
                column.notNull()));
      }
    }
    // A derived column has no number on the primary, and is known by its name.
    for (Map.Entry<String, Long> derived : setTypes.entrySet()) {
      int number = FIRST_DERIVED + (derived.getKey().hashCode() >>> 4);
      while (shown.stream().map(Column::number).toList().contains(number)) {
        number++;
      }
      shown.add(
          column(
              number,
              derived.getKey(),
              types.name(derived.getValue()),
              derived.getValue(),
              -1,
              null,
              false));
    }
    return shown;
  }

  private Map<String, Long> setTypes(ShapedTable draft) throws SQLException {
    Map<String, Long> found = new TreeMap<>();
    if (draft.expressions().findAny().isPresent()) {
      String query = new RuleSql(parameters).overArrays(draft, true, false);
      // An input may have a table's row type, which locks that table too.
      ShapedTable bare =
          new ShapedTable(
              draft.source(),
              List.of(),
              draft.alias(),
              draft.columns(),
              draft.inputs(),
              null,
              Map.of(),
              null,
              List.of(),
              "");
      if (!trial
          .relations(new RuleSql(parameters).overArrays(bare, true, false))
          .containsAll(trial.relations(query))) {
        throw RuleTrial.unrepeatable("reads a table");
      }
      Iterator<Long> each = trial.types(query, 2 + draft.set().size()).listIterator(2);
      for (String name : draft.set().keySet()) {
        found.put(name, types.base(each.next()));
      }
    }
    return found;
  }

  // No default, generation expression, identity or value for older rows: any could hold a secret.
  private Column column(
      int number,
      String name,
      String type,
      long typeId,
      int modifier,
      @Nullable String collation,
      boolean notNull)
      throws SQLException {
    return types.needs(typeId, collation).isPresent()
        ? new Column(
            number, name, type, typeId, modifier, collation, notNull, null, 0, List.of(), null,
            null, null)
        : new Column(
            number,
            name,
            "pg_catalog.text",
            TEXT,
            -1,
            null,
            notNull,
            null,
            0,
            List.of(),
            null,
            null,
            null);
  }

  private static void checkColumns(TableDefinition table, StreamRule rule, Set<String> passing) {
    List<String> keep = rule.keep();
    for (String name : keep == null ? rule.drop() : keep) {
      if (table.column(name).isEmpty() && !rule.set().containsKey(name)) {
        throw Failure.usage(
                (keep == null ? "drop" : "keep") + " names " + name + ", which is not a column")
            .hint(Nearest.didYouMean(name, table.storedNames()).orElse(null));
      }
    }
    for (String name : table.keyNames()) {
      if (!passing.contains(name) && !rule.set().containsKey(name)) {
        throw Failure.usage("it leaves out " + name + ", which is in the key")
            .hint(
                "replicas find rows by their key; keep it, or set it to pgwarren.mask_hash of itself");
      }
    }
  }

  private static Map<String, String> keyTypes() {
    Map<String, String> all =
        new HashMap<>(
            Map.of("smallint", "bigint", "integer", "bigint", "character varying", "text"));
    Stream.of(
            "bigint",
            "numeric",
            "text",
            "bpchar",
            "uuid",
            "boolean",
            "bytea",
            "date",
            "timestamp without time zone",
            "timestamp with time zone")
        .forEach(type -> all.put(type, type));
    return all;
  }
}
