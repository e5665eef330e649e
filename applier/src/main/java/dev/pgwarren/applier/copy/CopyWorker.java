package dev.pgwarren.applier.copy;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.replica.BulkLoader;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.applier.replica.CopyTarget;
import dev.pgwarren.applier.replica.StagedCopy;
import dev.pgwarren.applier.replica.TableSource;
import dev.pgwarren.applier.replica.TargetException;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.transport.Transfer;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.process.FaultPoint;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.wire.Division;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Does a job's tasks, one after another, with one connection to the replica. It holds a snapshot
 * only while it reads, and for some seconds at most between tasks.
 */
final class CopyWorker {
  private static final Logger LOG = LoggerFactory.getLogger(CopyWorker.class);
  // Vacuum goes on, and other replicas get their turn at the primary's readers.
  private static final Duration SNAPSHOT_AGE = Duration.ofSeconds(10);

  private final CopyJob job;
  private final Job.Context context;
  private final CopyMemory memory;
  private final Slicing slicing;
  private final Ticker age;
  private @Nullable CopyTarget connection;
  private @Nullable Snapshot open;
  // Taken before the open snapshot was asked for.
  private long serial;
  private boolean waited;

  CopyWorker(
      CopyJob job, Slicing slicing, @Nullable CopyTarget connection, @Nullable Snapshot open) {
    this.job = job;
    this.slicing = slicing;
    this.connection = connection;
    this.open = open;
    context = job.context;
    memory = job.memory;
    age = context.link().scheduler().after(SNAPSHOT_AGE);
  }

  /** Does a task or waits a moment, and returns whether there may be more. */
  boolean step() throws IOException, InterruptedException {
    CopyTask task = job.queue.take();
    if (task != null) {
      waited = false;
      if (attempt(task)) {
        job.tellNews();
        return true;
      }
      job.queue.close();
    } else if (!job.queue.exhausted()) {
      // The worker that this one waits for may itself be waiting for a reader.
      if (waited) {
        closeSnapshot();
      }
      waited = true;
      target();
      job.awaitNews();
      return true;
    }
    closeSnapshot();
    job.tellNews();
    if (connection != null) {
      connection.close();
    }
    return false;
  }

  // Returns false if the job must end, for the next to go on.
  private boolean attempt(CopyTask task) throws IOException, InterruptedException {
    try {
      if (task instanceof CopyTask.Tables group) {
        return copy(group.tables(), group.lengthy());
      } else if (task instanceof CopyTask.Finish finish) {
        return finish(finish.large());
      } else if (task instanceof CopyTask.Slice slice) {
        slice(slice);
      } else if (task instanceof CopyTask.Divide divide) {
        divide(divide.large());
      } else {
        compare(((CopyTask.Compare) task).large());
      }
      ((CopyTask.OfLarge) task).large().release();
      return true;
    } catch (Transfer.Interrupted e) {
      job.brokeOff(e);
      return false;
    } catch (TargetException e) {
      if (e.kind() == TargetException.Kind.ROW && task instanceof CopyTask.OfLarge step) {
        long id = step.large().table().id();
        if ((task instanceof CopyTask.Finish && memory.rejecting().add(id))
            || memory.unstaged().add(id)) {
          return false;
        }
      }
      throw e;
    }
  }

  private boolean copy(List<TableState> tables, boolean lengthy)
      throws IOException, InterruptedException {
    CopyTarget target = target();
    Snapshot from = snapshot(!lengthy, lengthy);
    List<BulkLoader.Format> formats = null;
    if (tables.size() > 1) {
      if (from.survey() == null) {
        throw new Transfer.Interrupted("the publisher has been replaced");
      }
      formats = loader().formats(context.selection(), tables, Set.copyOf(memory.rejecting()));
      from.request(tables, formats);
    }
    ConflictHandler conflicts = conflicts();
    long[] rows = new long[tables.size()];
    target.begin();
    for (int i = 0; i < rows.length; i++) {
      TableState table = tables.get(i);
      Consumer<Message.RowsPart> progress =
          part -> {
            memory.progress().received(table.id(), part);
            job.showProgress();
            if (lengthy && part.last()) {
              closeSnapshot();
            }
          };
      TableSource source =
          formats == null
              ? from.table(table.id(), TableSource.Hash.NONE, progress)
              : from.requested(formats.get(i), progress);
      boolean careful = memory.rejecting().contains(table.id());
      try {
        rows[i] = target.copy(context.selection(), table, source, conflicts, careful);
      } catch (TargetException e) {
        boolean first = memory.alone().add(table.id()) && tables.size() > 1;
        if (e.kind() == TargetException.Kind.ROW
            ? memory.rejecting().add(table.id())
            : first && e.kind() == TargetException.Kind.CAPACITY) {
          return false;
        }
        throw e;
      } catch (Failure e) {
        memory.alone().add(table.id());
        throw e;
      }
    }
    for (TableState table : tables) {
      target.saveCopied(table.id(), from.at(), context.token());
    }
    target.commit();
    for (int i = 0; i < rows.length; i++) {
      job.copied(tables.get(i), rows[i], "");
    }
    job.committed(conflicts);
    return true;
  }

