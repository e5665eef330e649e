package dev.pgwarren.applier.postgres.write;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.batch.Layout;
import dev.pgwarren.applier.batch.Row;
import dev.pgwarren.applier.batch.RowBuilder;
import dev.pgwarren.applier.batch.TableEffect;
import dev.pgwarren.applier.policy.Rule;
import dev.pgwarren.applier.postgres.schema.RuleSql;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.TextForm;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.Iterator;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Turns the net effect of the primary's rows into that of the replica's, by having the replica
 * evaluate {@code where} and {@code set} over whole chunks. A row that leaves the filter has only
 * its old image left, and so becomes a delete; one that enters it becomes an insert.
 */
public final class RowTransformer {
  private final Session session;
  private final TableEffect source;
  private final TableEffect shaped;
  private final List<String> computed;
  private final List<Integer> positions;
  private final String sql;

  private RowTransformer(
      Session session,
      TableMapping mapping,
      TableDefinition shape,
      TableEffect source,
      Layout layout)
      throws SQLException {
    this.session = session;
    this.source = source;
    shaped = source.sibling(layout);
    Rule rule = mapping.rule();
    computed = List.copyOf(rule.set().keySet());
    List<String> columns = source.layout().columns();
    positions = IntStream.range(0, columns.size()).boxed().toList();
    StringBuilder values = new StringBuilder();
    for (String name : computed) {
      String value =
          RuleSql.embed(requireNonNull(rule.set().get(name)))
              + "::"
              + shape.column(name).orElseThrow().type();
      values.append(", ").append(TextForm.output(value));
    }
    String where = rule.where();
    ColumnInput input = new ColumnInput(session, mapping.source().columns());
    sql =
        "SELECT pgwarren_n"
            + values
            + " FROM "
            + RuleSql.row(
                mapping,
                column -> input.value("u.c" + columns.indexOf(column.name()), column),
                ", u.n AS pgwarren_n FROM " + TextArray.source(positions))
            + (where == null ? "" : " WHERE " + RuleSql.embed(where));
  }

  /**
   * The effect in the target's layout. With no {@code conflicts}, any error fails the transaction.
   */
  public static TableEffect shape(
      Session session,
      TableMapping mapping,
      TableDefinition shape,
      TableEffect source,
      TargetTable target,
      @Nullable ConflictHandler conflicts)
      throws SQLException {
    if (!mapping.computes()) {
      return source;
    }
    RowTransformer shaper = new RowTransformer(session, mapping, shape, source, target.layout());
    Chunk.Action action = shaper::evaluate;
    if (conflicts != null) {
      Bisection bisection =
          new Bisection(
              session,
              conflicts,
              (op, row) ->
                  ConflictHandler.subject(
                      target.name(), source.layout(), source.scratch(), op, row));
      action = rows -> bisection.run("rule", rows, shaper::evaluate);
    }
    Chunk chunk = new Chunk(source.scratch(), action);
    for (Iterator<Row> rows = source.rows(); rows.hasNext(); ) {
      chunk.add(rows.next());
    }
    chunk.flush();
    return shaper.shaped;
  }

  private void evaluate(List<Row> rows) throws SQLException {
    RowBuilder builder = new RowBuilder(source.scratch());
    List<String> columns = shaped.layout().columns();
    int[] results = columns.stream().mapToInt(computed::indexOf).toArray();
    int[] sources = columns.stream().mapToInt(source.layout().columns()::indexOf).toArray();
    try (PreparedStatement statement =
            TextArray.bind(session, sql, source.scratch(), rows, positions);
        ResultSet result = statement.executeQuery()) {
      while (result.next()) {
        Row row = rows.get(result.getInt(1));
        for (int i = 0; i < results.length; i++) {
          if (results[i] < 0) {
            builder.add(row, sources[i]);
          } else {
            builder.add(result.getString(2 + results[i]));
          }
        }
        shaped.add(builder.build(), row.count());
      }
    }
  }
}
