package dev.pgwarren.applier.postgres.schema;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.schema.ActualTable;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.table.Sql;
import java.sql.SQLException;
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
final class ColumnSync {
  private static final long FIRST_USER_ID = 16384;

  private final Ddl ddl;
  private final TableDiff diff;
  private final ActualTable actual;
  private final Set<String> inherited;
  private final Set<String> kept;
  private final Map<String, ActualTable.Attribute> present = new HashMap<>();
  private final String alter;
  private final String alterOnly;
  private boolean valuesLost;

  /**
   * @param inherited the columns that statements on a parent look after
   * @param kept the columns that an additive replica has kept; it is added to
   */
  ColumnSync(Ddl ddl, TableDiff diff, ActualTable actual, Set<String> inherited, Set<String> kept) {
    this.inherited = inherited;
    this.ddl = ddl;
    this.diff = diff;
    this.actual = actual;
    this.kept = kept;
    actual.columns().forEach(column -> present.put(column.name(), column));
    alter = "ALTER TABLE " + diff.shape().name().sql();
    alterOnly = "ALTER TABLE ONLY " + diff.shape().name().sql() + " ALTER ";
  }

  static void create(Ddl ddl, TableDefinition shape) throws SQLException {
    List<String> columns = new ArrayList<>();
    for (Column column : shape.columns()) {
      boolean plainDefault = column.generated() == null && column.expression() != null;
      columns.add(
          declaration(ddl, column)
              + (plainDefault ? " DEFAULT " + column.expression() : "")
              + (column.notNull() ? " NOT NULL" : ""));
    }
    // Always logged: a crash of the replica would empty an unlogged table behind its position.
    ddl.require(
        "CREATE TABLE "
            + shape.name().sql()
            + " ("
            + String.join(", ", columns)
            + ")"
            + (shape.partitioned() ? " PARTITION BY " + shape.partitionKey() : ""));
  }

  /**
   * Returns whether the table has lost values, and so must be copied.
   *
   * @param missing what existing rows hold in an added column
   */
  boolean run(Function<Column, Optional<String>> missing) throws SQLException {
    // An expression holds on to the columns that it reads, so it goes first and returns last.
    List<Column> regenerated = new ArrayList<>();
    for (Column column : diff.shape().columns()) {
      if (dropExpression(column)) {
        regenerated.add(column);
      }
    }
    for (Column column : diff.droppedColumns()) {
      if (present.containsKey(column.name())) {
        drop(column);
      }
    }
    renameAll();
    for (Column column : diff.shape().columns()) {
      Column was = diff.was(column).orElse(null);
      ActualTable.Attribute attribute = present.get(column.name());
      if (regenerated.contains(column)) {
        continue;
      }
      if (was != null && attribute != null) {
        change(was, column, attribute, own(column.name()));
      } else if (attribute == null && (own(column.name()) || !ddl.manual())) {
        valuesLost |= was != null;
        add(column, missing.apply(column).orElse(null));
      } else if (!own(column.name()) && column.generated() == null && !ddl.manual()) {
        setDefault(column);
      }
    }
    for (Column column : regenerated) {
      add(column, null);
    }
    return valuesLost;
  }

  private boolean own(String name) {
    return !actual.partition() && !inherited.contains(name);
  }

  private void drop(Column column) throws SQLException {
    String name = Sql.name(column.name());
    if (!ddl.drops()) {
      kept.add(column.name());
    }
    if (own(column.name()) && ddl.drops()) {
      ddl.require(alter + " DROP " + name);
      present.remove(column.name());
    } else if (own(column.name())) {
      ddl.require(
          alter
              + " ALTER "
              + name
              + " DROP IDENTITY IF EXISTS, ALTER "
              + name
              + " DROP EXPRESSION IF EXISTS");
      ddl.require(loosen(name) + ", ALTER " + name + " DROP DEFAULT");
    }
  }

  // An inheritance child may have reasons of its own to stay as it is.
  private String loosen(String name) {
    return (diff.shape().partitioned() ? alter + " ALTER " : alterOnly) + name + " DROP NOT NULL";
  }

