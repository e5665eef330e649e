package dev.pgwarren.applier.other.flat;

import dev.pgwarren.common.table.TableName;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;

/**
 * One table of the replica. It holds a table of the primary, or all partitions of one.
 *
 * @param relation that of the primary's table, as in its {@code TableState}
 * @param key the numbers of its key's fields
 * @param partitions the bound of each partition that it holds, by relation
 */
public record FlatTable(
    long relation,
    String name,
    List<Field> fields,
    List<Integer> key,
    List<Index> indexes,
    Map<Long, String> partitions) {
  /** Says which partition a row is in. A table with no column has it too, as it needs one. */
  public static final Field PARTITION =
      new Field(0, "_pgwarren_partition", ValueType.of(ValueType.Kind.BIGINT), false);

  /** The number of a column that counts the rows, for a server that demands a key. */
  public static final int SURROGATE = Integer.MIN_VALUE;

  public static Field surrogate(String name) {
    return new Field(SURROGATE, name, ValueType.of(ValueType.Kind.BIGINT), true);
  }

  /** A column. {@code number} is the primary's, which outlasts a rename. */
  public record Field(int number, String name, ValueType type, boolean notNull) {
    public Field typed(ValueType other) {
      return new Field(number, name, other, notNull);
    }

    public Field nullable() {
      return new Field(number, name, type, false);
    }
  }

  public record Index(String name, List<Integer> fields) {}

  /** {@code public.t} becomes {@code t}, and {@code crm.t} becomes {@code crm_t}. */
  public static String nameOf(TableName table) {
    return table.schema().equals("public") ? table.name() : table.schema() + "_" + table.name();
  }

  /** Neither database tells names apart by their case. */
  public static String folded(String name) {
    return name.toLowerCase(Locale.ROOT);
  }

  public Optional<Field> field(int number) {
    return fields.stream().filter(field -> field.number() == number).findFirst();
  }

  public List<Field> fields(List<Integer> numbers) {
    return numbers.stream().map(number -> field(number).orElseThrow()).toList();
  }

  public boolean tagged() {
    return field(PARTITION.number()).isPresent();
  }

  public FlatTable with(List<Field> newFields, List<Integer> newKey, List<Index> newIndexes) {
    return new FlatTable(relation, name, newFields, newKey, newIndexes, partitions);
  }

  public FlatTable named(String other) {
    return new FlatTable(relation, other, fields, key, indexes, partitions);
  }
}
