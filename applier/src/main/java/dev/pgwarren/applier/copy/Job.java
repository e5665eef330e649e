package dev.pgwarren.applier.copy;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.applier.replica.CopyTarget;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.transport.PublisherLink;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.process.Worker;
import dev.pgwarren.common.wire.Survey;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** Work on replica connections of its own, in the background while the stream goes on. */
abstract sealed class Job permits CopyJob, RangeJob, VerifyJob {
  /**
   * What a job works with. The catalog stays as it is for the job's tables, or the job is
   * cancelled.
   *
   * @param token what the job must show to commit
   */
  record Context(
      CopyTarget target,
      PublisherLink link,
      String token,
      ReplicaState state,
      Selection selection,
      ConflictHandler.Policy conflicts) {
    TableMapping mapping(TableState table) {
      return requireNonNull(selection.get(table.id()));
    }
  }

  interface Step {
    /** Does the next piece of work, and returns whether there is more. */
    boolean run() throws IOException, InterruptedException;
  }

  final Context context;
  final List<TableState> tables;
  private final Shutdown ended = new Shutdown();
  private final BlockingQueue<Boolean> ending = new ArrayBlockingQueue<>(1);
  private final AtomicInteger running = new AtomicInteger();
  private final CompletableFuture<Boolean> outcome = new CompletableFuture<>();

  Job(Context context, List<TableState> tables) {
    this.context = context;
    this.tables = tables;
  }

  /** Adds a thread. The job has finished once all have ended, or one has failed. */
  final void start(String name, Step step) {
    running.incrementAndGet();
    ended.onRequest(context.link().scheduler().start(name, () -> advance(step)));
  }

  final boolean finished() {
    return outcome.isDone();
  }

  final void await(long millis) throws InterruptedException {
    context.link().scheduler().poll(ending, millis);
  }

  /** Throws what ended it, if it failed. */
  final void rethrow() throws IOException {
    Worker.rethrow(outcome, IOException.class);
  }

  /**
   * Ends its threads, connections and snapshots. A commit that is under way may still land;
   * claiming the replica afresh waits for it.
   */
  final void cancel() {
    ended.request();
  }

  final void onEnd(Runnable action) {
    ended.onRequest(action);
  }

  /** The connection lasts until it is closed, or the job is cancelled. */
  final CopyTarget connect(String purpose) {
    CopyTarget target = context.target().openAnother(purpose);
    ended.onRequest(target::abort);
    return target;
  }

  /** So does the snapshot. Without a survey, it is for a comparison. */
  final Snapshot openSnapshot(Duration patience, Survey.@Nullable Request survey)
      throws IOException, InterruptedException {
    ReplicaState state = context.state();
    return Snapshot.open(
            context.link(),
            state.position().history(),
            state.checkpoint().catalogVersion(),
            patience,
            survey)
        .until(ended);
  }

  private boolean advance(Step step) {
    try {
      if (!ended.requested() && step.run()) {
        return true;
      }
      if (running.decrementAndGet() == 0) {
        outcome.complete(true);
      }
    } catch (IOException | InterruptedException | RuntimeException | Error e) {
      outcome.completeExceptionally(e);
    }
    if (outcome.isDone()) {
      ending.offer(true);
    }
    return false;
  }
}
