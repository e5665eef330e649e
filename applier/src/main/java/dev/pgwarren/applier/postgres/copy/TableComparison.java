package dev.pgwarren.applier.postgres.copy;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.postgres.state.SkippedRows;
import dev.pgwarren.applier.postgres.write.TargetTable;
import dev.pgwarren.applier.replica.ComparisonScope;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.applier.replica.TableSource;
import dev.pgwarren.applier.schema.ActualTable;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.wire.KeyRange;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.common.wire.RangeSql;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Compares one table with the primary's snapshot, and can repair it. Both sides divide the rows
 * into ranges by a hash of the key and add up each range's row hashes; only the rows of ranges that
 * differ travel. A table with {@code where} or {@code set} travels whole, since rules run on the
 * replica. The source's {@link ComparisonScope} says which rows and columns count.
 */
public final class TableComparison {
  private static final TableName EXPECTED = new TableName("pg_temp", "pgwarren_expected");
  private static final int ROWS_A_RANGE = 200;
  private static final int FEWEST_RANGES = 256;
  private static final String SIDE =
      """
      (SELECT *, row_number() OVER (PARTITION BY hash) AS copy
       FROM (SELECT ctid AS place, left(%s, 200) AS key, sha256(convert_to(%s, getdatabaseencoding())) AS hash FROM ONLY %s pgwarren_own WHERE %s) r)
      """;
  private static final String COUNTS =
      """
      SELECT coalesce(sum(missing - changed), 0), coalesce(sum(extra - changed), 0), coalesce(sum(changed), 0),
        coalesce((array_agg(key ORDER BY length(key), key))[1:5], '{}')
      FROM (
        SELECT key, count(missing) AS missing, count(extra) AS extra,
          CASE WHEN ? THEN least(count(missing), count(extra)) ELSE 0 END AS changed
        FROM pg_temp.pgwarren_difference GROUP BY key) keys
      """;

  private final Session session;
  private final TableLoader loader;
  private final TargetTable target;
  private final List<String> columns;
  private final List<String> key;
  private final ComparisonScope scope;
  private final boolean keyed;

  public TableComparison(TableLoader loader) throws SQLException {
    this.loader = loader;
    session = loader.session();
    target = TargetTable.read(session, loader.table(), true);
    scope = loader.source().scope();
    // A generated column may be made from a volatile one.
    columns =
        target.attributes().stream()
            .filter(own -> scope.volatileColumns().isEmpty() || !own.generated())
            .map(ActualTable.Attribute::name)
            .filter(name -> !scope.volatileColumns().contains(name))
            .toList();
    keyed = target.keyed() && columns.containsAll(target.layout().key());
    key = keyed ? target.layout().key() : columns;
  }

  /** Opens a transaction that goes on seeing these tables as they are now. */
  public static void beginSnapshot(Session session, List<TableState> tables) throws SQLException {
    session.begin();
    session.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ");
    // A TRUNCATE from the stream would otherwise show through the snapshot.
    for (TableState table : tables) {
      session.execute("LOCK ONLY " + table.shape().name().sql() + " IN ACCESS SHARE MODE");
    }
    session.execute("SELECT 1");
  }

