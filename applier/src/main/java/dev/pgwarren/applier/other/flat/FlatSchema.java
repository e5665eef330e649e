package dev.pgwarren.applier.other.flat;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.rules.TargetSchema;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TableName;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.BiConsumer;
import java.util.function.LongUnaryOperator;
import java.util.function.UnaryOperator;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Works out the tables that a replica should have for a selection. */
public final class FlatSchema {
  private static final int NAME_LENGTH = 64;
  private static final Pattern PLAIN =
      Pattern.compile(
          "(?:USING (?:btree|hash)|UNIQUE(?: NULLS NOT DISTINCT)?) \\((.*?)\\)(?! WHERE).*");
  private static final Pattern MEMBER =
      Pattern.compile("\\G(?:(\\w+)|\"((?:[^\"]|\"\")*)\")(?: [^,]*)?(?:, |$)");

  private final Selection selection;
  private final String stream;
  private final Types types;
  private final Map<Long, TableDefinition> shapes = new LinkedHashMap<>();
  private final Map<Long, List<TableMapping>> groups = new LinkedHashMap<>();
  private final Map<Long, Failure> refused = new LinkedHashMap<>();

  public FlatSchema(Selection selection, String stream) {
    this.selection = selection;
    this.stream = stream;
    types = new Types(selection.catalog());
    for (TableMapping mapping : selection.all()) {
      long id = mapping.source().id();
      Map<String, TargetSchema.Type> set = new HashMap<>();
      mapping
          .rule()
          .set()
          .keySet()
          .forEach(name -> set.put(name, new TargetSchema.Type("text", 25)));
      try {
        shapes.put(
            id,
            new TargetSchema(selection)
                .shape(mapping, new TargetSchema.RuleTrial(set, null), warning -> {}));
      } catch (Failure e) {
        refused.put(id, e);
      }
      groups.computeIfAbsent(root(id), root -> new ArrayList<>()).add(mapping);
    }
  }

  /** For each table of the replica: the primary's table, and then the partitions below it. */
  public Collection<List<TableMapping>> groups() {
    return groups.values();
  }

  public TableDefinition shape(TableMapping mapping) {
    return requireNonNull(shapes.get(mapping.source().id()));
  }

  /**
   * Throws a {@code Failure} for a wrong rule, or a name that will not do.
   *
   * @param relations gives the relation of a primary's table
   */
  public FlatTable table(List<TableMapping> group, LongUnaryOperator relations) {
    for (TableMapping mapping : group) {
      Failure failure = refused.get(mapping.source().id());
      if (failure != null) {
        throw failure;
      }
    }
    TableMapping top = group.get(0);
    TableDefinition shape = shape(top);
    long relation = relations.applyAsLong(top.source().id());
    List<FlatTable.Field> fields = new ArrayList<>();
    shape.columns().stream()
        .filter(Column::stored)
        .forEach(column -> fields.add(field(top, column)));
    Set<List<Integer>> indexed = new HashSet<>(Set.of(shape.key()));
    List<FlatTable.Index> indexes = new ArrayList<>();
    BiConsumer<String, List<Integer>> index =
        (name, numbers) -> {
          if (!numbers.isEmpty() && indexed.add(numbers)) {
            indexes.add(
                new FlatTable.Index(
                    indexName(stream, relation, name), numbers.stream().distinct().toList()));
          }
        };
    shape.parts().forEach(part -> index.accept(part.name(), numbers(fields, members(part))));
    Map<Long, String> partitions = new TreeMap<>();
    for (TableMapping below : group.subList(1, group.size())) {
      if (!below.source().partitioned()) {
        partitions.put(
            relations.applyAsLong(below.source().id()),
            selection.catalog().lineage(below.source()).stream()
                .map(TableDefinition::bound)
                .toList()
                .toString());
        // Its rows are found by its own key, which the parent may lack.
        List<Integer> own = numbers(fields, below.source().keyNames());
        index.accept("key_" + own.stream().map(String::valueOf).collect(joining("_")), own);
      }
    }
    if (shape.partitioned() || fields.isEmpty()) {
      fields.add(FlatTable.PARTITION);
      index.accept("partition", List.of(FlatTable.PARTITION.number()));
    }
    // PostgreSQL lets an index name a column twice.
    List<Integer> key = shape.key().stream().distinct().toList();
    FlatTable table =
        new FlatTable(relation, FlatTable.nameOf(top.target()), fields, key, indexes, partitions);
    checkNames(top, table);
    return table;
  }

