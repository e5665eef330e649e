package dev.pgwarren.applier.postgres.write;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.schema.ActualTable;
import dev.pgwarren.common.table.Sql;
import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** Writes the SQL of {@link Statements} for one table, and keeps it for the next batch. */
final class StatementTexts {
  private static final int MOST_KEPT = 64;

  enum Verb {
    INSERT,
    UPDATE,
    DELETE,
    FIND
  }

  /** {@code positions} are the columns that its arrays hold. */
  record Text(String sql, List<Integer> positions) {}

  private record Key(Verb verb, BitSet columns, boolean planOnce) {}

  private final TargetTable target;
  private final Map<Key, Text> kept = new HashMap<>();

  StatementTexts(TargetTable target) {
    this.target = target;
  }

  TargetTable target() {
    return target;
  }

  /**
   * @param columns those that an update sets
   * @param planOnce see {@link TextArray#source(List, boolean)}
   */
  synchronized Text get(Verb verb, BitSet columns, boolean planOnce) {
    if (kept.size() > MOST_KEPT) {
      kept.clear();
    }
    return kept.computeIfAbsent(new Key(verb, (BitSet) columns.clone(), planOnce), this::write);
  }

  private Text write(Key key) {
    List<Integer> positions =
        key.verb() == Verb.INSERT
            ? target.written()
            : Stream.concat(target.key().stream(), key.columns().stream().boxed()).toList();
    String table = target.name().sql();
    String rows = TextArray.source(positions, key.planOnce());
    return new Text(
        switch (key.verb()) {
          case INSERT -> "INSERT INTO " + table + " " + values(positions) + " FROM " + rows;
          case UPDATE ->
              "UPDATE ONLY " + table + " t SET " + set(key.columns()) + " FROM " + rows + byKey();
          case DELETE -> "DELETE FROM ONLY " + table + " t USING " + rows + byKey();
          // With the ctid, a scan of the whole index cannot answer it.
          case FIND -> "SELECT u.n, t.ctid FROM ONLY " + table + " t, " + rows + byKey();
        },
        positions);
  }

  private String values(List<Integer> written) {
    String columns =
        written.isEmpty()
            ? ""
            : "(" + Sql.names(target.writtenNames()) + ") OVERRIDING SYSTEM VALUE";
    return columns + " SELECT " + written.stream().map(target::value).collect(joining(", "));
  }

  private String set(BitSet columns) {
    return columns.stream()
        .mapToObj(i -> target.column(i) + " = " + target.value(i))
        .collect(joining(", "));
  }

  private String byKey() {
    return target.key().stream().map(this::matches).collect(joining(" AND ", " WHERE ", ""));
  }

  // A table that was analyzed while a bulk insert was uncommitted looks empty. Given a plain "=",
  // the planner would then walk its whole index, and try each entry against every row of the chunk.
  // ANY leaves it only the look-up, for about 8% of an update's time. It cannot take an array.
  private String matches(int position) {
    ActualTable.Attribute column = target.attributes().get(position);
    boolean lookUp = target.searchable().contains(column.name()) && !column.cast().endsWith("[]");
    String match = lookUp ? "%s %s ANY (ARRAY[%s])" : "%s %s %s";
    return (column.equality().isEmpty() ? "ROW(%1$s)::text = ROW(%3$s)::text" : match)
        .formatted(target.operand(position), column.equality(), target.value(position));
  }
}
