package dev.pgwarren.publisher.control;

import static java.util.Objects.requireNonNullElse;
import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.FaultPoint;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.wire.Division;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Image;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.RangeSql;
import dev.pgwarren.publisher.batch.Batch;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.function.UnaryOperator;
import org.postgresql.copy.CopyOut;

/**
 * The sending side of a copy or a comparison: reads one table or slice after another from an open
 * snapshot.
 *
 * <p>Only the table in hand is locked, and only against DDL. So a table may have been truncated or
 * altered since the snapshot, which neither respects. That is checked under the lock, and ends the
 * transfer; the applier asks for a new snapshot, and keeps what it has.
 */
final class SnapshotReader {
  // pg_class and pg_attribute are as of the snapshot; the functions see the present.
  private static final String UNCHANGED =
      """
      SELECT c.reltuples::bigint, c.relfilenode, coalesce(pg_relation_size(nullif(c.reltoastrelid, 0)), 0),
        pgwarren.trigger_mark(c.oid) IS NOT NULL
      FROM pg_class c
      WHERE c.oid = ?::oid AND c.oid = to_regclass(?) AND c.relfilenode = pg_relation_filenode(c.oid)
        AND NOT EXISTS (
          SELECT FROM pg_attribute a WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
            AND a.attname::text IS DISTINCT FROM
              (pg_identify_object_as_address('pg_class'::regclass, c.oid, a.attnum)).object_names[3])
      """;

  // In bytes. Copies of tables with very large rows take turns, or together they could fill the
  // heap.
  private static final Semaphore HEAP = new Semaphore(Image.largest(), true);
  // No value grows a thousandfold when it is unpacked.
  private static final int SUSPECT = Image.largest() / 1000;

  private record Facts(long estimate, long file, long toastBytes, boolean captured) {}

  private final Session session;
  private final Transfer transfer;
  private final Batch at;
  private final Catalog catalog;
  private final CopyRate rate;
  private final ByteBuffer data = ByteBuffer.allocate(Envelope.PART_BYTES);
  // Counts on through the tables of one request, so that a lost table shows.
  private int part;

  SnapshotReader(Session session, Transfer transfer, Batch at, Catalog catalog, CopyRate rate) {
    this.session = session;
    this.transfer = transfer;
    this.at = at;
    this.catalog = catalog;
    this.rate = rate;
  }

  void serve() throws SQLException, IOException, InterruptedException {
    session.execute("SAVEPOINT one_table");
    while (true) {
      Message.Read request = transfer.nextRead();
      part = 0;
      if (!read(request)) {
        return;
      }
      for (Message.Read next : requireNonNullElse(request.more(), List.<Message.Read>of())) {
        if (!read(next)) {
          return;
        }
      }
    }
  }

  private boolean read(Message.Read request)
      throws SQLException, IOException, InterruptedException {
    TableDefinition table = catalog.table(request.table());
    if (table == null || !TableQuery.allowed(table, request)) {
      return decline("the primary does not publish that table or column");
    }
    try {
      session.execute("LOCK ONLY " + table.name().sql() + " IN ACCESS SHARE MODE");
      Facts facts =
          session
              .first(
                  UNCHANGED,
                  row ->
                      new Facts(row.getLong(1), row.getLong(2), row.getLong(3), row.getBoolean(4)),
                  table.id(),
                  table.name().sql())
              .orElse(null);
      Division.Slice slice = request.slice();
      if (facts == null || (slice != null && slice.column() == 0 && slice.file() != facts.file())) {
        return decline(table.name() + " was truncated or altered meanwhile");
      } else if (!facts.captured()) {
        // The log would not bring the copy up to date.
        return decline(table.name() + " is waiting for its capture triggers");
      }
      IndexExpressions.load(session, catalog, table);
      answer(table, request, facts);
      session.execute("ROLLBACK TO one_table");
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

  private boolean decline(String reason) throws IOException {
    transfer.decline(reason, null, null);
    return false;
  }

  private void answer(TableDefinition table, Message.Read request, Facts facts)
      throws SQLException, IOException, InterruptedException {
    Integer slices = request.divide();
    if (slices != null) {
      transfer.send(
          new Message.Divided(transfer.transfer(), new TableSurvey(session).divide(table, slices)),
          ByteBuffer.allocate(0));
      return;
    }
    TableQuery query = new TableQuery(table, request, at, session.version());
    Message.Ranges ranges = request.ranges();
    boolean checksums = ranges != null && ranges.only() == null;
    String source =
        ranges != null && checksums && !ranges.sha256() && !hasMd5()
            ? "(" + RangeSql.unknownChecksums(table.name().sql(), ranges) + ")"
            : query.source();
    boolean small = checksums || request.columns().isEmpty() || facts.toastBytes() <= SUSPECT;
    int room = small ? 0 : largestRow(query);
    if (room > 0) {
      HEAP.acquire(room);
    }
    try {
      send(source, request.binary(), Math.max(0, facts.estimate()));
      if (request.slice() != null) {
        FaultPoint.reach("publisher.mid-copy");
      }
    } finally {
      HEAP.release(room);
    }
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

  private void send(String source, boolean binary, long estimate)
      throws SQLException, IOException, InterruptedException {
    CopyOut copy =
        session
            .pg()
            .getCopyAPI()
            .copyOut("COPY " + source + " TO STDOUT" + (binary ? " (FORMAT binary)" : ""));
    long rows = 0;
    for (byte[] row = copy.readFromCopy(); row != null; row = copy.readFromCopy(), rows++) {
      for (int done = 0; done < row.length; ) {
        int length = Math.min(row.length - done, data.remaining());
        data.put(row, done, length);
        done += length;
        if (!data.hasRemaining()) {
          flush(false, rows, estimate);
          FaultPoint.reach("publisher.mid-copy");
        }
      }
      row = null; // Or two large rows would be held at once.
    }
    flush(true, copy.getHandledRowCount(), estimate);
  }

  private void flush(boolean last, long rows, long estimate)
      throws IOException, InterruptedException {
    TimeUnit.NANOSECONDS.sleep(rate.delay(data.position(), System.nanoTime()));
    transfer.send(
        new Message.RowsPart(transfer.transfer(), part++, last, rows, estimate), data.flip());
    data.clear();
  }

  // The driver allocates a whole row at once, so one that is too large must be found beforehand.
  // Stored sizes cost nothing to read.
  private int largestRow(TableQuery query) throws SQLException {
    TableDefinition table = query.table();
    List<String> columns = query.request().columns();
    UnaryOperator<String> total =
        measure ->
            columns.stream()
                .map(c -> "coalesce(" + measure.formatted(Sql.name(c)) + "::bigint, 0)")
                .collect(joining(" + "));
    List<String> key = table.key().isEmpty() ? List.of("ctid") : table.keyNames();
    List<String> shown = query.request().changed() == null ? key : List.of("pgwarren_identity");
    record Large(String key, long size) {}
    Large found = new Large("", 0);
    // Not prepared, as the query holds an applier's constants.
    try (Statement statement = session.jdbc().createStatement()) {
      statement.setEscapeProcessing(false);
      ResultSet row =
          statement.executeQuery(
              "SELECT ROW(%s)::text, %s FROM %s AND %s > %d ORDER BY 2 DESC LIMIT 1"
                  .formatted(
                      Sql.names(shown),
                      total.apply("octet_length(concat(%s))"),
                      query.candidates(),
                      total.apply("pg_column_size(%s)"),
                      SUSPECT));
      found = row.next() ? new Large(row.getString(1), row.getLong(2)) : found;
    }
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
