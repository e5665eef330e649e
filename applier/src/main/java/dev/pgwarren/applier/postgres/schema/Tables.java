package dev.pgwarren.applier.postgres.schema;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.schema.ActualTable;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TableName;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** The tracked tables during one schema change, and what the replica shows of them. */
final class Tables {
  private static final String FOREIGN_KEYS_FROM_ABOVE =
      """
      SELECT c.conname FROM pg_constraint c JOIN pg_constraint above ON above.oid = c.conparentid
      WHERE c.conrelid = ?::oid AND c.contype = 'f' AND above.conrelid <> c.conrelid
      """;

  private final Ddl ddl;
  private final Map<Long, TableState> tracked;
  private final Map<Long, ActualTable> seen = new HashMap<>();
  private final Map<Long, Integer> seenAt = new HashMap<>();

  Tables(Ddl ddl, Map<Long, TableState> tracked) {
    this.ddl = ddl;
    this.tracked = new TreeMap<>(tracked);
  }

  Map<Long, TableState> all() {
    return tracked;
  }

  @Nullable TableState get(long id) {
    return tracked.get(id);
  }

  void put(TableState table) {
    tracked.put(table.id(), table);
  }

  /** Read again after any statement, since one on a parent reaches its children. Null if gone. */
  @Nullable ActualTable actual(TableState table) throws SQLException {
    long relation = table.relation();
    if (seenAt.getOrDefault(relation, -1) != (ddl.manual() ? 0 : ddl.count())) {
      seen.remove(relation);
      CatalogQueries.table(ddl.session(), relation).ifPresent(actual -> seen.put(relation, actual));
      seenAt.put(relation, ddl.manual() ? 0 : ddl.count());
    }
    return seen.get(relation);
  }

  ActualTable actualOrAbsent(TableState table) throws SQLException {
    return Objects.requireNonNullElse(actual(table), ActualTable.absent(table.shape().name()));
  }

  /** Whether the table, and each below it, is as of the position. */
  boolean ready(Selection selection, long id) {
    return selection.get(id) != null
        && selection.tree(id).stream()
            .map(below -> get(below.source().id()))
            .allMatch(table -> table != null && table.phase() == TableState.Phase.READY);
  }

  void dropPart(TableState table, TableName name, TablePart part) throws SQLException {
    ActualTable actual = actual(table);
    // A partition's part that came from its parent goes with the parent's.
    if (actual == null || !actual.has(part)) {
      return;
    }
    String sql =
        part.index()
            ? "DROP INDEX IF EXISTS " + new TableName(name.schema(), part.name()).sql()
            : "ALTER TABLE " + name.sql() + " DROP CONSTRAINT IF EXISTS " + Sql.name(part.name());
    if (part.kind() == TablePart.Kind.INDEX || (actual.partition() && !ddl.manual())) {
      ddl.wish(sql);
    } else {
      ddl.require(sql);
    }
  }

  /** Detaches or disinherits the table, if the replica has that link. */
  void unlink(TableState table, long parentId) throws SQLException {
    TableState parent = get(parentId);
    ActualTable child = actual(table);
    ActualTable above = parent == null ? null : actual(parent);
    if (child == null || above == null || !child.parents().contains(above.id())) {
      return;
    }
    String sql =
        child.partition()
            ? "ALTER TABLE " + above.name().sql() + " DETACH PARTITION " + child.name().sql()
            : "ALTER TABLE " + child.name().sql() + " NO INHERIT " + above.name().sql();
    if (ddl.manual()) {
      ddl.require(sql);
      return;
    }
    // These would become its own, unknown to any shape. One that the primary has is owed anew.
    List<String> strays = ddl.session().texts(FOREIGN_KEYS_FROM_ABOVE, child.id());
    if (ddl.attempt(sql) != null) {
      suspendForeignKeys();
      ddl.require(sql);
    }
    for (String name : strays) {
      ddl.require(
          "ALTER TABLE " + child.name().sql() + " DROP CONSTRAINT IF EXISTS " + Sql.name(name));
    }
  }

  // Rows that refer to a partition keep it attached, though this very batch may delete them.
  private void suspendForeignKeys() throws SQLException {
    for (TableState table : List.copyOf(tracked.values())) {
      TableDefinition shape = table.built().shape();
      Set<String> owed = new TreeSet<>(table.built().owed());
      for (TablePart part : shape == null ? List.<TablePart>of() : shape.constraints()) {
        TablePart.Target target = part.target();
        TableState other = target == null ? null : get(target.table());
        if (other != null
            && actualOrAbsent(other).partitioned()
            && actualOrAbsent(table).has(part)) {
          dropPart(table, actualOrAbsent(table).name(), part);
          owed.add(Owed.part(part));
        }
      }
      put(table.with(table.built().owing(owed)));
    }
  }
}
