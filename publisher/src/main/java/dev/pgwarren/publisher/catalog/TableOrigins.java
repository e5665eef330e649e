package dev.pgwarren.publisher.catalog;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.Ticker;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/**
 * Where this primary's tables get their rows from, if it is itself a replica. An applier finds by
 * this that it would close a circle.
 */
public final class TableOrigins {
  private static final String FED =
      " FROM pgwarren.replica_table t JOIN pgwarren.position p USING (stream) WHERE NOT p.promoted AND t.state <> 'released'";

  private final Session session;
  private final Ticker due = new Ticker(Duration.ofSeconds(2));
  private String version = "";

  public TableOrigins(Session session) {
    this.session = session;
  }

  /** Changes when the origins may have. Empty while no stream feeds this database. */
  public String version() throws SQLException {
    if (due.due()) {
      version =
          String.join(
              "",
              read(
                  "SELECT count(*) || '/' || sum(t.xmin::text::bigint)"
                      + FED
                      + " HAVING count(*) > 0",
                  row -> row.getString(1)));
    }
    return version;
  }

  public Map<Long, List<String>> all() throws SQLException {
    Map<Long, List<String>> origins = new TreeMap<>();
    read(
        "SELECT t.relation::oid, ARRAY[p.history || '/' || t.id] || ARRAY(SELECT json_array_elements_text(t.built -> 'origins'))"
            + FED,
        row -> origins.put(row.getLong(1), List.of((String[]) row.getArray(2).getArray())));
    return origins;
  }

  private <T> List<T> read(String sql, Session.Row<T> reader) throws SQLException {
    try {
      return session.holds(
              "SELECT has_table_privilege(to_regclass('pgwarren.replica_table'), 'SELECT')")
          ? session.list(sql, reader)
          : List.of();
    } catch (SQLException e) {
      if (Faults.isTransient(e)) {
        throw e;
      }
      // They belong to the appliers, which may remove them at any time.
      return List.of();
    }
  }
}