  private void divide(LargeTable large) throws IOException, InterruptedException {
    TableState table = large.table();
    TableMapping mapping = context.mapping(table);
    BulkLoader.Contents own = loader().contents(mapping, table);
    Snapshot from = slicingSnapshot(true);
    Division division = from.divide(table.id(), slicing.slices(large.size()));
    StagedCopy copy =
        slicing.plan(mapping, table, large.size(), from.at(), division, own, job.compares(table));
    target().begin();
    loader().create(copy, table);
    loader().commit(context.token());
    large.planned(copy);
    large.dividedIn(job.serial());
    show(large, null);
  }

  private void slice(CopyTask.Slice task) throws IOException, InterruptedException {
    LargeTable large = task.large();
    StagedCopy copy = large.copy();
    Position at = copy.since();
    long rows = 0;
    if (task.step() == StagedCopy.Step.OWN_SUMS) {
      closeSnapshot();
      target().begin();
      loader().subtractOwnSums(copy, large.table(), task.number());
    } else {
      Snapshot from = slicingSnapshot(open != null && large.readableIn(open.at(), serial));
      TableSource source =
          from.slice(
              copy.table(),
              copy.division().slice(task.number(), copy.count(task.step())),
              part -> {
                if (task.step() == StagedCopy.Step.ROWS) {
                  large.arrived(task.number(), part.rows());
                }
                show(large, null);
                FaultPoint.reach("applier.mid-copy");
              });
      at = from.at();
      target().begin();
      if (task.step() == StagedCopy.Step.ROWS) {
        rows = loader().load(copy, context.mapping(large.table()), source);
      } else {
        loader().addPrimarySums(copy, source);
      }
    }
    commit(large, new StagedCopy.Piece(task.step(), task.number(), at, rows));
    show(large, null);
    FaultPoint.reach("applier.after-slice");
  }

  private void compare(LargeTable large) {
    closeSnapshot();
    StagedCopy copy = large.copy();
    int most = Slicing.mostDiffering(requireNonNull(copy.comparison()));
    List<Integer> differing = loader().differing(copy, most + 1);
    StagedCopy next = copy.differing(differing.size() > most ? null : differing);
    target().begin();
    loader().update(copy, next);
    loader().commit(context.token());
    large.planned(next);
  }

  private boolean finish(LargeTable large) throws IOException, InterruptedException {
    StagedCopy copy = large.copy();
    TableState table = large.table();
    TableMapping mapping = context.mapping(table);
    show(large, "catching up");
    Snapshot from = slicingSnapshot(open != null && large.completableIn(open.at()));
    Position at = from.at();
    target().begin();
    boolean told = loader().receiveChanges(copy, mapping, from.changes(table.id(), copy.changes()));
    closeSnapshot();
    if (!told) {
      return startAgain(copy, table, "the primary's log cannot bring it up to date");
    } else if (!job.beginPublishing()) {
      return false;
    }
    try {
      commit(
          large,
          new StagedCopy.Piece(
              StagedCopy.Step.CHANGES, 0, at, loader().applyChanges(copy, mapping)));
      FaultPoint.reach("applier.before-publish");
      show(large, "building indexes");
      ConflictHandler conflicts = conflicts();
      boolean careful = memory.rejecting().contains(table.id());
      if (!loader().publish(copy, context.selection(), table, conflicts, careful)) {
        return startAgain(copy, table, "it was changed on the replica");
      }
      target().saveCopied(table.id(), at, context.token());
      target().commit();
      job.copied(table, large.rows(), copy.comparison() == null ? "" : "; the others were equal");
      job.committed(conflicts);
      return true;
    } finally {
      job.endPublishing();
    }
  }

  private boolean startAgain(StagedCopy copy, TableState table, String reason) {
    loader().discard(copy);
    loader().commit(context.token());
    LOG.info("the copy of {} starts again: {}", table.shape().name(), reason);
    return false;
  }

  private void commit(LargeTable large, StagedCopy.Piece piece) {
    loader().record(large.copy(), piece);
    loader().commit(context.token());
    large.committed(piece);
  }

  private void show(LargeTable large, @Nullable String step) {
    String doing = step == null && large.copy().comparison() != null ? "comparing" : step;
    memory.progress().advanced(large.table().id(), large.fraction(), large.rows(), doing);
    job.showProgress();
  }

  // A publisher of release 0.1.0 would take a request for a slice as one for the whole table.
  private Snapshot slicingSnapshot(boolean reusable) throws IOException, InterruptedException {
    Snapshot snapshot = snapshot(reusable, false);
    if (snapshot.survey() == null) {
      throw new Transfer.Interrupted("the publisher has been replaced");
    }
    return snapshot;
  }

  private Snapshot snapshot(boolean reusable, boolean patient)
      throws IOException, InterruptedException {
    if (!reusable || age.expired()) {
      closeSnapshot();
    }
    if (open == null) {
      serial = job.serial();
      open = job.open(patient);
      age.restart();
    }
    return open;
  }

  private void closeSnapshot() {
    if (open != null) {
      open.close();
      open = null;
    }
  }

  private CopyTarget target() {
    if (connection == null) {
      connection = job.connect("copy");
    }
    return connection;
  }

  private BulkLoader loader() {
    return target().loader().orElseThrow();
  }

  private ConflictHandler conflicts() {
    return new ConflictHandler(target()::setAside, context.conflicts(), "copy rows");
  }
}
