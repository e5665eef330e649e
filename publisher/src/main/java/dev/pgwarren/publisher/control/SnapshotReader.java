package dev.pgwarren.publisher.control;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.FaultPoint;
import dev.pgwarren.common.process.Worker;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Image;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.RangeSql;
import dev.pgwarren.publisher.batch.Batch;
import dev.pgwarren.publisher.batch.BatchCutter;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Semaphore;
import java.util.function.UnaryOperator;
import org.postgresql.copy.CopyOut;

/**
 * The sending side of a copy or a comparison: a snapshot that is also a batch boundary, from which
 * the applier reads one table after another.
 *
 * <p>Only the table in hand is locked, and only against DDL. So a table may have been truncated or
 * altered since the snapshot, which neither respects. That is checked under the lock, and ends the
 * transfer; the applier asks for a new snapshot, and keeps the tables that it has.
 */
final class SnapshotReader {
  // pg_class and pg_attribute are as of the snapshot; the functions see the present.
  private static final String UNCHANGED =
      """
      SELECT c.reltuples::bigint FROM pg_class c
      WHERE c.oid = ?::oid AND c.oid = to_regclass(?) AND c.relfilenode = pg_relation_filenode(c.oid)
        AND NOT EXISTS (
          SELECT FROM pg_attribute a WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
            AND a.attname::text IS DISTINCT FROM
              (pg_identify_object_as_address('pg_class'::regclass, c.oid, a.attnum)).object_names[3])
      """;

  // In bytes. Copies of tables with very large rows take turns, or together they could fill the
  // heap.
  private static final Semaphore HEAP = new Semaphore(Image.largest(), true);

  private final Session session;
  private final Transfer transfer;

  private SnapshotReader(Session session, Transfer transfer) {
    this.session = session;
    this.transfer = transfer;
  }

  static void serve(
      Database primary,
      Session session,
      Transfer transfer,
      BatchCutter cutter,
      Message.Open request)
      throws SQLException, IOException, InterruptedException {
    session.execute(
        "SET lock_timeout = '2s'; SET synchronize_seqscans = off; SET tcp_user_timeout = 0");
    session.begin();
    session.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY");
    Optional<Batch> at;
    Catalog catalog;
    synchronized (cutter) {
      at = cutter.cutFor(session, request.catalogVersion());
      catalog = cutter.catalog();
    }
    if (at.isEmpty()) {
      transfer.decline("the primary's schema has changed", null, null);
      return;
    }
    transfer.send(
        new Message.Opened(transfer.transfer(), at.get().position()), ByteBuffer.allocate(0));
    SnapshotReader reader = new SnapshotReader(session, transfer);
    Worker watch = CopyLockMonitor.watch(primary, session, transfer);
    try {
      boolean open = true;
      while (open) {
        open = reader.read(transfer.nextRead(), catalog);
      }
    } finally {
      watch.interrupt();
    }
  }

  private boolean read(Message.Read request, Catalog catalog)
      throws SQLException, IOException, InterruptedException {
    TableDefinition table = catalog.table(request.table());
    Message.Ranges ranges = request.ranges();
    // An applier gets only what the catalog shows it, which leaves out the excluded columns.
    if (table == null
        || !table.storedNames().containsAll(request.columns())
        || (ranges != null
            && (ranges.count() < 1 || !table.storedNames().containsAll(ranges.key())))) {
      transfer.decline("the primary does not publish that table or column", null, null);
      return false;
    }
    if (!session.holds("SELECT pgwarren.trigger_mark(?::oid) IS NOT NULL", table.id())) {
      // The log would not bring the copy up to date.
      transfer.decline(table.name() + " is waiting for its capture triggers", null, null);
      return false;
    }
    try {
      session.execute(
          "SAVEPOINT one_table; LOCK ONLY " + table.name().sql() + " IN ACCESS SHARE MODE");

      Optional<Long> estimate =
          session.first(UNCHANGED, row -> row.getLong(1), table.id(), table.name().sql());
      if (estimate.isEmpty()) {
        transfer.decline(table.name() + " was truncated or altered meanwhile", null, null);
        return false;
      }
      IndexExpressions.load(session, catalog, table);
      int room = largestRow(table, request.columns());
      if (room > 0) {
        HEAP.acquire(room);
      }
      try {
        send(source(table, request), request.binary(), Math.max(0, estimate.get()));
      } finally {
        HEAP.release(room);
      }
      session.execute("ROLLBACK TO one_table; RELEASE one_table");
      return true;
    } catch (SQLException e) {
      if (Faults.isTransient(e)) {
        throw e;
      }
      String state = Faults.state(e);
      boolean gone = state.equals("42P01") || state.equals("3F000");
      String reason = "the publisher cannot read " + table.name() + ": " + Faults.describe(e);
      if (UntranslatableRow.caused(e)) {
        session.execute("ROLLBACK TO one_table");
        reason += UntranslatableRow.describe(session, table, request.columns());
      }
      transfer.decline(
          reason,
          gone ? null : Condition.COPY_FAILED,
          state.equals("42501")
              ? "its role needs SELECT on the table, and BYPASSRLS where row-level security is forced"
              : null);
      return false;
    }
  }

