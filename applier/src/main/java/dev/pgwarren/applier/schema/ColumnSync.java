package dev.pgwarren.applier.schema;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.rules.Choice;
import dev.pgwarren.applier.state.ActualTable;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.table.Sql;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Gives one table its columns. A step is taken only if the replica does not show it already. */
final class ColumnSync {
  private final Ddl ddl;
  private final TableDiff diff;
  private final ActualTable actual;
  private final Set<String> kept;
  private final Map<String, ActualTable.Attribute> present = new HashMap<>();
  private final String alter;
  private final String alterOnly;
  private boolean emptied;

  /** {@code kept} names the columns that an additive replica has kept, and is added to. */
  ColumnSync(Ddl ddl, TableDiff diff, ActualTable actual, Set<String> kept) {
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
   * Returns whether the table's rows had to go.
   *
   * @param missing what existing rows hold in an added column
   */
  boolean run(Function<Column, Optional<String>> missing) throws SQLException {
    // A partition gets its columns from its parent's statements.
    boolean own = !actual.partition();
    for (Column column : diff.droppedColumns()) {
      if (own && present.containsKey(column.name())) {
        drop(column);
      }
    }
    for (Column column : diff.shape().columns()) {
      Column was = diff.was(column).orElse(null);
      if (own && kept.remove(column.name()) && present.containsKey(column.name())) {
        rename(column.name(), Choice.suffixed(column.name(), "_old_" + Math.abs(column.number())));
      }
      if (own
          && was != null
          && !present.containsKey(column.name())
          && present.containsKey(was.name())) {
        rename(was.name(), column.name());
      }
    }
    for (Column column : diff.shape().columns()) {
      Column was = diff.was(column).orElse(null);
      ActualTable.Attribute attribute = present.get(column.name());
      if (own
          && was != null
          && attribute != null
          && diff.regenerated(was, column)
          && !ddl.manual()) {
        ddl.require(alter + " DROP " + Sql.name(column.name()));
        attribute = null;
      }
      if (was != null && attribute != null) {
        change(was, column, attribute, own);
      } else if (attribute == null || actual.partition()) {
        add(column, missing.apply(column).orElse(null), own);
      }
    }
    return emptied;
  }

  private void drop(Column column) throws SQLException {
    if (ddl.drops()) {
      ddl.require(alter + " DROP " + Sql.name(column.name()));
      present.remove(column.name());
    } else {
      kept.add(column.name());
      String name = Sql.name(column.name());
      ddl.require(
          alter
              + " ALTER "
              + name
              + " DROP IDENTITY IF EXISTS, ALTER "
              + name
              + " DROP EXPRESSION IF EXISTS");
      ddl.require(alter + " ALTER " + name + " DROP NOT NULL, ALTER " + name + " DROP DEFAULT");
    }
  }

  private void rename(String from, String to) throws SQLException {
    ddl.require(alter + " RENAME " + Sql.name(from) + " TO " + Sql.name(to));
    present.put(to, requireNonNull(present.remove(from)));
  }

  private void add(Column column, @Nullable String missing, boolean own) throws SQLException {
    if (own) {
      String add =
          alter
              + " ADD "
              + declaration(ddl, column)
              + (missing == null || column.generated() != null
                  ? ""
                  : " DEFAULT " + Sql.literal(missing));
      firstThatWorks(List.of(add), add);
    }
    if (column.generated() == null && (missing != null || column.expression() != null)) {
      setDefault(column);
    }
  }

  private void change(Column was, Column column, ActualTable.Attribute attribute, boolean own)
      throws SQLException {
    String name = Sql.name(column.name());
    if (was.identity() != null && column.identity() == null && attribute.identity() != null) {
      ddl.wish(alter + " ALTER " + name + " DROP IDENTITY");
    }
    if (own && was.generated() != null && column.generated() == null && attribute.generated()) {
      ddl.require(alter + " ALTER " + name + " DROP EXPRESSION");
    }
    if (was.notNull() && !column.notNull() && attribute.notNull()) {
      ddl.require(alter + " ALTER " + name + " DROP NOT NULL");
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
    emptied = true;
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
