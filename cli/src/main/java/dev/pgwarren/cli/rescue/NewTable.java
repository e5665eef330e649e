package dev.pgwarren.cli.rescue;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.table.TextForm;
import dev.pgwarren.publisher.rescue.LostTable;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The new primary's table for one of the old primary's.
 *
 * @param id 0 if there is none
 * @param columns one for each of the old table's fields
 * @param obstacles why its rows cannot be compared with the old table's
 */
record NewTable(
    long id, TableName name, String owner, List<Column> columns, List<String> obstacles) {
  /**
   * A column.
   *
   * @param plainType its type, below any domain, if reading a value of that runs no user's code
   * @param equality an operator that its index serves, if one is known
   * @param sequence the ascending sequence that feeds it, as its default or its parent's identity
   */
  record Column(
      String name,
      boolean generated,
      @Nullable String plainType,
      @Nullable String equality,
      @Nullable String sequence) {}

  private record Found(String type, Column column) {}

  // What the replica noted of its tables outlasts a rename.
  private static final String RELATION =
      """
      SELECT relation::oid::bigint FROM pgwarren.replica_table JOIN pgwarren.position USING (stream)
      WHERE history = ? AND id = ? AND promoted
      """;
  private static final String TABLE =
      """
      SELECT c.oid, nspname, relname, pg_get_userbyid(relowner) FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
      WHERE relkind = 'r' AND (c.oid = ?::oid OR (nspname, relname) IN ((?, ?), (?, ?)))
      ORDER BY c.oid = ?::oid DESC, relname = ? DESC
      """;
  private static final String COLUMNS =
      """
      SELECT attname, format_type(atttypid, atttypmod), attgenerated <> '',
        (WITH RECURSIVE chain (type) AS (
           SELECT atttypid UNION ALL SELECT typbasetype FROM chain JOIN pg_type ON oid = type WHERE typtype = 'd')
         SELECT format_type(type, -1) FROM chain JOIN pg_type ON oid = type WHERE typtype <> 'd'),
        (SELECT format('OPERATOR(%s.%s)', oprnamespace::regnamespace, oprname)
         FROM pg_index, unnest(indkey::int2[], indclass::oid[]) k (number, class), pg_opclass c, pg_amop, pg_operator o, pg_type t
         WHERE indrelid = attrelid AND indisunique AND number = attnum AND c.oid = class AND o.oid = amopopr
           AND (amopfamily, amoplefttype, amoprighttype, amopstrategy) = (opcfamily, opcintype, opcintype, 3)
           AND t.oid = atttypid AND typtype IN ('b', 'e', 'r') LIMIT 1),
        (SELECT seqrelid::regclass::text FROM pg_sequence WHERE seqincrement > 0 AND seqrelid IN (
           SELECT objid FROM pg_depend JOIN pg_attribute owner ON (refobjid, refobjsubid) = (owner.attrelid, owner.attnum)
           WHERE (classid, refclassid) = ('pg_class'::regclass, 'pg_class'::regclass) AND owner.attname = a.attname
             AND owner.attrelid = ANY (ARRAY(SELECT a.attrelid UNION SELECT relid FROM pg_partition_ancestors(a.attrelid)))
           UNION SELECT refobjid FROM pg_attrdef d JOIN pg_depend ON (classid, objid) = (d.tableoid, d.oid)
           WHERE (adrelid, adnum) = (a.attrelid, a.attnum) AND refclassid = 'pg_class'::regclass
             AND pg_get_expr(adbin, adrelid) LIKE 'nextval(%') LIMIT 1)
      FROM pg_attribute a WHERE attrelid = ?::oid AND attnum > 0 AND NOT attisdropped
      """;

  /** {@code history} is the old primary's. Only the catalogs are read. */
  static NewTable find(Session session, String history, LostTable old) throws SQLException {
    boolean noted =
        session.holds(
            "SELECT has_table_privilege(to_regclass('pgwarren.replica_table'), 'SELECT')");
    long id =
        noted ? session.first(RELATION, row -> row.getLong(1), history, old.id()).orElse(0L) : 0;
    TableName then = old.formerName();
    NewTable table =
        session
            .first(
                TABLE,
                row ->
                    new NewTable(
                        row.getLong(1),
                        new TableName(row.getString(2), row.getString(3)),
                        row.getString(4),
                        new ArrayList<>(),
                        new ArrayList<>()),
                id,
                then.schema(),
                then.name(),
                old.name().schema(),
                old.name().name(),
                id,
                then.name())
            .orElse(
                new NewTable(
                    0,
                    old.name(),
                    session.text("SELECT current_user"),
                    new ArrayList<>(),
                    new ArrayList<>(List.of("the new primary lacks the table"))));
    Map<String, Found> found = new HashMap<>();
    session
        .list(COLUMNS, NewTable::column, table.id())
        .forEach(each -> found.put(each.column().name(), each));
    for (LostTable.Field field : old.fields()) {
      Found own =
          found.remove(
              field.formerName() != null && found.containsKey(field.formerName())
                  ? field.formerName()
                  : field.name());
      table
          .columns()
          .add(own == null ? new Column(field.name(), false, null, null, null) : own.column());
      if (own == null && table.id() != 0) {
        table
            .obstacles()
            .add("the new primary lacks the column " + field.name() + " " + field.type());
      } else if (own != null && !own.type().equals(field.type())) {
        table
            .obstacles()
            .add(
                "the column %s is %s on the old primary, and %s on the new"
                    .formatted(field.name(), field.type(), own.type()));
      }
    }
    return table;
  }

  private static Found column(ResultSet row) throws SQLException {
    String plain = TextForm.isPlain(row.getString(4)) ? row.getString(4) : null;
    return new Found(
        row.getString(2),
        new Column(
            row.getString(1),
            row.getBoolean(3),
            plain,
            plain == null ? row.getString(5) : "=",
            row.getString(6)));
  }
}