  // COPY plans nothing for a table by its name, but gives no generated column that way.
  private String source(TableDefinition table, Message.Read request) throws SQLException {
    boolean plain =
        request.ranges() == null
            && !request.columns().isEmpty()
            && table.columns().stream()
                .noneMatch(c -> c.generated() != null && request.columns().contains(c.name()));
    return plain
        ? table.name().sql() + " (" + Sql.names(request.columns()) + ")"
        : "(" + query(table, request) + ")";
  }

  private boolean hasMd5() throws SQLException {
    try {
      session.execute("SAVEPOINT md5; SELECT md5(''::bytea)");
      return true;
    } catch (SQLException e) {
      session.execute("ROLLBACK TO md5");
      return false;
    }
  }

  private String query(TableDefinition table, Message.Read request) throws SQLException {
    Message.Ranges ranges = request.ranges();
    String rows = "SELECT " + Sql.names(request.columns()) + " FROM ONLY " + table.name().sql();
    if (ranges == null) {
      return rows;
    }
    List<Integer> only = ranges.only();
    if (only == null && !ranges.sha256() && !hasMd5()) {
      return RangeSql.unknownChecksums(table.name().sql(), ranges);
    }
    return only == null
        ? RangeSql.checksums(table.name().sql(), request.columns(), ranges)
        : rows + " WHERE " + RangeSql.within(ranges, only);
  }

  private void send(String source, boolean binary, long estimate)
      throws SQLException, IOException, InterruptedException {
    CopyOut copy =
        session
            .pg()
            .getCopyAPI()
            .copyOut("COPY " + source + " TO STDOUT" + (binary ? " (FORMAT binary)" : ""));
    ByteBuffer data = ByteBuffer.allocate(Envelope.PART_BYTES);
    int part = 0;
    long rows = 0;
    for (byte[] row = copy.readFromCopy(); row != null; row = copy.readFromCopy(), rows++) {
      for (int at = 0; at < row.length; ) {
        int length = Math.min(row.length - at, data.remaining());
        data.put(row, at, length);
        at += length;
        if (!data.hasRemaining()) {
          transfer.send(
              new Message.RowsPart(transfer.transfer(), part++, false, rows, estimate),
              data.flip());
          data.clear();
          FaultPoint.reach("publisher.mid-copy");
        }
      }
      row = null; // Or two large rows would be held at once.
    }
    transfer.send(
        new Message.RowsPart(transfer.transfer(), part, true, copy.getHandledRowCount(), estimate),
        data.flip());
  }

  // The driver allocates a whole row at once, so one that is too large must be found beforehand.
  // Stored sizes cost nothing to read, and no value grows a thousandfold when it is unpacked.
  private int largestRow(TableDefinition table, List<String> columns) throws SQLException {
    int suspect = Image.largest() / 1000;
    String toasted =
        "SELECT pg_relation_size(nullif(reltoastrelid, 0)) > ? FROM pg_class WHERE oid = ?::oid";
    if (columns.isEmpty() || !session.holds(toasted, suspect, table.id())) {
      return 0;
    }
    UnaryOperator<String> total =
        measure ->
            columns.stream()
                .map(c -> "coalesce(" + measure.formatted(Sql.name(c)) + "::bigint, 0)")
                .collect(joining(" + "));
    String size = total.apply("octet_length(%s::text)");
    List<String> key = table.key().isEmpty() ? List.of("ctid") : table.keyNames();
    record Large(String key, long size) {}
    Large found =
        session
            .first(
                "SELECT ROW(%s)::text, %s FROM ONLY %s WHERE %s > ? ORDER BY 2 DESC LIMIT 1"
                    .formatted(
                        Sql.names(key),
                        size,
                        table.name().sql(),
                        total.apply("pg_column_size(%s)")),
                row -> new Large(row.getString(1), row.getLong(2)),
                suspect)
            .orElse(new Large("", 0));
    if (found.size() > Image.largest()) {
      throw Failure.of(
              Condition.ROW_TOO_LARGE, "the publisher cannot send a row of " + table.name())
          .detail(
              "key (%s)=%s: %s"
                  .formatted(
                      String.join(", ", key),
                      found.key(),
                      Image.tooLarge(found.size(), "publisher")));
    }
    return (int) found.size();
  }
}
