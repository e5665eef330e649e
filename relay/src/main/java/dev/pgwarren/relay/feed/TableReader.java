package dev.pgwarren.relay.feed;

import dev.pgwarren.common.access.OwnersCode;
import dev.pgwarren.common.access.TableAccess;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TableName;
import java.sql.Array;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Gives snapshots and settling their turn with a table. One that cannot be read, for whatever
 * reason, is put off for a moment, and holds up no other table and no change.
 */
final class TableReader {
  private static final Duration PAUSE = Duration.ofMillis(500);
  private static final Set<SqlState> MIGRATING =
      Set.of(SqlState.LOCK_NOT_AVAILABLE, SqlState.UNDEFINED_TABLE);
  // A table that was rewritten after this transaction's snapshot would look empty.
  private static final String FACTS =
      """
      SELECT relfilenode::bigint, pg_relation_size(oid) / current_setting('block_size')::int,
        pgwarren.row_shape(NULL::%1$s, oid, %2$s), pgwarren.row_list(NULL::%1$s, oid, NULL, %3$s, %2$s), current_user
      FROM pg_class WHERE oid = %4$d AND oid = %5$s::regclass AND relfilenode = pg_relation_filenode(oid)
      """;

  /** Only reads, since all that it does in the database is rolled back. */
  interface Use<T> {
    T run(TableRows rows) throws SQLException;
  }

  private record Facts(
      long filenode, long blocks, Shape shape, @Nullable List<String> list, String role) {}

  private final Session session;
  private final Feed feed;
  private final Catalog catalog;
  private final FeedReport report;
  private final long largest;
  private final Map<Long, Ticker> putOff = new HashMap<>();

  TableReader(Session session, Feed feed, Catalog catalog, FeedReport report, long largest) {
    this.session = session;
    this.feed = feed;
    this.catalog = catalog;
    this.report = report;
    this.largest = largest;
  }

  boolean isPutOff(long rel) {
    putOff.values().removeIf(Ticker::expired);
    return putOff.containsKey(rel);
  }

  /** Empty if the table cannot be read now. */
  <T> Optional<T> read(Source source, Description now, Use<T> use) throws SQLException {
    String name = session.text("SELECT ?::bigint::oid::regclass::text", source.rel);
    Optional<T> result = Optional.empty();
    session.execute("SAVEPOINT one_table");
    try {
      result = name.matches("[0-9]+") ? result : locked(source, now, name, use);
    } catch (SQLException e) {
      if (session.jdbc().isClosed()) {
        throw e;
      } else if (!SqlState.any(e, MIGRATING)) {
        report.unreadable(source.rel, name + ": " + Faults.describe(e));
      }
    }
    session.execute("ROLLBACK TO one_table; RELEASE one_table");
    if (result.isEmpty()) {
      putOff.put(source.rel, Ticker.after(PAUSE));
    } else {
      report.readable(source.rel);
    }
    return result;
  }

  /** A row that cannot be sent becomes a dead letter. */
  void reject(TableName name, String op, TableRows.Row row) throws SQLException {
    session.update(
        "SELECT pgwarren.feed_unreadable(?, ?, ?, ?, ?, ?)",
        feed.route(),
        name.schema(),
        name.name(),
        op,
        row.key(),
        row.problem());
    report.rejected(name);
  }

  private <T> Optional<T> locked(Source source, Description now, String name, Use<T> use)
      throws SQLException {
    session.execute("LOCK ONLY " + name + " IN ACCESS SHARE MODE NOWAIT");
    String hidden =
        now.hidden().stream()
            .map(column -> Sql.literal(":" + column))
            .collect(Collectors.joining(", ", "ARRAY[", "]::text[]"));
    String query =
        FACTS.formatted(name, feed.debeziumValues(), hidden, source.rel, Sql.literal(name));
    Facts facts = session.first(query, TableReader::facts).orElse(null);
    if (facts == null) {
      return Optional.empty();
    }
    OwnersCode code =
        OwnersCode.in(session, facts.role(), source.rel).stream().findAny().orElse(null);
    if (code != null && code.owner() == null) {
      report.unreadable(
          source.rel,
          name + " " + code.reason("relay") + "\n  hint: " + OwnersCode.advice("relay"));
      return Optional.empty();
    }
    return Optional.of(
        use.run(
            new TableRows(
                new TableAccess(session, code == null ? null : code.owner()),
                source.rel,
                name,
                facts.filenode(),
                facts.blocks(),
                catalog.layout(source.rel, facts.shape(), source.known),
                facts.list(),
                largest)));
  }

  private static Facts facts(ResultSet row) throws SQLException {
    Array list = row.getArray(4);
    return new Facts(
        row.getLong(1),
        row.getLong(2),
        Json.read(row.getString(3), Shape.class),
        list == null ? null : List.of((String[]) list.getArray()),
        row.getString(5));
  }
}
