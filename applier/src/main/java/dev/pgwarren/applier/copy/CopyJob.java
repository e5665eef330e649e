package dev.pgwarren.applier.copy;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.applier.replica.ReplicaTarget;
import dev.pgwarren.applier.replica.TableSource;
import dev.pgwarren.applier.replica.TargetException;
import dev.pgwarren.applier.transport.Transfer;
import dev.pgwarren.common.process.FaultPoint;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.text.Plural;
import dev.pgwarren.common.wire.Report;
import io.prometheus.metrics.core.metrics.Counter;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Copies tables from one snapshot. Each commits together with its state, so a crash loses only the
 * table in hand, and readers see its old rows until then.
 */
final class CopyJob extends Job {
  private static final Logger LOG = LoggerFactory.getLogger(CopyJob.class);
  private static final Counter ROWS =
      Counter.builder()
          .name("pgwarren_copied_rows_total")
          .help("Rows received in copies")
          .register();
  // A copy may be hours in, and outwaits a broker's alarm.
  private static final Duration PATIENCE = Duration.ofMinutes(10);

  private final Set<Long> rejecting;
  private final ProgressLine line = new ProgressLine();
  private final AtomicLong skipped = new AtomicLong();
  private volatile Report.@Nullable Progress progress;
  private @Nullable Snapshot snapshot;
  private @Nullable ReplicaTarget target;
  private int done;

  /** {@code rejecting} lasts between jobs: the tables whose bulk load failed on a row. */
  CopyJob(Context context, List<TableState> tables, Set<Long> rejecting) {
    super(context, tables);
    this.rejecting = rejecting;
  }

  Report.@Nullable Progress progress() {
    return progress;
  }

  /** The rows that it has set aside. */
  long skipped() {
    return skipped.get();
  }

  @Override
  boolean step() throws IOException, InterruptedException {
    try {
      if (snapshot == null || target == null) {
        target = connect("copy");
        snapshot = openSnapshot(PATIENCE);
        LOG.info(
            "copying {} as of batch {}", Plural.of(tables.size(), "table"), snapshot.at().batch());
        return true;
      }
      return copy(target, snapshot, tables.get(done)) && ++done < tables.size();
    } catch (Transfer.Interrupted e) {
      LOG.info("the copy broke off, and will go on from a new snapshot: {}", e.getMessage());
      return false;
    }
  }

  private boolean copy(ReplicaTarget into, Snapshot from, TableState table)
      throws IOException, InterruptedException {
    TableName name = table.shape().name();
    TableSource source =
        from.table(
            mapping(table),
            TableSource.Hash.NONE,
            part -> {
              Report.Progress now =
                  new Report.Progress(
                      done, tables.size(), name.toString(), part.rows(), part.estimate());
              progress = now;
              line.show(now);
            });
    ConflictHandler conflicts =
        new ConflictHandler(into::setAside, context.conflicts(), "copy rows");
    long rows;
    into.begin();
    try {
      rows =
          into.copy(context.selection(), table, source, conflicts, rejecting.contains(table.id()));
    } catch (TargetException e) {
      if (e.kind() == TargetException.Kind.ROW && rejecting.add(table.id())) {
        return false;
      }
      throw e;
    } finally {
      line.clear();
    }
    into.saveCopied(table.id(), from.at(), context.token());
    into.commit();
    rejecting.remove(table.id());
    conflicts.committed();
    skipped.addAndGet(conflicts.skipped());
    ROWS.inc(rows);
    LOG.info(
        "copied {}: {} (table {} of {})", name, Plural.of(rows, "row"), done + 1, tables.size());
    FaultPoint.reach("applier.after-table");
    return true;
  }
}
