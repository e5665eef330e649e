package dev.pgwarren.common.catalog;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.json.Json;
import java.math.BigDecimal;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Describes the rows that users have in extensions' own tables, such as {@code spatial_ref_sys}, as
 * one object a table. No trigger can capture them: the publisher need not own such a table, and an
 * extension's C code may write past triggers.
 */
final class ExtensionRows {
  private static final long EXTENSIONS = 3079;
  // The class of these objects' ids. It is that of pg_init_privs, which has no objects of its own.
  private static final long CLASS = 3394;
  private static final long MOST_BYTES = 4 << 20;
  // The marks that catalog_fingerprint() gives such tables.
  private static final BigDecimal FAILED = BigDecimal.valueOf(-1);
  private static final BigDecimal TOO_LARGE = BigDecimal.valueOf(-2);

  /**
   * One row of {@code extension_tables.sql}.
   *
   * @param probe gives a number that changes with the rows; null if they must not be read
   * @param obstacle why that is
   */
  private record Table(
      long oid,
      String name,
      SchemaObject.Need extension,
      @Nullable String probe,
      String query,
      @Nullable String columns,
      String obstacle) {}

  private record Reading(BigDecimal mark, SchemaObject object) {}

  private final Session session;
  private Map<Table, Reading> readings = Map.of();

  ExtensionRows(Session session) {
    this.session = session;
  }

  /** As of the last look. */
  List<SchemaObject> objects() {
    return readings.values().stream().map(Reading::object).toList();
  }

  /** Inside a transaction. Reads what has changed, and returns their share of the fingerprint. */
  BigDecimal look() throws SQLException {
    Map<Table, Reading> next = new HashMap<>();
    for (Table table : session.list(ObjectQueries.extensionTables(), ExtensionRows::table)) {
      next.put(table, read(table, readings.get(table)));
    }
    readings = next;
    return next.values().stream().map(Reading::mark).reduce(BigDecimal.ZERO, BigDecimal::add);
  }

  private Reading read(Table table, @Nullable Reading last) throws SQLException {
    String probe = table.probe();
    if (probe == null) {
      return new Reading(BigDecimal.ZERO, describe(table, null, table.obstacle()));
    }
    BigDecimal mark = FAILED;
    Reading reading;
    session.execute("SAVEPOINT contents; SET LOCAL lock_timeout = '100ms'");
    try {
      mark = new BigDecimal(texts(probe).get(0));
      reading =
          last != null && last.mark().equals(mark)
              ? last
              : new Reading(mark, describe(table, mark.equals(TOO_LARGE)));
    } catch (SQLException e) {
      boolean locked = SqlState.LOCK_NOT_AVAILABLE.is(e);
      if (Faults.isTransient(e) && !locked) {
        throw e;
      }
      reading =
          new Reading(
              mark,
              locked && last != null
                  ? last.object()
                  : describe(table, null, "it cannot be read (SQLSTATE " + e.getSQLState() + ")"));
    }
    session.execute("ROLLBACK TO contents; RELEASE contents");
    return reading;
  }

  private SchemaObject describe(Table table, boolean tooLarge) throws SQLException {
    String size = "SELECT coalesce(sum(octet_length(r)), 0) FROM (" + table.query() + "\n) q (r)";
    if (tooLarge || Long.parseLong(texts(size).get(0)) > MOST_BYTES) {
      return describe(table, null, "the table is over 32 MB, or users' rows in it over 4 MB");
    }
    List<String> values = texts(table.query());
    Collections.sort(values);
    return describe(table, new SchemaObject.Rows(table.columns(), values), null);
  }

  // As a member of its extension it is published with that, and release 0.2.0 does not miss it.
  private static SchemaObject describe(
      Table table, SchemaObject.@Nullable Rows rows, @Nullable String leftOut) {
    Map<String, @Nullable Object> members = new HashMap<>();
    members.put("id", CLASS << 32 | table.oid());
    members.put("kind", SchemaObject.CONTENTS);
    members.put("identity", table.name());
    members.put("extensionMember", true);
    members.put("needs", List.of(table.extension()));
    members.put("rows", rows);
    members.put("leftOut", leftOut);
    return Json.read(Json.write(members), SchemaObject.class);
  }

  // Not a prepared statement, as a name or an extension's condition may hold a question mark.
  private List<String> texts(String query) throws SQLException {
    List<String> texts = new ArrayList<>();
    try (Statement statement = session.jdbc().createStatement()) {
      statement.setEscapeProcessing(false);
      try (ResultSet rows = statement.executeQuery(query)) {
        while (rows.next()) {
          texts.add(rows.getString(1));
        }
      }
    }
    return texts;
  }

  private static Table table(ResultSet row) throws SQLException {
    return new Table(
        row.getLong(1),
        row.getString(2),
        new SchemaObject.Need(EXTENSIONS << 32 | row.getLong(3), row.getString(4), List.of()),
        row.getString(5),
        row.getString(6),
        row.getString(7),
        row.getString(8));
  }
}