  private void renameAll() throws SQLException {
    Map<String, String> moves = new LinkedHashMap<>();
    for (Column column : diff.shape().columns()) {
      // A column that was kept gives way to one that now has its name.
      boolean leftOver =
          (!ddl.drops() || kept.contains(column.name()))
              && (diff.old().column(column.name()).isEmpty()
                  || diff.droppedColumns().stream().anyMatch(c -> c.name().equals(column.name())));
      if (leftOver && present.containsKey(column.name()) && own(column.name())) {
        String aside = TableMapping.suffixed(column.name(), "_old_" + Math.abs(column.number()));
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
    for (Map.Entry<String, String> move : late.entrySet()) {
      rename(move.getKey(), move.getValue());
    }
  }

  // Returns whether the column went too, and is to be added with its new expression.
  private boolean dropExpression(Column column) throws SQLException {
    Column was = diff.was(column).orElse(null);
    String current = was != null && present.containsKey(was.name()) ? was.name() : column.name();
    ActualTable.Attribute attribute = present.get(current);
    String name = Sql.name(current);
    if (was == null || attribute == null || !own(current)) {
      return false;
    } else if (diff.regenerated(was, column) && ddl.manual()) {
      ddl.wish(alter + " DROP " + name + ", ADD " + declaration(ddl, column));
    } else if (diff.regenerated(was, column)) {
      ddl.require(alter + " DROP " + name);
      present.remove(current);
      return true;
    } else if (was.generated() != null && column.generated() == null && attribute.generated()) {
      ddl.require(alter + " ALTER " + name + " DROP EXPRESSION");
    }
    return false;
  }

  private void rename(String from, String to) throws SQLException {
    ddl.require(alter + " RENAME " + Sql.name(from) + " TO " + Sql.name(to));
    present.put(to, requireNonNull(present.remove(from)));
  }

  private void add(Column column, @Nullable String missing) throws SQLException {
    // Without a default of its own, a column would be filled with that of its domain.
    boolean fills =
        column.generated() == null && (missing != null || column.typeId() >= FIRST_USER_ID);
    String add =
        alter
            + " ADD "
            + declaration(ddl, column)
            + (fills ? " DEFAULT " + (missing == null ? "NULL" : Sql.literal(missing)) : "");
    firstThatWorks(List.of(add), add);
    if (fills || (column.generated() == null && column.expression() != null)) {
      setDefault(column);
    }
  }

  private void change(Column was, Column column, ActualTable.Attribute attribute, boolean own)
      throws SQLException {
    String name = Sql.name(column.name());
    if (was.identity() != null && column.identity() == null && attribute.identity() != null) {
      ddl.wish(alter + " ALTER " + name + " DROP IDENTITY");
    }

    if (was.notNull() && !column.notNull() && attribute.notNull()) {
      ddl.require(loosen(name));
    }
    boolean retyped = !was.sameType(column);
    String retype = alter + " ALTER " + name + " TYPE " + column.typeAndCollation();
    if (own && retyped && !attribute.type().equals(column.type())) {
      if (was.expression() != null && was.generated() == null) {
        ddl.wish(alter + " ALTER " + name + " DROP DEFAULT");
      }
      // Where the primary computed new values, a copy follows. These casts only bridge the time.
      String viaText = retype + " USING " + name + "::text::" + column.type();
      firstThatWorks(
          ddl.manual() && was.typeId() != column.typeId()
              ? List.of(viaText)
              : List.of(retype, viaText),
          retype + " USING NULL");
    } else if (own && !Objects.equals(was.collation(), column.collation())) {
      ddl.wish(retype);
    }
    if (column.generated() == null
        && (!Objects.equals(was.expression(), column.expression())
            || was.expressionId() != column.expressionId()
            || (retyped && column.expression() != null))) {
      setDefault(column);
    }
  }

  private void firstThatWorks(List<String> statements, String whenEmpty) throws SQLException {
    if (ddl.manual()) {
      ddl.require(statements.get(0));
      return;
    }
    for (String statement : statements) {
      if (ddl.attempt(statement) == null) {
        return;
      }
    }
    ddl.require("DELETE FROM " + diff.shape().name().sql());
    ddl.require(whenEmpty);
    valuesLost = true;
  }

  private void setDefault(Column column) throws SQLException {
    ddl.wish(
        alterOnly
            + Sql.name(column.name())
            + (column.expression() == null
                ? " DROP DEFAULT"
                : " SET DEFAULT " + column.expression()));
  }

  private static String declaration(Ddl ddl, Column column) throws SQLException {
    String text = Sql.name(column.name()) + " " + column.typeAndCollation();
    if (column.generated() == null) {
      return text;
    }
    String form = ddl.session().version() < 18 ? "STORED" : column.generated();
    return text + " GENERATED ALWAYS AS (" + column.expression() + ") " + form;
  }
}
