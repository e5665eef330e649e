package dev.pgwarren.applier.postgres.copy;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.policy.RuleDigest;
import dev.pgwarren.applier.postgres.write.ColumnInput;
import dev.pgwarren.applier.replica.StageStore;
import dev.pgwarren.applier.replica.StagedCopy;
import dev.pgwarren.applier.replica.TableSource;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.RangeSql;
import java.io.IOException;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;

/**
 * The tables of one staged copy, in the schema {@code pgwarren}. They are named for the replica's
 * table, and the columns of the rows for their numbers on the primary, which outlast a rename.
 */
public record StagingTables(Session session, StagedCopy copy) {
  static final String CHANGE_COLUMNS = "identity text, present boolean, ";

  private static final String RECORDS =
      """
      SELECT relname FROM pg_class
      WHERE relnamespace = to_regnamespace('pgwarren') AND relname ~ '^replica_copy_[0-9]+_steps$'
        AND pg_has_role(relowner, 'USAGE')
      """;

  // Default privileges could let others read the rows, or forge them.
  private static final String GRANTEES =
      """
      SELECT DISTINCT CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END
      FROM pg_class c, aclexplode(c.relacl) a WHERE c.oid = ?::regclass AND a.grantee <> c.relowner
      """;

  /** The stream's staged copies. */
  public static List<StageStore.Stored> all(Session session, String stream) throws SQLException {
    List<StageStore.Stored> all = new ArrayList<>();
    for (String name : session.texts(RECORDS)) {
      String steps = new TableName("pgwarren", name).sql();
      for (String plan : session.texts("SELECT plan FROM " + steps + " WHERE stream = ?", stream)) {
        String upgraded = RuleDigest.upgrade(plan);
        StagedCopy copy = Json.read(upgraded, StagedCopy.class);
        if (!upgraded.equals(plan)) {
          new StagingTables(session, copy).savePlan();
        }
        all.add(
            new StageStore.Stored(
                copy,
                session.list(
                    "SELECT step, slice, as_of, row_count FROM " + steps + " WHERE plan IS NULL",
                    row ->
                        new StagedCopy.Piece(
                            StagedCopy.Step.valueOf(row.getString(1)),
                            row.getInt(2),
                            Json.read(row.getString(3), Position.class),
                            row.getLong(4)))));
      }
    }
    return all;
  }

  /** Drops the stream's staged copies. */
  public static void discardAll(Session session, String stream) throws SQLException {
    for (StageStore.Stored stored : all(session, stream)) {
      new StagingTables(session, stored.copy()).discard();
    }
  }

  TableName rows() {
    return part("rows");
  }

  private String steps() {
    return part("steps").sql();
  }

  private String sums() {
    return part("sums").sql();
  }

  private String changes() {
    return part("changes").sql();
  }

  private TableName part(String kind) {
    return new TableName("pgwarren", "replica_copy_" + copy.relation() + "_" + kind);
  }

  static String column(int number) {
    return number < 0 ? "d" + -(long) number : "c" + number;
  }

  static String asText(List<Column> columns) {
    return columns.stream().map(c -> column(c.number()) + " text").collect(joining(", "));
  }

  List<String> columns() {
    return copy.columns().stream().map(column -> column(column.number())).toList();
  }

  public void create(TableState table, String stream) throws SQLException {
    discard();
    String values =
        copy.columns().stream()
            .map(
                c ->
                    (copy.typed() ? Sql.name(c.name()) : "NULL::text")
                        + " AS "
                        + column(c.number()))
            .collect(joining(", "));
    // A DELETE needs a replica identity where a publication has all tables.
    session.execute(
        """
        CREATE TABLE %1$s WITH (autovacuum_enabled = false) AS SELECT %2$s FROM ONLY %3$s WITH NO DATA;
        CREATE TABLE %4$s (stream text, plan text, step text, slice int, as_of text, row_count bigint);
        ALTER TABLE %1$s REPLICA IDENTITY FULL; ALTER TABLE %4$s REPLICA IDENTITY FULL
        """
            .formatted(rows().sql(), values, table.shape().name().sql(), steps()));
    keepPrivate(rows().sql());
    keepPrivate(steps());
    if (copy.comparison() != null) {
      session.execute("CREATE TABLE " + sums() + " (range int, n bigint, sum numeric)");
      keepPrivate(sums());
    }
    // It costs nothing now, and a scan later.
    for (Column column : copy.columns()) {
      if (copy.typed() && column.notNull()) {
        alter("ALTER " + column(column.number()) + " SET NOT NULL");
      }
    }
    session.update(
        "INSERT INTO " + steps() + " (stream, plan) VALUES (?, ?)", stream, Json.write(copy));
  }

  private void keepPrivate(String table) throws SQLException {
    for (String grantee : session.texts(GRANTEES, table)) {
      session.execute("REVOKE ALL ON " + table + " FROM " + grantee);
    }
  }

  /** Takes over from the copy as it was. */
  public void follow(StagedCopy before) throws SQLException {
    for (Column was : before.columns()) {
      if (StagedCopy.find(copy.columns(), was.number()).isEmpty()) {
        alter("DROP " + column(was.number()));
      }
    }
    for (Column column : copy.columns()) {
      Column was = StagedCopy.find(before.columns(), column.number()).orElse(null);
      String name = column(column.number());
      String type = copy.typed() ? column.typeAndCollation() : "text";
      if (was == null) {
        String missing = column.missing();
        alter(
            "ADD "
                + name
                + " "
                + type
                + " DEFAULT "
                + (missing == null ? "NULL" : Sql.literal(missing)));
        alter("ALTER " + name + " DROP DEFAULT");
      } else if (copy.typed() && !was.typeAndCollation().equals(type)) {
        alter("ALTER " + name + " TYPE " + type);
      }
      if (was != null && was.notNull() && !column.notNull()) {
        alter("ALTER " + name + " DROP NOT NULL");
      }
    }
    savePlan();
  }