  public Outcome.Comparison run(String stream, boolean repair, ConflictHandler conflicts)
      throws SQLException, IOException, InterruptedException {
    TableSource.Hash hash = loader.source().hash();
    String table = target.name().sql();
    Message.Ranges differing = null;
    long rows = 0;
    if (hash != TableSource.Hash.NONE && TableLoader.direct(loader.mapping(), target)) {
      Message.Ranges all =
          new Message.Ranges(key, rangeCount(), null, hash == TableSource.Hash.SHA256);
      Map<Integer, String> theirs = new HashMap<>();
      differing = new Message.Ranges(key, all.count(), differingRanges(all, theirs), all.sha256());
      rows =
          theirs.values().stream()
              .mapToLong(sums -> Long.parseLong(sums.substring(0, sums.indexOf('\t'))))
              .sum();
      if (requireNonNull(differing.only()).isEmpty()) {
        return new Outcome.Comparison(target.name().toString(), rows, 0, 0, 0, 0, false, List.of());
      }
    }
    session.execute(
        "CREATE TEMP TABLE pgwarren_expected AS SELECT "
            + Sql.names(target.layout().columns())
            + " FROM ONLY "
            + table
            + " WITH NO DATA");
    TargetTable expected = target.standIn(EXPECTED);
    long sent =
        differing == null ? loader.insert(expected, conflicts) : loader.copy(expected, differing);
    String within =
        differing == null ? "true" : RangeSql.within(differing, requireNonNull(differing.only()));
    String counted =
        new SkippedRows(session, scope.skippedAs()).notAmong("pgwarren_own", key, keyed);
    session.execute(
        "CREATE TEMP TABLE pgwarren_difference AS SELECT h.place AS extra, w.place AS missing, coalesce(h.key, w.key) AS key FROM "
            + side(table, inScope() + " AND " + within + " AND " + counted)
            + " h FULL JOIN "
            + side(EXPECTED.sql(), counted)
            + " w USING (hash, copy) WHERE h.place IS NULL OR w.place IS NULL");
    long compared =
        differing == null ? session.number("SELECT count(*) FROM " + EXPECTED.sql()) : rows;
    String label = keyed ? "(" + String.join(", ", key) + ")=" : "";
    Outcome.Comparison result =
        session.one(
            COUNTS,
            row -> {
              List<String> samples =
                  Stream.of((String[]) row.getArray(4).getArray())
                      .map(text -> label + text)
                      .toList();
              return new Outcome.Comparison(
                  target.name().toString(),
                  compared,
                  row.getLong(1),
                  row.getLong(2),
                  row.getLong(3),
                  sent,
                  repair && !samples.isEmpty(),
                  samples);
            },
            keyed);
    if (result.repaired()) {
      if (scope.keepsReplaced()) {
        ReplacedRows.keep(session, stream, loader.table(), keyed);
      }
      session.execute(
          """
          DELETE FROM ONLY %1$s WHERE ctid = ANY (ARRAY(SELECT extra FROM pg_temp.pgwarren_difference WHERE extra IS NOT NULL));
          INSERT INTO %1$s (%2$s) OVERRIDING SYSTEM VALUE
          SELECT %2$s FROM %3$s WHERE ctid IN (SELECT missing FROM pg_temp.pgwarren_difference)
          """
              .formatted(table, Sql.names(target.writtenNames()), EXPECTED.sql()));
    }
    session.execute("DROP TABLE pg_temp.pgwarren_difference, " + EXPECTED.sql());
    return result;
  }

  private String side(String table, String condition) {
    return SIDE.formatted(RangeSql.text(key), RangeSql.text(columns), table, condition);
  }

  private String inScope() {
    KeyRange keys = scope.keys();
    return keys == null ? "true" : keys.sql();
  }

  private int rangeCount() throws SQLException {
    if (scope.keys() != null) {
      return FEWEST_RANGES;
    }
    long rows =
        session.number(
            "SELECT greatest(reltuples, pg_relation_size(oid) / 400)::bigint FROM pg_class WHERE oid = ?::oid",
            loader.table().relation());
    return (int) Math.max(FEWEST_RANGES, Math.min(100_000, rows / ROWS_A_RANGE));
  }

  // The primary works out its sums while the replica does the same.
  private List<Integer> differingRanges(Message.Ranges ranges, Map<Integer, String> theirs)
      throws SQLException, IOException, InterruptedException {
    TableSource source = loader.source();
    source.request(columns, ranges, false);
    Map<Integer, String> ours = new HashMap<>();
    session.list(
        "SELECT range, concat_ws(E'\\t', n, sum) FROM ("
            + RangeSql.checksums(target.name().sql(), columns, ranges, inScope())
            + ") s (range, n, sum)",
        row -> ours.put(row.getInt(1), row.getString(2)));
    StringBuilder text = new StringBuilder();
    for (ByteBuffer data = source.next(); data != null; data = source.next()) {
      text.append(US_ASCII.decode(data));
    }
    text.toString()
        .lines()
        .map(line -> line.split("\t", 2))
        .forEach(f -> theirs.put(Integer.parseInt(f[0]), f[1]));
    return IntStream.range(0, ranges.count())
        .filter(i -> !Objects.equals(ours.get(i), theirs.get(i)))
        .boxed()
        .toList();
  }
}
