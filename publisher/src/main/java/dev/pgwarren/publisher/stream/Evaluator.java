package dev.pgwarren.publisher.stream;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Comparator;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Has the primary apply a rule to rows from the log, for all of an entry's streams in one query.
 */
final class Evaluator {
  /** Stands for every stream. */
  static final int ALL = -1;

  private static final int MOST_PAIRS = 1_000_000;

  /**
   * A row that meets the condition, by its index and that of the stream.
   *
   * @param values those that are set, in the order of their names
   */
  record Kept(int row, int member, Row values) {}

  private final RuleSessions sessions;
  private final Shape shape;
  private final RuleSql sql;
  private final List<Row> members;

  Evaluator(RuleSessions sessions, Shape shape, List<Member> members) {
    this.sessions = sessions;
    this.shape = shape;
    this.members = members.stream().map(Member::values).toList();
    sql = new RuleSql(shape.parameters());
  }

  int members() {
    return members.size();
  }

  /** For each source row, the streams whose {@code where} it meets. */
  List<BitSet> audiences(ShapedTable table, List<Row> rows) throws SQLException {
    List<BitSet> audiences = rows.stream().map(row -> new BitSet()).toList();
    for (Kept kept : evaluate(table, rows, false)) {
      if (kept.member() == ALL) {
        audiences.get(kept.row()).set(0, members.size());
      } else {
        audiences.get(kept.row()).set(kept.member());
      }
    }
    return audiences;
  }

  /** In the order of the source rows. */
  List<Kept> evaluate(ShapedTable table, List<Row> rows, boolean withSet) throws SQLException {
    List<Kept> kept = new ArrayList<>();
    int sets = withSet ? table.set().size() : 0;
    if (rows.isEmpty() || (table.where() == null && sets == 0)) {
      Row none = Row.of();
      IntStream.range(0, rows.size()).forEach(row -> kept.add(new Kept(row, ALL, none)));
      return kept;
    }
    Session session = sessions.rules(shape.maskKey());
    List<String> names = IntStream.range(0, sets).mapToObj(i -> "v" + i).toList();
    // The fence has each value computed once.
    String query =
        "SELECT n, stream%s FROM (%s OFFSET 0) kept (n, stream%s)"
            .formatted(
                names.stream().map(name -> ", " + Queries.text(name)).collect(joining()),
                sql.overArrays(table, withSet, true),
                names.stream().map(name -> ", " + name).collect(joining()));
    boolean varies = sql.varies(table, withSet);
    int step = varies ? Math.max(1, MOST_PAIRS / members.size()) : rows.size();
    for (int first = 0; first < rows.size(); first += step) {
      List<Row> some = rows.subList(first, Math.min(rows.size(), first + step));
      List<Object> arrays = new ArrayList<>();
      table
          .inputs()
          .forEach(input -> arrays.add(column(some, table.columns().indexOf(input.name()))));
      if (arrays.isEmpty()) {
        arrays.add(new String[some.size()]);
      }
      for (int i = 0; varies && i < shape.parameters().size(); i++) {
        arrays.add(column(members, i));
      }
      int offset = first - 1;
      kept.addAll(
          session.list(
              query,
              row -> new Kept(offset + row.getInt(1), row.getInt(2) - 1, Row.read(row, 3, sets)),
              arrays.toArray()));
    }
    kept.sort(Comparator.comparingInt(Kept::row));
    return kept;
  }

  private static Object column(List<Row> rows, int place) {
    @Nullable String[] values = new String[rows.size()];
    for (int i = 0; i < values.length; i++) {
      values[i] = rows.get(i).get(place);
    }
    return values;
  }
}