  private void savePlan() throws SQLException {
    session.update("UPDATE " + steps() + " SET plan = ? WHERE plan IS NOT NULL", Json.write(copy));
  }

  private void alter(String action) throws SQLException {
    session.execute("ALTER TABLE " + rows().sql() + " " + action);
  }

  public void discard() throws SQLException {
    session.execute(
        "DROP TABLE IF EXISTS " + String.join(", ", rows().sql(), steps(), sums(), changes()));
  }

  public void record(StagedCopy.Piece piece) throws SQLException {
    session.update(
        "INSERT INTO " + steps() + " (step, slice, as_of, row_count) VALUES (?, ?, ?, ?)",
        piece.step().name(),
        piece.slice(),
        Json.write(piece.at()),
        piece.rows());
  }

  public long addPrimarySums(TableSource slice)
      throws SQLException, IOException, InterruptedException {
    slice.request(copy.comparedNames(), copy.ranges(), false);
    return receive(sums(), false, slice);
  }

  public void subtractOwnSums(TableState table, int slice) throws SQLException {
    StagedCopy.Comparison comparison = requireNonNull(copy.comparison());
    long blocks = comparison.own().blocks();
    String within =
        RangeSql.blocks(
            blocks * slice / comparison.slices(),
            blocks * (slice + 1) / comparison.slices(),
            session.version());
    // The primary's sums are of texts under this path, which that of a regclass depends on.
    session.execute("SET LOCAL search_path = pg_catalog");
    session.execute(
        "INSERT INTO %s SELECT range, -n, -sum FROM (%s) own (range, n, sum)"
            .formatted(
                sums(),
                RangeSql.checksums(
                    table.shape().name().sql(),
                    copy.comparedNames(),
                    requireNonNull(copy.ranges()),
                    within)));
  }

  public List<Integer> differing(int limit) throws SQLException {
    return session.list(
        "SELECT range FROM " + sums() + " GROUP BY 1 HAVING sum(n) <> 0 OR sum(sum) <> 0 LIMIT ?",
        row -> row.getInt(1),
        limit);
  }

  public long load(TableSource slice) throws SQLException, IOException, InterruptedException {
    boolean binary =
        copy.typed() && copy.columns().stream().map(Column::type).allMatch(TableLoader::portable);
    slice.request(copy.names(), copy.ranges(), binary);
    return receive(rows().sql() + " (" + Sql.names(columns()) + ")", binary, slice);
  }

  /** They are held as text, since an identity with no row comes with nulls. */
  public boolean receiveChanges(TableSource source)
      throws SQLException, IOException, InterruptedException {
    source.request(copy.names(), null, false);
    session.execute(
        "DROP TABLE IF EXISTS %1$s; CREATE TABLE %1$s (%2$s%3$s)"
            .formatted(changes(), CHANGE_COLUMNS, asText(copy.columns())));
    keepPrivate(changes());
    receive(changes(), false, source);
    return told(changes());
  }

  /** Whether the primary's log could tell what has changed. */
  boolean told(String changes) throws SQLException {
    return !session.holds("SELECT true FROM " + changes + " WHERE identity IS NULL LIMIT 1");
  }

  public long applyChanges() throws SQLException {
    long gone = deleteGathered(changes());
    ColumnInput input = new ColumnInput(session, copy.typed() ? copy.columns() : List.of());
    String values =
        copy.columns().stream()
            .map(c -> copy.typed() ? input.value(column(c.number()), c) : column(c.number()))
            .collect(joining(", "));
    return run(
            "INSERT INTO %s (%s) SELECT %s FROM %s WHERE present"
                .formatted(rows().sql(), Sql.names(columns()), values, changes()))
        - gone;
  }

  /** Deletes the gathered rows whose identities are among these changes. */
  long deleteGathered(String changes) throws SQLException {
    return delete(
        changes, rows(), copy.identity().stream().map(column -> column(column.number())).toList());
  }

  /** Deletes the rows whose identities have changed from the replica's own table. */
  void deleteChanged(TableName table) throws SQLException {
    delete(changes(), table, copy.identityNames());
  }

  private long delete(String changes, TableName table, List<String> identity) throws SQLException {
    if (!session.holds("SELECT true FROM " + changes + " LIMIT 1")) {
      return 0;
    }
    // The primary wrote the identities under this path, which the text of a regclass depends on.
    String path = session.text("SELECT current_setting('search_path')");
    session.execute("SET LOCAL search_path = pg_catalog; ANALYZE " + changes + " (identity)");
    long gone =
        run(
            "DELETE FROM ONLY %s WHERE %s IN (SELECT identity FROM %s)"
                .formatted(
                    table.sql(),
                    RangeSql.identity(RangeSql.text(identity), copy.hashed()),
                    changes));
    session.text("SELECT set_config('search_path', ?, true)", path);
    return gone;
  }

  /** How many rows the committed steps have left here. */
  long gathered() throws SQLException {
    return session.number("SELECT coalesce(sum(row_count), 0) FROM " + steps());
  }

  long run(String sql) throws SQLException {
    try (Statement statement = session.jdbc().createStatement()) {
      statement.setEscapeProcessing(false);
      return statement.executeLargeUpdate(sql);
    }
  }

  long receive(String into, boolean binary, TableSource source)
      throws SQLException, IOException, InterruptedException {
    return TableLoader.pour(
        source,
        session
            .pg()
            .getCopyAPI()
            .copyIn("COPY " + into + " FROM STDIN" + (binary ? " (FORMAT binary)" : "")),
        rows());
  }
}