  /** The way out of most that keeps a table from a replica. */
  public static Failure refusal(TableName table, String fact) {
    return Failure.usage("this replica cannot take " + table)
        .detail(fact)
        .hint("give it another name with an into rule, or leave it out with --tables");
  }

  private long root(long id) {
    TableDefinition shape = shapes.get(id);
    return shape == null || shape.bound() == null ? id : root(shape.parents().get(0));
  }

  private FlatTable.Field field(TableMapping mapping, Column column) {
    ValueType type =
        mapping
            .source()
            .column(column.number())
            .map(types::of)
            .orElse(ValueType.of(ValueType.Kind.ANY));
    boolean set = mapping.rule().set().containsKey(column.name());
    return new FlatTable.Field(
        column.number(),
        column.name(),
        set && type.kind() == ValueType.Kind.TEXT ? type.sized(0, 0) : type,
        column.notNull() || mapping.source().key().contains(column.number()));
  }

  // Nothing for an index on an expression, a partial one, or one of another kind.
  private static List<String> members(TablePart part) {
    Matcher plain = PLAIN.matcher(part.definition());
    List<String> names = new ArrayList<>();
    if (plain.matches()
        && !plain.group(1).contains("(")
        && !part.definition().contains(" WHERE ")) {
      for (Matcher member = MEMBER.matcher(plain.group(1)); member.find(); ) {
        names.add(
            member.group(1) == null ? member.group(2).replace("\"\"", "\"") : member.group(1));
      }
    }
    return names;
  }

  private static List<Integer> numbers(List<FlatTable.Field> fields, List<String> names) {
    List<Integer> numbers =
        names.stream()
            .distinct()
            .flatMap(name -> fields.stream().filter(field -> field.name().equals(name)))
            .map(FlatTable.Field::number)
            .toList();
    return numbers.size() == names.size() ? numbers : List.of();
  }

  // In SQLite, it must differ from every other name in the file.
  private static String indexName(String stream, long relation, String name) {
    String suffix = "_%x_%d".formatted((stream + name).hashCode() & 0xffff, relation);
    return name.substring(0, Math.min(name.length(), NAME_LENGTH - suffix.length())) + suffix;
  }

  /** Whether an index has a name that the applier gives, and not the user. */
  static boolean namesIndexOf(String stream, long relation, String index) {
    return index.equals(indexName(stream, relation, index.replaceFirst("_\\p{XDigit}+_\\d+$", "")));
  }

  private static void checkNames(TableMapping top, FlatTable table) {
    String folded = FlatTable.folded(table.name());
    if (folded.startsWith("pgwarren_") || folded.startsWith("sqlite_")) {
      throw refusal(top.source().name(), "the name " + table.name() + " is reserved");
    }
    requireDistinct(top.source().name(), table, name -> name);
  }

  /** {@code stored} gives the replica's name for a column. */
  public static void requireDistinct(
      TableName source, FlatTable table, UnaryOperator<String> stored) {
    Map<String, String> seen = new HashMap<>();
    for (FlatTable.Field field : table.fields()) {
      String other = seen.put(FlatTable.folded(stored.apply(field.name())), field.name());
      if (other != null) {
        throw refusal(
                source, "the columns %s and %s would have one name".formatted(other, field.name()))
            .hint("leave one of them out with a drop rule");
      }
    }
  }
}
