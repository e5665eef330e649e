package dev.pgwarren.publisher.stream;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.access.TableAccess;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.wire.Division;
import dev.pgwarren.common.wire.Image;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Survey;
import dev.pgwarren.publisher.batch.BatchStore;
import dev.pgwarren.publisher.copy.CopyRate;
import dev.pgwarren.publisher.copy.RowRoom;
import dev.pgwarren.publisher.copy.RowSender;
import dev.pgwarren.publisher.copy.Snapshots;
import dev.pgwarren.publisher.copy.TableQuery;
import dev.pgwarren.publisher.plan.Batch;
import dev.pgwarren.publisher.send.Transfer;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Answers a confined applier's requests in one snapshot. Sizes, slice bounds and checksums all come
 * from the shaped rows, like the rows themselves.
 */
final class ShapedSnapshot implements Snapshots.Source {
  private static final Logger LOG = LoggerFactory.getLogger(ShapedSnapshot.class);
  private static final int MOST_CUTS = 1000;
  private static final int LONGEST_CUT = 200;

  private final Upstream upstream;
  private final QuietStreams quiet;
  private final String stream;
  private final Transfer transfer;
  private final RuleFaults faults;
  private final RuleSessions sessions;
  private Streams.@Nullable View view;

  /** Runs queries on a table that is locked. */
  private interface Work<T> {
    T run(TableLocks.Locked locked, ShapedQuery query)
        throws SQLException, IOException, InterruptedException;
  }

  ShapedSnapshot(Upstream upstream, Streams streams, String stream, Transfer transfer) {
    this.upstream = upstream;
    quiet = streams.quiet();
    this.stream = stream;
    this.transfer = transfer;
    faults = new RuleFaults(upstream, streams, transfer);
    sessions = new RuleSessions(upstream.primary(), false);
  }

  // A replica that is to compare there must not be carried past it by the live stream.
  @Override
  public void standsAt(Batch batch) {
    quiet.stopAt(stream, batch);
  }

  @Override
  public Catalog shown(Catalog whole, long version)
      throws SQLException, IOException, InterruptedException {
    Streams.View now = faults.view(stream);
    if (now.shape().version() != version) {
      throw Reason.SCHEMA_CHANGED.refusal();
    }
    view = now;
    return now.shape().history().catalog();
  }

  @Override
  public Survey survey(
      Session session, Survey.Request request, Catalog shown, String history, long rate)
      throws SQLException, IOException, InterruptedException {
    Member member = view().member();
    Map<Long, Survey.Size> sizes = new HashMap<>();
    for (ShapedTable table : view().shape().tables().values()) {
      if (request.tables().contains(table.id())) {
        // A turn to verify has no snapshot yet, and comes too often to count the rows each time.
        Survey.Size size =
            session.inTransaction() ? measure(session, table) : member.sizes().get(table.id());
        size = size == null ? measureAlone(session, table) : size;
        member.sizes().put(table.id(), size);
        sizes.put(table.id(), size);
      }
    }
    List<Position> lost = new ArrayList<>();
    for (Position position : request.positions()) {
      if (position.batch() < member.since()
          || !new BatchStore(session, history).contains(position)) {
        lost.add(position);
      }
    }
    return new Survey(sizes, lost, rate);
  }

  @Override
  public void serve(Session session, Batch at, Catalog shown, CopyRate rate, RowRoom heap)
      throws SQLException, IOException, InterruptedException {
    RowSender sender = new RowSender(session, transfer, rate);
    while (true) {
      Message.Read request = transfer.nextRead();
      sender.beginRequest();
      for (Message.Read next :
          request instanceof Message.Read.Tables all ? all.tables() : List.of(request)) {
        if (!(next instanceof Message.Read.OfTable read)
            || !allowed(shown.table(read.table()), read)) {
          throw Reason.NOT_SHOWN.refusal();
        }
        answer(session, at, read, sender, heap);
      }
    }
  }

  @Override
  public void close() {
    sessions.close();
  }

  private static boolean allowed(@Nullable TableDefinition table, Message.Read.OfTable read) {
    Division.Slice slice = read instanceof Message.Read.Rows rows ? rows.slice() : null;
    return table != null
        && TableQuery.allowed(table, read)
        && (slice == null
            || slice.keys() != null
            || slice.column() == 0
            || table.column(slice.column()).filter(TableQuery::comparable).isPresent());
  }

