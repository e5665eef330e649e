package dev.pgwarren.applier.postgres.write;

import dev.pgwarren.applier.batch.Layout;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.postgres.schema.CatalogQueries;
import dev.pgwarren.applier.schema.ActualTable;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.table.TextForm;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.stream.IntStream;
import org.postgresql.copy.CopyIn;

/**
 * A replica table as the statements see it.
 *
 * @param attributes the replica's own columns, in the order of the layout
 * @param searchable the columns that an index starts with
 * @param guarded whether a unique index refuses a second row with the same key at once
 * @param lookup the position of a column with an index, or -1; it narrows the search in a keyless
 *     table
 * @param ownColumns whether the replica has columns that the primary does not fill
 */
public record TargetTable(
    TableName name,
    Layout layout,
    List<ActualTable.Attribute> attributes,
    List<String> searchable,
    boolean guarded,
    int lookup,
    boolean ownColumns) {

  /** {@code keyed} is false for a batch in which the table's key changed. */
  public static TargetTable of(TableDefinition shape, ActualTable actual, boolean keyed) {
    Layout layout = Layout.of(keyed ? shape.keyNames() : List.of(), shape.storedNames());
    List<ActualTable.Attribute> attributes = new ArrayList<>();
    for (String column : layout.columns()) {
      attributes.add(
          actual
              .column(column)
              .orElseThrow(
                  () ->
                      Failure.of(
                          Condition.COLUMN_MISSING,
                          shape.name() + " has lost its column " + column)));
    }
    List<ActualTable.Index> indexes =
        actual.indexes().stream().filter(i -> !i.columns().isEmpty()).toList();
    List<String> searchable =
        indexes.stream()
            .map(index -> index.columns().get(0))
            .filter(name -> actual.column(name).filter(a -> !a.equality().isEmpty()).isPresent())
            .toList();
    return new TargetTable(
        actual.name(),
        layout,
        attributes,
        searchable,
        indexes.stream()
            .anyMatch(index -> index.unique() && layout.key().containsAll(index.columns())),
        searchable.stream().mapToInt(layout.columns()::indexOf).max().orElse(-1),
        actual.columns().size() > shape.columns().size());
  }

  public static TargetTable read(Session session, TableState table, boolean keyed)
      throws SQLException {
    return of(table.shape(), actual(session, table), keyed);
  }

  /** Throws a {@code Failure} if the replica no longer has the table. */
  public static ActualTable actual(Session session, TableState table) throws SQLException {
    return CatalogQueries.table(session, table.relation())
        .orElseThrow(
            () ->
                Failure.of(
                    Condition.TABLE_MISSING, table.shape().name() + " was dropped on the replica"));
  }

  /** A plain table of the same columns, none of them generated. */
  public TargetTable standIn(TableName other) {
    return new TargetTable(
        other,
        layout,
        attributes.stream()
            .map(
                a ->
                    new ActualTable.Attribute(
                        a.name(), a.type(), a.cast(), a.equality(), false, false, null))
            .toList(),
        List.of(),
        false,
        -1,
        false);
  }

  /** Whether an index finds rows by key. */
  public boolean indexed() {
    return !Collections.disjoint(searchable, layout.key());
  }

  public boolean keyed() {
    return layout.keySize() > 0;
  }

  /** The positions of the columns that take a value, which generated ones do not. */
  public List<Integer> written() {
    return IntStream.range(0, layout.size())
        .filter(i -> !attributes.get(i).generated())
        .boxed()
        .toList();
  }

  public List<String> writtenNames() {
    return written().stream().map(layout.columns()::get).toList();
  }

  /** Starts a COPY into the columns that take a value. */
  public CopyIn startCopy(Session session, boolean binary) throws SQLException {
    String sql = "COPY " + name.sql() + " (" + Sql.names(writtenNames()) + ") FROM STDIN";
    return session.pg().getCopyAPI().copyIn(binary ? sql + " (FORMAT binary)" : sql);
  }

  List<Integer> key() {
    return IntStream.range(0, layout.keySize()).boxed().toList();
  }

  String column(int position) {
    return Sql.name(layout.columns().get(position));
  }

  /**
   * The column of the table {@code t}, as its base type: no operator takes a domain over an enum.
   */
  String operand(int position) {
    ActualTable.Attribute attribute = attributes.get(position);
    return "t."
        + column(position)
        + (TextForm.isPlain(attribute.cast()) ? "" : "::" + attribute.cast());
  }

  /** The column of the unnested arrays, as the replica's type. */
  String value(int position) {
    return TextForm.input("u.c" + position, attributes.get(position).cast());
  }
}
