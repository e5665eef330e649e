package dev.pgwarren.publisher.stream;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.access.OwnersCode;
import dev.pgwarren.common.access.TableAccess;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.ConditionException;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.publisher.copy.IndexExpressions;
import java.io.IOException;
import java.sql.SQLException;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Readies a stream's tables for queries in a snapshot. A table may have been truncated or altered
 * since that was taken, and a name could then stand for a hidden table or column. So that is
 * checked under a lock, which lasts until the caller rolls back.
 */
final class TableLocks {
  // pg_class and pg_attribute are as of the snapshot; the functions see the present.
  private static final String UNCHANGED =
      """
      SELECT count(*), coalesce(max(pg_relation_size(nullif(c.reltoastrelid, 0))), 0)
      FROM unnest(?::bigint[]::oid[], ?::text[]) t (id, name) JOIN pg_class c ON c.oid = t.id
      WHERE c.oid = to_regclass(name) AND c.relfilenode = pg_relation_filenode(c.oid)
        AND pgwarren.trigger_mark(c.oid) IS NOT NULL
        AND NOT EXISTS (
          SELECT FROM pg_attribute a WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
            AND a.attname::text IS DISTINCT FROM (pg_identify_object_as_address('pg_class'::regclass, c.oid, a.attnum)).object_names[3])
      """;

  /**
   * @param toastBytes the most that one of the tables stores out of line
   */
  record Locked(TableAccess access, long toastBytes) {}

  private TableLocks() {}

  /**
   * @param now a session in no transaction, which sees the indexes that the planner does
   */
  static Locked take(Session snapshot, Session now, Shape shape, List<ShapedTable> tables)
      throws SQLException, IOException, InterruptedException {
    List<TableDefinition> leaves =
        tables.stream().flatMap(table -> table.leaves().stream()).toList();
    List<String> names = leaves.stream().map(leaf -> leaf.name().sql()).toList();
    try {
      snapshot.execute(
          names.stream()
              .map(name -> "LOCK ONLY " + name + " IN ACCESS SHARE MODE;")
              .collect(joining()));
    } catch (SQLException e) {
      if (SqlState.UNDEFINED_TABLE.is(e) || SqlState.INVALID_SCHEMA_NAME.is(e)) {
        throw Reason.SCHEMA_CHANGED.refusal();
      }
      throw e;
    }
    long toastBytes =
        snapshot
            .first(
                UNCHANGED,
                row -> row.getInt(1) == leaves.size() ? Long.valueOf(row.getLong(2)) : null,
                leaves.stream().mapToLong(TableDefinition::id).toArray(),
                names.toArray(String[]::new))
            .orElseThrow(Reason.SCHEMA_CHANGED::refusal);
    List<Long> planned =
        Stream.concat(
                leaves.stream().map(TableDefinition::id),
                tables.stream().filter(table -> table.leaves().isEmpty()).map(ShapedTable::id))
            .toList();
    TableAccess access = new TableAccess(snapshot, owner(now, planned));
    for (TableDefinition leaf : leaves) {
      IndexExpressions.load(access, shape.whole(), leaf);
    }
    return new Locked(access, toastBytes);
  }

  /** The role as which one query on all of these tables must run, if any has its owner's code. */
  static @Nullable String owner(Session now, List<Long> tables) throws SQLException {
    List<OwnersCode> found =
        OwnersCode.in(
            now, now.text("SELECT current_user"), tables.stream().mapToLong(id -> id).toArray());
    for (OwnersCode code : found) {
      if (code.owner() == null || !code.owner().equals(found.get(0).owner())) {
        throw new ConditionException(
            Condition.NO_PRIVILEGE,
            "a table " + code.reason("publisher") + "; " + OwnersCode.advice("publisher"));
      }
    }
    return found.isEmpty() ? null : found.get(0).owner();
  }
}
