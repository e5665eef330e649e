package dev.pgwarren.publisher.copy;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.access.OwnersCode;
import dev.pgwarren.common.access.TableAccess;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.process.FaultPoint;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.wire.Division;
import dev.pgwarren.common.wire.Image;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Message.Read;
import dev.pgwarren.common.wire.RangeSql;
import dev.pgwarren.publisher.send.Transfer;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.List;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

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

  private record Facts(long estimate, long file, long toastBytes, boolean captured) {}

  private final Session session;
  private final Transfer transfer;
  private final ChangedRows changed;
  private final Catalog catalog;
  private final CopyLockMonitor monitor;
  private final RowRoom heap;
  private final RowSender sender;

  SnapshotReader(
      Session session,
      Transfer transfer,
      ChangedRows changed,
      Catalog catalog,
      CopyRate rate,
      CopyLockMonitor monitor,
      RowRoom heap) {
    this.session = session;
    this.transfer = transfer;
    this.changed = changed;
    this.catalog = catalog;
    this.monitor = monitor;
    this.heap = heap;
    sender = new RowSender(session, transfer, rate);
  }

  void serve() throws SQLException, IOException, InterruptedException {
    session.execute("SAVEPOINT one_table");
    while (true) {
      Read request = transfer.nextRead();
      sender.beginRequest();
      for (Read next : request instanceof Read.Tables all ? all.tables() : List.of(request)) {
        if (!read(next)) {
          return;
        }
      }
    }
  }

  private boolean read(Read read) throws SQLException, IOException, InterruptedException {
    if (!(read instanceof Read.OfTable request)) {
      return decline("the snapshot is open already");
    }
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
      Division.Slice slice = request instanceof Read.Rows rows ? rows.slice() : null;
      if (facts == null || (slice != null && slice.column() == 0 && slice.file() != facts.file())) {
        return decline(table.name() + " was truncated or altered meanwhile");
      } else if (!facts.captured()) {
        // The log would not bring the copy up to date.
        return decline(table.name() + " is waiting for its capture triggers");
      }
      String identities =
          request instanceof Read.Changes changes
              ? changed.query(table.id(), changes.changed()).orElse(null)
              : "";
      if (identities == null) {
        return decline("a large write to " + table.name() + " has only just been decoded");
      }
      TableQuery query = new TableQuery(table, request, identities, session.version(), false);
      boolean answered = true;
      if (query.plain() && small(request, facts)) {
        sender.send(query.whole(), query.binary(), Math.max(0, facts.estimate()));
      } else {
        OwnersCode code = ownersCode(table);
        if (code != null && code.owner() == null) {
          answered = answerWithoutQuery(query, facts, code);
        } else {
          answer(new TableAccess(session, code == null ? null : code.owner()), query, facts);
        }
      }
      session.execute("ROLLBACK TO one_table");
      return answered;
    } catch (SQLException e) {
      if (Faults.isTransient(e)) {
        throw e;
      }
      boolean gone = SqlState.UNDEFINED_TABLE.is(e) || SqlState.INVALID_SCHEMA_NAME.is(e);
      String reason = "the publisher cannot read " + table.name() + ": " + Faults.describe(e);
      if (UntranslatableRow.caused(e)) {
        session.execute("ROLLBACK TO one_table");
        reason +=
            ownersCode(table) == null
                ? UntranslatableRow.describe(
                    new TableAccess(session, null), table, request.columns())
                : "";
      }
      transfer.decline(
          reason,
          gone ? null : Condition.COPY_FAILED,
          SqlState.INSUFFICIENT_PRIVILEGE.is(e)
              ? "its role needs SELECT on the table, and BYPASSRLS where row-level security is forced"
              : null);
      return false;
    }
  }

  private boolean decline(String reason) throws IOException {
    transfer.decline(reason, null, null);
    return false;
  }

  // The planner sees indexes that are younger than this session's snapshot.
  private @Nullable OwnersCode ownersCode(TableDefinition table)
      throws SQLException, InterruptedException {
    String role = session.text("SELECT current_user");
    return monitor.ask(now -> OwnersCode.in(now, role, table.id())).stream().findAny().orElse(null);
  }

  private boolean small(Read.OfTable request, Facts facts) {
    return request.columns().isEmpty() || facts.toastBytes() <= heap.suspect();
  }

  private void answer(TableAccess access, TableQuery asked, Facts facts)
      throws SQLException, IOException, InterruptedException {
    TableDefinition table = asked.table();
    Read.OfTable request = asked.request();
    IndexExpressions.load(access, catalog, table);
    if (request instanceof Read.Divide divide) {
      Division division = new TableSurvey(session).divide(access, table, divide.slices());
      transfer.send(new Message.Divided(transfer.transfer(), division), ByteBuffer.allocate(0));
      return;
    }
    TableQuery query =
        new TableQuery(table, request, asked.identities(), session.version(), access.asOwner());
    for (String statement : query.preparation()) {
      session.execute(statement);
    }
    Message.Ranges ranges = query.ranges();
    String select =
        ranges != null && query.checksums() && !ranges.sha256() && !hasMd5()
            ? RangeSql.unknownChecksums(table.name().sql(), ranges)
            : query.select();
    int room = query.checksums() || small(request, facts) ? 0 : largestRow(access, query);
    long estimate = Math.max(0, facts.estimate());
    if (room > 0) {
      heap.bytes().acquire(room);
    }
    try {
      if (query.plain()) {
        sender.send(query.whole(), query.binary(), estimate);
      } else {
        access.query(select, sql -> sender.send("(" + sql + ")", query.binary(), estimate));
      }
      if (request instanceof Read.Rows rows && rows.slice() != null) {
        FaultPoint.reach("publisher.mid-copy");
      }
    } finally {
      heap.bytes().release(room);
    }
  }

  // All that is left to a role that can run no query on the table is to COPY the whole of it.
  private boolean answerWithoutQuery(TableQuery query, Facts facts, OwnersCode code)
      throws SQLException, IOException, InterruptedException {
    TableName name = query.table().name();
    Message.Ranges ranges = query.ranges();
    if (query.hasGenerated()) {
      transfer.decline(
          "the publisher has no safe way to read the generated columns of %s: it %s"
              .formatted(name, code.reason("publisher")),
          Condition.COPY_FAILED,
          OwnersCode.advice("publisher"));
      return false;
    } else if (query.partial()) {
      // The next survey says that it cannot be divided.
      return decline(name + " can only be read whole: it " + code.reason("publisher"));
    }
    // The rows cannot be measured beforehand.
    int room = facts.toastBytes() <= heap.suspect() ? 0 : heap.largest();
    if (room > 0) {
      heap.bytes().acquire(room);
    }
    try {
      if (ranges != null && query.checksums()) {
        sender.sendUnknownChecksums(ranges.count(), sender.count(query.narrowest()));
      } else if (query.request().columns().isEmpty()) {
        sender.sendEmpty(sender.count(query.narrowest()));
      } else {
        sender.send(query.whole(), query.binary(), Math.max(0, facts.estimate()));
      }
    } finally {
      heap.bytes().release(room);
    }
    return true;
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

  // The driver allocates a whole row at once, so one that is too large must be found beforehand.
  // Stored sizes cost nothing to read.
  private int largestRow(TableAccess access, TableQuery query)
      throws SQLException, IOException, InterruptedException {
    TableDefinition table = query.table();
    List<String> columns = query.request().columns();
    UnaryOperator<String> total =
        measure ->
            columns.stream()
                .map(c -> "coalesce(" + measure.formatted(Sql.name(c)) + "::bigint, 0)")
                .collect(joining(" + "));
    List<String> key = table.key().isEmpty() ? List.of("ctid") : table.keyNames();
    List<String> shown =
        query.request() instanceof Read.Changes ? List.of("pgwarren_identity") : key;
    record Large(String key, long size) {}
    Large found =
        access.query(
            "SELECT ROW(%s)::text, %s FROM %s AND %s > %d ORDER BY 2 DESC LIMIT 1"
                .formatted(
                    Sql.names(shown),
                    total.apply("octet_length(concat(%s))"),
                    query.candidates(),
                    total.apply("pg_column_size(%s)"),
                    heap.suspect()),
            sql -> {
              // Not prepared, as the query holds an applier's constants.
              try (Statement statement = session.jdbc().createStatement()) {
                statement.setEscapeProcessing(false);
                ResultSet row = statement.executeQuery(sql);
                return row.next() ? new Large(row.getString(1), row.getLong(2)) : new Large("", 0);
              }
            });
    if (found.size() > heap.largest()) {
      throw Failure.of(
              Condition.ROW_TOO_LARGE, "the publisher cannot send a row of " + table.name())
          .detail(
              "key (%s)=%s: %s"
                  .formatted(
                      String.join(", ", key),
                      found.key(),
                      Image.tooLarge(found.size(), "publisher", heap.heap())));
    }
    return (int) found.size();
  }
}
