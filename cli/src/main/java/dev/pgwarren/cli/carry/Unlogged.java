package dev.pgwarren.cli.carry;

import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** Makes tables unlogged or logged. A standby's are all logged, so that a crash loses no rows. */
record Unlogged(Session from, Session to) {
  private static final String TABLES =
      """
      SELECT c.oid::regclass, relpersistence = 'u' FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
      WHERE relkind = 'r' AND c.oid >= 16384 AND nspname !~ '^(pgwarren$|pg_)'
      """;

  // From PostgreSQL 15, a table takes its sequences along. The stream has given them what they
  // need.
  private static final String KEEP_SEQUENCES =
      """
      SELECT format('; ALTER SEQUENCE %s SET %s', s.oid::regclass, CASE relpersistence WHEN 'u' THEN 'UNLOGGED' ELSE 'LOGGED' END)
      FROM pg_depend JOIN pg_class s ON (classid, objid) = (s.tableoid, s.oid)
      WHERE (refclassid, refobjid) = (s.tableoid, to_regclass(?)) AND relkind = 'S' AND current_setting('server_version_num')::int >= 150000
      """;

  List<Lack> carry() throws SQLException {
    Map<String, Boolean> held = read(to);
    List<Step> open = new ArrayList<>();
    for (Map.Entry<String, Boolean> want : read(from).entrySet()) {
      String table = want.getKey();
      boolean unlogged = want.getValue();
      if (unlogged != held.getOrDefault(table, unlogged)) {
        open.add(
            Step.of(
                Lack.nameOf("unlogged " + table),
                "table " + table + (unlogged ? " is not unlogged" : " is unlogged"),
                "ALTER TABLE "
                    + table
                    + (unlogged ? " SET UNLOGGED" : " SET LOGGED")
                    + String.join("", to.texts(KEEP_SEQUENCES, table))));
      }
    }
    // A logged table cannot refer to an unlogged one, so each round frees more of them.
    Map<Step, Lack> refused = new LinkedHashMap<>();
    for (int size = -1; size != open.size(); open.retainAll(refused.keySet())) {
      size = open.size();
      refused.clear();
      for (Step step : open) {
        Step.commit(to, () -> step.run(to).ifPresent(lack -> refused.put(step, lack)));
      }
    }
    return List.copyOf(refused.values());
  }

  private static Map<String, Boolean> read(Session session) throws SQLException {
    Map<String, Boolean> tables = new TreeMap<>();
    session.list(TABLES, row -> tables.put(row.getString(1), row.getBoolean(2)));
    return tables;
  }
}
