package dev.pgwarren.applier.other.jdbc;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.batch.Layout;
import dev.pgwarren.applier.batch.Row;
import dev.pgwarren.applier.batch.Scratch;
import dev.pgwarren.applier.other.flat.FlatTable;
import dev.pgwarren.applier.other.flat.Types;
import dev.pgwarren.applier.other.flat.UnrepresentableValueException;
import dev.pgwarren.applier.other.flat.ValueType;
import dev.pgwarren.applier.replica.TargetException;
import dev.pgwarren.applier.rules.TableMapping;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.BitSet;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Turns one table's rows from the primary's form into the canonical texts of the replica's. */
final class RowShaper implements AutoCloseable {
  /** The replica's columns, key first. */
  final List<FlatTable.Field> fields;

  final Layout layout;

  private final Link link;
  private final Layout source;
  private final long largest;
  private final int[] places;
  private final @Nullable RuleQuery rule;
  // By the inputs that go as plain text.
  private final Map<BitSet, PreparedStatement> queries = new HashMap<>();

  /** {@code source} is the layout of the primary's rows. */
  RowShaper(
      Link link, FlatTable table, TableMapping mapping, Types types, Layout source, long largest) {
    this.link = link;
    this.source = source;
    this.largest = largest;
    Set<String> set = mapping.rule().set().keySet();
    Map<String, FlatTable.Field> named = new LinkedHashMap<>();
    table.fields().stream()
        .filter(field -> set.contains(field.name()) || source.columns().contains(field.name()))
        .forEach(field -> named.put(field.name(), field));
    layout = Layout.of(source.key(), List.copyOf(named.keySet()));
    fields = layout.columns().stream().map(name -> requireNonNull(named.get(name))).toList();
    places =
        fields.stream()
            .mapToInt(f -> set.contains(f.name()) ? -1 : source.columns().indexOf(f.name()))
            .toArray();
    rule =
        mapping.computes()
            ? RuleQuery.of(
                link.dialect(),
                mapping,
                types,
                fields.stream().filter(f -> set.contains(f.name())).toList())
            : null;
  }

  boolean computes() {
    return rule != null;
  }

  /**
   * Null for a row that the rule leaves out. Throws {@link UnrepresentableValueException}.
   *
   * @param count how many of the fields are needed
   */
  @Nullable String @Nullable [] shape(Row row, Scratch scratch, int count) throws SQLException {
    @Nullable String[] given = scratch.texts(row, source.size());
    @Nullable String[] values = new String[fields.size()];
    if (rule != null && !evaluate(rule, given, values)) {
      return null;
    }
    for (int i = 0; i < count; i++) {
      String text = places[i] < 0 ? null : given[places[i]];
      if (text != null) {
        try {
          values[i] = fields.get(i).type().fromPrimary(text);
        } catch (UnrepresentableValueException e) {
          throw new UnrepresentableValueException(
              "%s cannot hold the value of %s: %s; a rule can set another"
                  .formatted(
                      link.dialect().database().product(), fields.get(i).name(), e.getMessage()));
        }
      }
    }
    requireSendable(fields, values);
    return values;
  }

  private boolean evaluate(RuleQuery given, @Nullable String[] row, @Nullable String[] values)
      throws SQLException {
    @Nullable String[] inputs = new String[given.inputs().size()];
    BitSet plain = (BitSet) given.plain().clone();
    for (int i = 0; i < inputs.length; i++) {
      String text = row[source.columns().indexOf(given.inputs().get(i).name())];
      try {
        inputs[i] = text == null ? null : given.inputs().get(i).type().fromPrimary(text);
      } catch (UnrepresentableValueException e) {
        inputs[i] = text;
        plain.set(i);
      }
    }
    requireSendable(given.inputs(), inputs);
    PreparedStatement statement = queries.get(plain);
    if (statement == null) {
      statement = link.prepare(given.sql(link.dialect(), plain));
      queries.put(plain, statement);
    }
    for (int i = 0; i < inputs.length; i++) {
      ValueType type = given.inputs().get(i).type();
      Values.bind(
          statement,
          i + 1,
          plain.get(i) ? inputs[i] : Values.parameter(link.dialect(), type, inputs[i]));
    }
    try (ResultSet result = statement.executeQuery()) {
      if (!result.next()) {
        return false;
      }
      for (int i = 0; i < given.outputs().size(); i++) {
        FlatTable.Field field = given.outputs().get(i);
        String own = longDecimal(given, field, row);
        values[fields.indexOf(field)] =
            own != null && Double.valueOf(own).equals(result.getObject(i + 2))
                ? own
                : Values.read(result, i + 2, field.type());
      }
      return true;
    } catch (SQLException e) {
      if (link.dialect().classify(e) == TargetException.Kind.TRANSIENT) {
        throw e;
      }
      // SQLite's driver is done with a statement that has failed.
      queries.remove(plain);
      statement.close();
      throw new UnrepresentableValueException("the rule fails: " + Link.describe(e));
    }
  }

  // SQLite reckons in doubles. A column that an expression gives back unchanged keeps its digits.
  private @Nullable String longDecimal(
      RuleQuery given, FlatTable.Field output, @Nullable String[] row) {
    if (output.type().kind() != ValueType.Kind.TEXT
        || given.inputs().stream()
            .noneMatch(
                input ->
                    input.number() == output.number()
                        && input.type().kind() == ValueType.Kind.DECIMAL)) {
      return null;
    }
    String text = row[source.columns().indexOf(output.name())];
    return text != null && text.length() > Values.DOUBLE_DIGITS.getPrecision() ? text : null;
  }

  private void requireSendable(List<FlatTable.Field> some, @Nullable String[] values) {
    if (largest < Long.MAX_VALUE
        && size(some, values, false) > largest
        && size(some, values, true) > largest) {
      throw new UnrepresentableValueException(
          "it is larger than the %,d bytes that one statement can take; raise max_allowed_packet, or drop the column with a rule"
              .formatted(largest));
    }
  }

  static long size(List<FlatTable.Field> some, @Nullable String[] values, boolean exact) {
    long size = 0;
    for (int i = 0; i < values.length; i++) {
      size += Values.size(some.get(i).type(), values[i], exact);
    }
    return size;
  }

  @Override
  public void close() throws SQLException {
    for (PreparedStatement query : queries.values()) {
      query.close();
    }
  }
}
