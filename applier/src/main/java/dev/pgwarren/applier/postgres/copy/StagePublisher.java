package dev.pgwarren.applier.postgres.copy;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.batch.HeapShare;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.postgres.write.TargetTable;
import dev.pgwarren.applier.replica.BulkLoader;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.applier.replica.StagedCopy;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.table.TextForm;
import dev.pgwarren.common.wire.RangeSql;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.OptionalLong;
import java.util.Set;
import java.util.function.UnaryOperator;
import org.postgresql.copy.CopyOut;

/**
 * Shows a complete staged copy to readers, in one transaction. Where the table is empty and nothing
 * hangs on it but {@link OwnIndexes}, the staged rows' table takes its place, and no row is written
 * twice.
 */
public record StagePublisher(
    StagingTables stage, TableMapping mapping, TableState table, HeapShare heap) {
  private static final String CONTENTS =
      """
      SELECT pg_relation_size(c.oid) / current_setting('block_size')::int,
        c.relfilenode || '/' || (SELECT count(*) FROM pg_attribute WHERE attrelid = c.oid AND attisdropped)
      FROM pg_class c WHERE c.oid = ?::oid
      """;

  /**
   * The usual reasons why the table {@code c} cannot be replaced. It only foretells what {@code
   * replica_replace_table} decides, so a miss costs nothing but time.
   */
  public static final String TIED =
      """
      (pg_get_userbyid(c.relowner) <> current_user OR c.relispartition OR c.relrowsecurity OR c.reloptions IS NOT NULL
        OR EXISTS (SELECT FROM pg_attribute WHERE attrelid = c.oid AND (attidentity <> '' OR attgenerated <> ''))
        OR EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND tgname <> '_pgwarren_read_only'
          AND NOT (tgisinternal AND tgconstrrelid = 0))
        OR EXISTS (SELECT FROM pg_depend
          WHERE (refclassid, refobjid, classid) = (c.tableoid, c.oid, 'pg_rewrite'::regclass::oid)))
      """;

  // pgwarren's own sessions read no table that is being copied.
  private static final String OPEN_SNAPSHOTS =
      """
      SELECT l.virtualxid FROM pg_stat_activity a
        JOIN pg_locks l ON l.pid = a.pid AND l.locktype = 'virtualxid' AND l.mode = 'ExclusiveLock'
      WHERE a.datname = current_database() AND a.backend_xmin IS NOT NULL AND a.usesysid IS NOT NULL
        AND a.application_name NOT LIKE 'pgwarren %' AND a.pid <> pg_backend_pid()
      """;

  // About what writing the rows a second time would take.
  private static final long BYTES_A_MILLISECOND = 100_000;

  public static BulkLoader.Contents contents(
      Session session, TableMapping mapping, TableState table) throws SQLException {
    boolean sameTypes =
        TargetTable.read(session, table, true).attributes().stream()
            .allMatch(own -> TableLoader.sameType(mapping, own));
    boolean rows =
        session.holds("SELECT true FROM ONLY " + table.shape().name().sql() + " LIMIT 1");
    return session.one(
        CONTENTS,
        row -> new BulkLoader.Contents(sameTypes, rows ? row.getLong(1) : 0, row.getString(2)),
        table.relation());
  }

  /**
   * Opens the transaction and leaves it open. Returns the table's id from now on, or nothing if the
   * rows that were compared are no longer there.
   */
  public OptionalLong publish(ConflictHandler conflicts, boolean careful, boolean mayReplace)
      throws SQLException, IOException, InterruptedException {
    Session session = stage.session();
    StagedCopy copy = stage.copy();
    StagedCopy.Comparison comparison = copy.comparison();
    BulkLoader.Contents now = contents(session, mapping, table);
    // The apply worker looks at a table with such a check while the job runs, by the id it knows.
    boolean watched = table.shape().constraints().stream().anyMatch(part -> !part.validated());
    if (mayReplace
        && !watched
        && copy.typed()
        && comparison == null
        && now.blocks() == 0
        && !careful) {
      OptionalLong replaced = replace();
      if (replaced.isPresent()) {
        return replaced;
      }
    }
    session.begin();
    TableName name = table.shape().name();
    if (comparison == null) {
      session.execute("DELETE FROM ONLY " + name.sql());
    } else if (now.blocks() == 0 || !now.mark().equals(comparison.own().mark())) {
      return OptionalLong.empty();
    } else {
      stage.deleteChanged(name);
      List<Integer> differing = requireNonNull(comparison.differing());
      if (!differing.isEmpty()) {
        session.execute(
            "DELETE FROM ONLY %s WHERE %s"
                .formatted(name.sql(), RangeSql.within(requireNonNull(copy.ranges()), differing)));
      }
    }
    insert(conflicts, careful);
    return OptionalLong.of(table.relation());
  }

  // A snapshot from before now sees some of the slices, and would see them under the table's name.
  private OptionalLong replace() throws SQLException, InterruptedException {
    Session session = stage.session();
    String rows = stage.rows().sql();
    Ticker patience =
        Ticker.after(
            Duration.ofMillis(
                250
                    + session.number("SELECT pg_table_size(?::regclass)", rows)
                        / BYTES_A_MILLISECOND));
    Set<String> older = new HashSet<>(session.texts(OPEN_SNAPSHOTS));
    while (true) {
      if (older.isEmpty()) {
        session.begin();
        long relation = takePlace();
        if (relation > 0) {
          return OptionalLong.of(relation);
        }
        session.rollback();
        if (relation == 0) {
          return OptionalLong.empty();
        }
      }
      if (patience.expired()) {
        return OptionalLong.empty();
      }
      Thread.sleep(10);
      older.retainAll(session.texts(OPEN_SNAPSHOTS));
    }
  }

  // Answers as replica_replace_table does. Unless it gives an id, the caller rolls back.
  private long takePlace() throws SQLException {
    Session session = stage.session();
    OwnIndexes indexes = OwnIndexes.of(session, table);
    if (!indexes.parts().isEmpty()) {
      SQLException refused = session.attempt("LOCK ONLY " + table.shape().name().sql() + " NOWAIT");
      if (refused != null) {
        return SqlState.LOCK_NOT_AVAILABLE.is(refused) ? -1 : 0;
      }
      // Only the lock keeps them as they are.
      indexes = OwnIndexes.of(session, table);
    }
    if (!indexes.drop()) {
      return 0;
    }
    long relation =
        session.number(
            "SELECT pgwarren.replica_replace_table(?::oid, ?::regclass, ?)",
            table.relation(),
            stage.rows().sql(),
            stage.copy().names().toArray(String[]::new));
    if (relation > 0) {
      indexes.create();
    }
    return relation;
  }

  private void insert(ConflictHandler conflicts, boolean careful)
      throws SQLException, IOException, InterruptedException {
    Session session = stage.session();
    TargetTable target = TargetTable.read(session, table, true);
    UnaryOperator<String> staged =
        name -> StagingTables.column(mapping.source().column(name).orElseThrow().number());
    if (careful || !TableLoader.direct(mapping, target)) {
      TableLoader.insert(
          session,
          mapping,
          table,
          target,
          conflicts,
          heap,
          (columns, text) -> {
            CopyOut out =
                session
                    .pg()
                    .getCopyAPI()
                    .copyOut(
                        "COPY %s (%s) TO STDOUT"
                            .formatted(
                                stage.rows().sql(),
                                Sql.names(columns.stream().map(staged).toList())));
            for (byte[] row = out.readFromCopy(); row != null; row = out.readFromCopy()) {
              text.accept(ByteBuffer.wrap(row));
            }
          });
      return;
    }
    String values =
        target.written().stream()
            .map(target.attributes()::get)
            .map(
                own -> {
                  String value = staged.apply(own.name());
                  if (!stage.copy().typed()) {
                    return TextForm.input(value, own.cast());
                  }
                  return TableLoader.sameType(mapping, own)
                      ? value
                      : TextForm.input(TextForm.output(value), own.cast());
                })
            .collect(joining(", "));
    long written =
        stage.run(
            "INSERT INTO %s (%s) OVERRIDING SYSTEM VALUE SELECT %s FROM %s"
                .formatted(
                    target.name().sql(),
                    Sql.names(target.writtenNames()),
                    values,
                    stage.rows().sql()));
    TableLoader.requireAll(target.name(), written, stage.gathered());
  }
}
