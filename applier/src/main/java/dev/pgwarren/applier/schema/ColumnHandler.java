package dev.pgwarren.applier.schema;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.table.TableName;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Gives one table its columns. A step is taken only if the replica does not show it already. */
final class ColumnHandler {
  private static final long FIRST_USER_ID = 16384;

  private final Plan plan;
  private final TableDiff diff;
  private final TableName table;
  private final ActualTable actual;
  private final Set<String> inherited;
  private final Set<String> kept;
  private final Map<String, ActualTable.Attribute> present = new HashMap<>();
  private final List<SchemaOp> mayEmpty = new ArrayList<>();
  private boolean columnLost;

  /**
   * Plans nothing yet.
   *
   * @param inherited the columns that statements on a parent look after
   * @param kept the columns that an additive replica has kept; it is added to
   */
  ColumnHandler(
      Plan plan, TableDiff diff, ActualTable actual, Set<String> inherited, Set<String> kept) {
    this.plan = plan;
    this.diff = diff;
    this.actual = actual;
    this.inherited = inherited;
    this.kept = kept;
    table = diff.shape().name();
    actual.columns().forEach(column -> present.put(column.name(), column));
  }

  /** {@code missing} gives what existing rows hold in an added column. */
  void run(Function<Column, Optional<String>> missing) {
    // An expression holds on to the columns that it reads, so it goes first and returns last.
    List<Column> regenerated = new ArrayList<>();
    for (Column column : diff.shape().columns()) {
      if (dropExpression(column)) {
        regenerated.add(column);
      }
    }
    diff.droppedColumns().forEach(this::drop);
    renameAll();
    for (Column column : diff.shape().columns()) {
      Column was = diff.was(column).orElse(null);
      ActualTable.Attribute attribute = present.get(column.name());
      if (regenerated.contains(column)) {
        continue;
      }
      if (was != null && attribute != null) {
        change(was, column, attribute);
      } else if (attribute == null && (own(column.name()) || !plan.manual())) {
        columnLost |= was != null;
        add(column, missing.apply(column).orElse(null));
      } else if (!own(column.name()) && column.generated() == null && !plan.manual()) {
        setDefault(column);
      }
    }
    regenerated.forEach(column -> add(column, null));
  }

  /** Once the ops have run: whether the table must be copied. */
  boolean valuesLost() {
    return columnLost || mayEmpty.stream().anyMatch(plan.outcomes().fellBack()::contains);
  }

  private boolean own(String name) {
    return !actual.partition() && !inherited.contains(name);
  }

  private void drop(Column column) {
    String name = column.name();
    if (!present.containsKey(name)) {
      return;
    }
    if (!plan.drops()) {
      kept.add(name);
    }
    if (own(name) && plan.drops()) {
      plan.require(new SchemaOp.DropColumn(table, name));
      present.remove(name);
    } else if (own(name)) {
      plan.require(new SchemaOp.SetIdentity(table, name, null));
      plan.require(new SchemaOp.DropExpression(table, name));
      allowNull(name);
      plan.require(new SchemaOp.SetDefault(table, name, null, diff.shape().partitioned()));
    }
  }

  private void allowNull(String name) {
    plan.require(new SchemaOp.SetNotNull(table, diff.shape().partitioned(), name, false));
  }

  private void renameAll() {
    Map<String, String> moves = new LinkedHashMap<>();
    for (Column column : diff.shape().columns()) {
      // A column that was kept gives way to one that now has its name.
      boolean leftOver =
          (!plan.drops() || kept.contains(column.name()))
              && (diff.old().column(column.name()).isEmpty()
                  || diff.droppedColumns().stream().anyMatch(c -> c.name().equals(column.name())));
      if (leftOver && present.containsKey(column.name()) && own(column.name())) {
        String aside = column.name();
        for (int number = Math.abs(column.number()); present.containsKey(aside); number++) {
          aside = TableMapping.suffixed(column.name(), "_old_" + number);
        }
        rename(column.name(), aside);
        kept.remove(column.name());
        kept.add(aside);
      }
      diff.was(column)
          .map(Column::name)
          .filter(from -> !from.equals(column.name()) && own(from) && present.containsKey(from))
          .ifPresent(from -> moves.put(from, column.name()));
    }
    Set<String> leaving = Set.copyOf(moves.keySet());
    moves.values().removeIf(to -> present.containsKey(to) && !leaving.contains(to));
    Map<String, String> late = new LinkedHashMap<>();
    for (Map.Entry<String, String> move : moves.entrySet()) {
      String to = move.getValue();
      if (present.containsKey(to)) {
        to = "pgwarren_moving_" + late.size();
        late.put(to, move.getValue());
      }
      rename(move.getKey(), to);
    }
    late.forEach(this::rename);
  }

  // Returns whether the column went too, and is to be added with its new expression.
  private boolean dropExpression(Column column) {
    Column was = diff.was(column).orElse(null);
    String name = was != null && present.containsKey(was.name()) ? was.name() : column.name();
    ActualTable.Attribute attribute = present.get(name);
    if (was == null || attribute == null || !own(name)) {
      return false;
    } else if (diff.regenerated(was, column) && plan.manual()) {
      plan.optional(new SchemaOp.ReplaceColumn(table, name, column));
    } else if (diff.regenerated(was, column)) {
      plan.require(new SchemaOp.DropColumn(table, name));
      present.remove(name);
      return true;
    } else if (was.generated() != null && column.generated() == null && attribute.generated()) {
      plan.require(new SchemaOp.DropExpression(table, name));
    }
    return false;
  }

  private void rename(String from, String to) {
    plan.require(new SchemaOp.RenameColumn(table, from, to));
    present.put(to, requireNonNull(present.remove(from)));
  }

  private void add(Column column, @Nullable String missing) {
    // Without a default of its own, a column would be filled with that of its domain.
    boolean fills =
        column.generated() == null && (missing != null || column.typeId() >= FIRST_USER_ID);
    convert(new SchemaOp.AddColumn(table, column, fills, missing));
    if (fills || (column.generated() == null && column.expression() != null)) {
      setDefault(column);
    }
  }

  private void change(Column was, Column column, ActualTable.Attribute attribute) {
    String name = column.name();
    if (was.identity() != null && column.identity() == null && attribute.identity() != null) {
      plan.optional(new SchemaOp.SetIdentity(table, name, null));
    }
    if (was.notNull() && !column.notNull() && attribute.notNull()) {
      allowNull(name);
    }
    boolean retyped = !was.sameType(column);
    if (own(name) && retyped && !attribute.type().equals(column.type())) {
      if (was.expression() != null && was.generated() == null) {
        plan.optional(new SchemaOp.SetDefault(table, name, null));
      }
      // Where the primary computed new values, a copy follows. These casts only bridge the time.
      convert(
          new SchemaOp.RetypeColumn(
              table, column, plan.manual() && was.typeId() != column.typeId()));
    } else if (own(name) && !Objects.equals(was.collation(), column.collation())) {
      plan.optional(new SchemaOp.SetCollation(table, column));
    }
    if (column.generated() == null
        && (!Objects.equals(was.expression(), column.expression())
            || was.expressionId() != column.expressionId()
            || (retyped && column.expression() != null))) {
      setDefault(column);
    }
  }

  private void convert(SchemaOp op) {
    plan.require(op);
    mayEmpty.add(op);
  }

  private void setDefault(Column column) {
    plan.optional(new SchemaOp.SetDefault(table, column.name(), column.expression()));
  }
}