  private void answer(
      Session session, Batch at, Message.Read.OfTable read, RowSender sender, RowRoom heap)
      throws SQLException, IOException, InterruptedException {
    ShapedTable table = requireNonNull(view().shape().tables().get(read.table()));
    if (read instanceof Message.Read.Divide divide) {
      Division division =
          on(session, table, (locked, query) -> divide(locked.access(), query, divide.slices()));
      transfer.send(new Message.Divided(transfer.transfer(), division), ByteBuffer.allocate(0));
      return;
    }
    Collection<@Nullable String> identities =
        read instanceof Message.Read.Changes changes
            ? ChangedIdentities.upTo(
                at,
                upstream.means(
                    sessions,
                    sessions.log(),
                    null,
                    (batch, shape) -> new RuleSessions.Snapshot(session, at)),
                view(),
                table,
                changes.changed())
            : new ArrayList<@Nullable String>();
    Message.Read.Rows rows = read instanceof Message.Read.Rows asked ? asked : null;
    Message.Ranges ranges = rows == null ? null : rows.ranges();
    boolean checksums = ranges != null && ranges.only() == null;
    on(
        session,
        table,
        (locked, query) -> {
          // A rule often keeps far more rows than the planner expects, and each would be tried on
          // all others.
          if (rows == null
              ? read instanceof Message.Read.Changes
              : rows.slice() != null && table.follow() != null) {
            session.execute("SET LOCAL enable_nestloop = off");
          }
          String select;
          if (ranges != null
              && checksums
              && !ranges.sha256()
              && session.attempt("SELECT md5(''::bytea)") != null) {
            select = query.unknownChecksums(ranges);
          } else if (rows != null) {
            select = query.rows(rows);
          } else {
            select =
                read instanceof Message.Read.Changes changes
                    ? query.changes(changes, identities)
                    : query.rangeEnd((Message.Read.RangeEnd) read);
          }
          boolean small =
              checksums || read.columns().isEmpty() || locked.toastBytes() <= heap.suspect();
          int room =
              small
                  ? 0
                  : largestRow(locked.access(), query, rows == null ? null : rows.slice(), heap);
          if (room > 0) {
            heap.bytes().acquire(room);
          }
          try {
            long estimate =
                view().member().sizes().getOrDefault(table.id(), Survey.Size.UNKNOWN).rows();
            return locked
                .access()
                .query(
                    select,
                    sql -> sender.send("(" + sql + ")", rows != null && rows.binary(), estimate));
          } finally {
            heap.bytes().release(room);
          }
        });
  }

  // The driver allocates a whole row at once, so one that is too large must be found beforehand.
  private static int largestRow(
      TableAccess access, ShapedQuery query, Division.@Nullable Slice slice, RowRoom heap)
      throws SQLException, IOException, InterruptedException {
    long size =
        access
            .query(
                query.largestRow(slice, heap.suspect()),
                sql -> Queries.list(access.session(), sql, row -> row.getLong(1)))
            .get(0);
    if (size > heap.largest()) {
      throw Failure.of(
              Condition.ROW_TOO_LARGE,
              "the publisher cannot send a row of " + query.table().source().name())
          .detail(Image.tooLarge(size, "publisher", heap.heap()));
    }
    return (int) size;
  }

  private static Division divide(TableAccess access, ShapedQuery query, int slices)
      throws SQLException, IOException, InterruptedException {
    ShapedTable table = query.table();
    Column first =
        table.shown().stream()
            .filter(
                column ->
                    table.source().key().indexOf(column.number()) == 0
                        && table.passes(column.name())
                        && TableQuery.comparable(column))
            .findAny()
            .orElse(null);
    List<String> cuts =
        first == null
            ? List.of()
            : access.query(
                query.cuts(first.name(), Math.max(64, Math.min(slices, MOST_CUTS))),
                sql -> Queries.list(access.session(), sql, row -> row.getString(1)));
    return first == null
            || cuts.isEmpty()
            || cuts.stream().anyMatch(cut -> cut.length() > LONGEST_CUT)
        ? new Division("3:3:", 0, 1, 0, List.of())
        : new Division("3:3:", 0, 1, first.number(), cuts);
  }

  private Survey.Size measureAlone(Session session, ShapedTable table)
      throws SQLException, IOException, InterruptedException {
    try (Shutdown.Registration watch = upstream.snapshots().watch(session, transfer)) {
      session.begin();
      return measure(session, table);
    } finally {
      session.rollback();
    }
  }

  private Survey.Size measure(Session session, ShapedTable table)
      throws SQLException, IOException, InterruptedException {
    return on(
        session,
        table,
        (locked, query) ->
            locked
                .access()
                .query(
                    query.size(),
                    sql ->
                        Queries.list(
                            session,
                            sql,
                            row -> new Survey.Size(row.getLong(2), row.getLong(1), 0, true)))
                .get(0));
  }

  private <T> T on(Session session, ShapedTable table, Work<T> work)
      throws SQLException, IOException, InterruptedException {
    Shape shape = view().shape();
    session.execute("SAVEPOINT one_table");
    try {
      TableLocks.Locked locked = TableLocks.take(session, sessions.now(), shape, table.chain());
      RuleSql.bind(session, shape, view().member().values());
      T result = work.run(locked, new ShapedQuery(table, new RuleSql(shape.parameters())));
      session.execute("ROLLBACK TO one_table; RELEASE one_table");
      return result;
    } catch (SQLException e) {
      if (Queries.passing(e)) {
        throw e;
      }
      session.rollback();
      // The rule stops the stream only if it fails by itself, so no request can.
      faults.requireSound(view(), table);
      LOG.warn(
          "stream {}: a request about {} failed: {}",
          stream,
          table.source().name(),
          Faults.describe(e));
      throw Reason.FAILED.refusal();
    }
  }

  private Streams.View view() {
    return requireNonNull(view);
  }
}
