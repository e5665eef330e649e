package dev.pgwarren.applier.copy;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.applier.replica.ReplicaTarget;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.transport.PublisherLink;
import dev.pgwarren.common.process.Shutdown;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import org.jspecify.annotations.Nullable;

/**
 * Work on a replica connection of its own, a table at a time, in the background while the stream
 * goes on.
 */
abstract sealed class Job permits CopyJob, VerifyJob {
  /**
   * What a job works with. The catalog stays as it is for the job's tables, or the job is
   * cancelled.
   *
   * @param token what the job must show to commit
   */
  record Context(
      ReplicaTarget target,
      PublisherLink link,
      String token,
      ReplicaState state,
      Selection selection,
      ConflictHandler.Policy conflicts) {}

  final Context context;
  final List<TableState> tables;
  private final Shutdown ended = new Shutdown();
  private final BlockingQueue<Boolean> ending = new ArrayBlockingQueue<>(1);
  private volatile @Nullable Throwable failure;
  private volatile boolean cancelled;
  private volatile boolean finished;
  private Runnable interrupt = () -> {};

  Job(Context context, List<TableState> tables) {
    this.context = context;
    this.tables = tables;
  }

  /** Does the next piece of work, and returns whether there is more. */
  abstract boolean step() throws IOException, InterruptedException;

  final void start(String name) {
    interrupt = context.link().scheduler().start(name, this::advance);
  }

  final boolean finished() {
    return finished;
  }

  final void await(long millis) throws InterruptedException {
    context.link().scheduler().poll(ending, millis);
  }

  /** Throws what ended it, if it failed. */
  final void rethrow() throws IOException {
    if (failure instanceof IOException e) {
      throw e;
    } else if (failure instanceof RuntimeException e) {
      throw e;
    } else if (failure instanceof Error e) {
      throw e;
    }
  }

  /** A commit that is under way may still land; claiming the replica afresh waits for it. */
  final void cancel() {
    cancelled = true;
    interrupt.run();
    ended.request();
  }

  /** The replica connection and the snapshot last until the job ends or is cancelled. */
  final ReplicaTarget connect(String purpose) {
    ReplicaTarget target = context.target().openAnother(purpose);
    ended.onRequest(
        () -> {
          if (cancelled) {
            target.abort();
          } else {
            target.close();
          }
        });
    return target;
  }

  final Snapshot openSnapshot(Duration patience) throws IOException, InterruptedException {
    ReplicaState state = context.state();
    Snapshot snapshot =
        Snapshot.open(
            context.link(),
            state.position().history(),
            state.checkpoint().catalogVersion(),
            patience);
    ended.onRequest(snapshot::close);
    return snapshot;
  }

  final TableMapping mapping(TableState table) {
    return requireNonNull(context.selection().get(table.id()));
  }

  private boolean advance() {
    try {
      if (step()) {
        return true;
      }
    } catch (IOException | InterruptedException | RuntimeException | Error e) {
      failure = e;
    }
    ended.request();
    finished = true;
    ending.offer(true);
    return false;
  }
}
