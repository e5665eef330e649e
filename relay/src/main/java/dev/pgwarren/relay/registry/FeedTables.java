package dev.pgwarren.relay.registry;

import dev.pgwarren.common.access.OwnersCode;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.text.Plural;
import dev.pgwarren.relay.route.Route;
import dev.pgwarren.relay.route.Source;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Finds what is wrong with a route's {@code tables}. It needs no install. */
public final class FeedTables {
  private static final String TABLES =
      """
      SELECT nspname, relname, has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'TRIGGER') AND has_table_privilege(c.oid, 'SELECT'),
        c.oid::bigint
      FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
      WHERE c.oid >= 16384 AND relkind IN ('r', 'p') AND relpersistence <> 't' AND nspname <> 'pgwarren'
        AND NOT EXISTS (SELECT FROM pg_depend WHERE (classid, objid, deptype) = (c.tableoid, c.oid, 'e'))
      ORDER BY 1, 2
      """;

  private FeedTables() {}

  /**
   * Returns a line for each pattern that matches nothing and each table whose rows cannot be read,
   * and throws for what must be fixed.
   */
  public static List<String> check(Session session, Route route, Source.Tables source)
      throws SQLException {
    Map<TableName, Boolean> allowed = new LinkedHashMap<>();
    Map<Long, TableName> names = new HashMap<>();
    session.list(
        TABLES,
        row -> {
          TableName name = new TableName(row.getString(1), row.getString(2));
          names.put(row.getLong(4), name);
          return allowed.put(name, row.getBoolean(3));
        });
    List<String> unmatched = source.tables().unmatched(allowed.keySet());
    List<TableName> selected = allowed.keySet().stream().filter(source.tables()::matches).toList();
    // A wildcard may be waiting for its first migration.
    if (selected.isEmpty() && !source.name().contains("*")) {
      throw Failure.of(Condition.NO_TABLE, route.label() + " selects no table")
          .detail(String.join("\n", unmatched));
    }
    List<TableName> refused =
        selected.stream().filter(table -> !allowed.getOrDefault(table, false)).toList();
    if (!refused.isEmpty()) {
      String role = Sql.name(session.text("SELECT current_user"));
      throw Failure.of(
              Condition.NO_PRIVILEGE,
              route.label()
                  + " cannot watch "
                  + Plural.of(refused.size(), "table")
                  + ", such as "
                  + refused.get(0))
          .hint(
              "GRANT USAGE ON SCHEMA %1$s TO %2$s; GRANT SELECT, TRIGGER ON ALL TABLES IN SCHEMA %1$s TO %2$s;"
                  .formatted(Sql.name(refused.get(0).schema()), role));
    }
    names.values().removeIf(name -> !source.tables().matches(name));
    List<String> warnings = new ArrayList<>(unmatched);
    long[] ids = names.keySet().stream().mapToLong(Long::longValue).toArray();
    for (OwnersCode code : OwnersCode.in(session, session.text("SELECT current_user"), ids)) {
      if (code.owner() == null) {
        warnings.add(
            "%s cannot read %s, which %s; %s"
                .formatted(
                    route.label(),
                    names.get(code.table()),
                    code.reason("relay"),
                    OwnersCode.advice("relay")));
      }
    }
    return warnings;
  }
}
