package dev.pgwarren.relay.feed;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.access.TableAccess;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.Sql;
import java.io.IOException;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * Reads one table's rows as its triggers would store them, while {@link TableReader} has it locked.
 *
 * @param name the table, for SQL
 * @param list what {@code row_list} gives
 */
record TableRows(
    TableAccess access,
    long rel,
    String name,
    long filenode,
    long blocks,
    RowLayout layout,
    @Nullable List<String> list,
    long largest) {

  /** What {@code feed_rows} takes off the room for each row, besides its length. */
  static final int ROW_BYTES = 100;

  private static final int ITEMS = 65_536;
  // Block by block, so that it stops when the step is full, and needs no scan by range.
  private static final String FROM_PLACE =
      """
      SELECT block * %1$d + (tid::text::point)[1]::bigint AS place, image
      FROM (SELECT generate_series(%2$d::bigint, %3$d)) b (block), LATERAL (
        SELECT r.ctid, %6$s FROM ONLY %5$s r WHERE r.ctid = ANY (ARRAY(
          SELECT format('(%%s,%%s)', block, item)::tid
          FROM generate_series(CASE block WHEN %2$d THEN greatest(%4$d, 1) ELSE 1 END, current_setting('block_size')::int / 28) item))
        OFFSET 0) found (tid, image)
      """;
  // The columns of the key that can be looked up by their JSON: reading it must give the same
  // value,
  // and run no domain's check. Each with its base type, and its index's own equality.
  private static final String INDEXED =
      """
      WITH RECURSIVE part (name, class, type) AS (
        SELECT attname, class, atttypid FROM pg_index, unnest(indkey[:indnkeyatts - 1], indclass) k (number, class), pg_attribute
        WHERE indrelid = ?::bigint::oid AND indisprimary AND (attrelid, attnum) = (indrelid, number)
        UNION ALL SELECT name, class, typbasetype FROM part JOIN pg_type ON oid = type WHERE typtype = 'd')
      SELECT format('%I %s', name, format_type(type, -1)),
        format('r.%1$I::%2$s OPERATOR(%3$s.%4$s) k.%1$I', name, format_type(type, -1), oprnamespace::regnamespace, oprname)
      FROM part JOIN pg_type t ON t.oid = type JOIN pg_opclass c ON c.oid = class
        JOIN pg_amop ON (amopfamily, amoplefttype, amoprighttype, amopstrategy) = (opcfamily, opcintype, opcintype, 3)
        JOIN pg_operator o ON o.oid = amopopr
      WHERE (typtype IN ('b', 'e') OR type < 16384 AND typtype <> 'd') AND typcategory <> 'A' AND type <> 'jsonb'::regtype
        AND opcmethod = (SELECT oid FROM pg_am WHERE amname = 'btree')
        AND has_schema_privilege(typnamespace, 'USAGE') AND has_schema_privilege(oprnamespace, 'USAGE')
        AND NOT EXISTS (SELECT FROM pg_cast WHERE (castsource, casttarget) = (type, 'json'::regtype))
      """;
  private static final String SURPLUS =
      """
      WITH counted AS (SELECT copies, image FROM pgwarren.feed_doubt WHERE route = %d AND rel = %d::oid)
      SELECT sum(copies), image FROM (
        TABLE counted UNION ALL SELECT -1, image FROM (%s OFFSET 0) t (place, image) WHERE image IN (SELECT image FROM counted)) u
      GROUP BY image HAVING sum(copies) > 0
      """;

  /**
   * A row, or why it cannot be sent.
   *
   * @param place its block and item as one number; -1 where the query has failed
   * @param key only with a problem
   */
  @SuppressWarnings("ArrayRecordComponent") // Never compared, and too large to copy.
  record Row(long place, byte @Nullable [] image, @Nullable String key, @Nullable String problem) {}

  /** Rows in their physical order, as many as overfill the room. None if there are no more. */
  List<Row> from(long place, long endBlock, long room) throws SQLException {
    List<Row> rows = new ArrayList<>(read(scan(place, endBlock, "coalesce(r.*)"), "true", room));
    Row last = rows.isEmpty() ? null : rows.get(rows.size() - 1);
    if (last != null && last.place() < 0) {
      rows.remove(rows.size() - 1);
      if (rows.isEmpty()) {
        String key =
            access
                .session()
                .text(
                    "SELECT pgwarren.visible_key(?::bigint::oid, pgwarren.hidden_in(?::bigint::oid))",
                    rel,
                    rel);
        return query(
            scan(place, endBlock, key + "::text") + " LIMIT 1",
            query -> query,
            row -> new Row(row.getLong(1), null, row.getString(2), last.problem()));
      }
    }
    return rows;
  }

  /** The rows that have these keys. With {@code indexed}, an old key may fail the query. */
  List<Row> withKeys(List<String> keys, boolean indexed, long room) throws SQLException {
    List<List<String>> parts =
        indexed
            ? access
                .session()
                .list(INDEXED, row -> List.of(row.getString(1), row.getString(2)), rel)
            : List.of();
    String rows = everyRow();
    if (!parts.isEmpty()) {
      rows +=
          " JOIN (SELECT DISTINCT * FROM json_to_recordset(%s) given (%s)) k ON %s"
              .formatted(
                  Sql.literal("[" + String.join(",", keys) + "]"),
                  parts.stream().map(part -> part.get(0)).collect(joining(", ")),
                  parts.stream().map(part -> part.get(1)).collect(joining(" AND ")));
    }
    List<String> names = layout.columns().stream().map(RowLayout.Column::name).toList();
    List<String> items = list;
    List<String> keyList =
        layout.key().stream()
            .map(key -> items == null ? "r." + Sql.name(key) : items.get(names.indexOf(key)))
            .toList();
    String wanted = keys.stream().map(Sql::literal).collect(joining("), (", "(VALUES (", "))"));
    return read(rows, projection(keyList) + " IN " + wanted, room);
  }

  /**
   * The rows of which a route's {@link Copies} count more than the table has, each with the
   * difference as its place. It takes one scan, however many there are.
   */
  List<Row> surplus(int route, long room) throws SQLException {
    // The statistics of the counts are always stale. TableReader rolls this back.
    access.session().execute("SET LOCAL enable_nestloop = off");
    return read(everyRow(), "true", images -> SURPLUS.formatted(route, rel, images), room);
  }

  private String everyRow() {
    return "SELECT 0::bigint AS place, coalesce(r.*) AS image FROM ONLY " + name + " r";
  }

  private String scan(long place, long endBlock, String value) {
    return FROM_PLACE.formatted(ITEMS, place / ITEMS, endBlock - 1, place % ITEMS, name, value);
  }

  private List<Row> read(String rows, String condition, long room) throws SQLException {
    return read(rows, condition, images -> images, room);
  }

  private List<Row> read(String rows, String condition, UnaryOperator<String> around, long room)
      throws SQLException {
    String image;
    if (layout.shape().types().stream().anyMatch(type -> type >= 16_384)) {
      String items =
          list == null
              ? "NULL"
              : list.stream().map(Sql::literal).collect(joining(", ", "ARRAY[", "]::text[]"));
      image = "pgwarren.careful_image(q.image, " + items + ")";
    } else {
      image = list == null ? "row_to_json(q.image)::text" : projection(list);
    }
    return query(
        rows,
        query -> {
          String images = "SELECT place, %s FROM (%s OFFSET 0) q WHERE %s";
          return "SELECT coalesce(place, -1), image, key, problem FROM pgwarren.feed_rows(%s, %d::oid, %d, %d)"
              .formatted(
                  Sql.literal(around.apply(images.formatted(image, query, condition))),
                  rel,
                  room,
                  largest);
        },
        row -> new Row(row.getLong(1), row.getBytes(2), row.getString(3), row.getString(4)));
  }

  private static String projection(List<String> items) {
    return "(SELECT row_to_json(p.*)::text FROM (SELECT %s FROM (SELECT (q.image).*) r) p)"
        .formatted(String.join(", ", items));
  }

  // Only the inner query names the table, so only that one may have to run as its owner.
  private List<Row> query(String inner, UnaryOperator<String> outer, Session.Row<Row> reader)
      throws SQLException {
    try {
      return access.query(inner, query -> access.session().list(outer.apply(query), reader));
    } catch (IOException | InterruptedException e) {
      throw new IllegalStateException(e);
    }
  }
}
