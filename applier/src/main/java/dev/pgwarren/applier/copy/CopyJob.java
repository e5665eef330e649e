package dev.pgwarren.applier.copy;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.postgres.schema.PostgresSchema;
import dev.pgwarren.applier.postgres.write.ConflictHandler;
import dev.pgwarren.applier.postgres.write.TargetTable;
import dev.pgwarren.applier.transport.Transfer;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.FaultPoint;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.text.Plural;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Report;
import io.prometheus.metrics.core.metrics.Counter;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Copies tables from one snapshot, which is also a batch boundary.
 *
 * <pre>
 * NEEDS_COPY --(this job commits the rows)--> COPIED as of N --(the follower reaches N, or replays
 * from N up to its position)--> READY
 * </pre>
 *
 * <p>Each table commits together with its state, so a crash loses only the table in hand, and
 * readers see its old rows until then. The stream ignores a table until it is copied. If the stream
 * has gone past N by then, the publisher still has the log from N, because the applier reports the
 * position at which the job began for as long as the job runs.
 */
public final class CopyJob extends Job {
  private static final Logger LOG = LoggerFactory.getLogger(CopyJob.class);
  private static final Counter ROWS =
      Counter.builder()
          .name("pgwarren_copied_rows_total")
          .help("Rows received in copies")
          .register();

  // A copy may be hours in, and outwaits a broker's alarm.
  private static final Duration PATIENCE = Duration.ofMinutes(10);

  private final Set<Long> rejecting;
  private final AtomicLong skipped = new AtomicLong();
  private volatile Report.@Nullable Progress progress;

  /** {@code rejecting} lasts between jobs: the tables whose COPY failed on a row. */
  public CopyJob(CopyContext context, List<TableState> tables, Set<Long> rejecting) {
    super(context, tables);
    this.rejecting = rejecting;
    start("copy", this::run);
  }

  public Report.@Nullable Progress progress() {
    return progress;
  }

  /** The rows that it has set aside. */
  public long skipped() {
    return skipped.get();
  }

  private void run() throws SQLException, IOException, InterruptedException {
    try (Transfer snapshot = context.openSnapshot(PATIENCE);
        Session session = open("copy");
        ProgressLine line = new ProgressLine()) {
      session.execute("SET maintenance_work_mem = '256MB'");
      Position at = ((Message.Opened) snapshot.next(Message.Opened.class).message()).at();
      LOG.info("copying {} as of batch {}", Plural.of(tables.size(), "table"), at.batch());
      for (int done = 0; done < tables.size(); done++) {
        if (!copy(session, snapshot, at, done, line)) {
          return;
        }
      }
    } catch (Transfer.Interrupted e) {
      LOG.info("the copy broke off, and will go on from a new snapshot: {}", e.getMessage());
    }
  }

  private boolean copy(Session session, Transfer snapshot, Position at, int done, ProgressLine line)
      throws SQLException, IOException, InterruptedException {
    TableState table = tables.get(done);
    TableName name = table.shape().name();
    Consumer<Message.RowsPart> advance =
        part -> {
          Report.Progress now =
              new Report.Progress(
                  done, tables.size(), name.toString(), part.rows(), part.estimate());
          progress = now;
          line.show(now);
        };
    TableLoader loader = new TableLoader(session, snapshot, context.choice(table), table, advance);
    TargetTable target = TargetTable.read(session, table, true);
    ConflictHandler incidents = new ConflictHandler(session, context.incidents(), "copy rows");
    session.begin();
    // Not TRUNCATE, which would block readers and hide the old rows from them.
    session.execute("DELETE FROM ONLY " + name.sql());
    long rows;
    if (loader.direct(target) && !rejecting.contains(table.id())) {
      try {
        rows = loader.copy(target, null);
      } catch (SQLException e) {
        if (!ConflictHandler.blamesRow(e)) {
          throw e;
        }
        rejecting.add(table.id());
        return false;
      }
    } else {
      rows = loader.insert(target, incidents);
    }
    PostgresSchema.afterLoad(session, context.schema(), context.selection(), table);
    session.execute("ANALYZE " + name.sql());
    context.markCopied(session, table, at);
    session.commit();
    rejecting.remove(table.id());
    incidents.committed();
    skipped.addAndGet(incidents.skipped());
    ROWS.inc(rows);
    line.clear();
    LOG.info(
        "copied {}: {} (table {} of {})", name, Plural.of(rows, "row"), done + 1, tables.size());
    FaultPoint.reach("applier.after-table");
    return true;
  }
}
