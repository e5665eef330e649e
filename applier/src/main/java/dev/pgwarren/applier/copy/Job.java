package dev.pgwarren.applier.copy;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.postgres.session.ReplicationRole;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.process.Worker;
import dev.pgwarren.common.wire.Position;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** Work on a replica session of its own, in the background, while the stream goes on. */
public abstract sealed class Job permits CopyJob, VerifyJob {
  final CopyContext context;
  final List<TableState> tables;
  private final Shutdown cancelled = new Shutdown();
  private @Nullable Worker worker;

  Job(CopyContext context, List<TableState> tables) {
    this.context = context;
    this.tables = tables;
  }

  /** Whether it is still at work. Throws what ended it, if it failed. */
  public boolean running() throws SQLException, IOException, TimeoutException {
    return worker != null && worker.running();
  }

  public void await(Duration limit) throws InterruptedException {
    if (worker != null) {
      worker.join(limit);
    }
  }

  /** A commit that is under way may still land; claiming the replica afresh waits for it. */
  public void cancel() {
    cancelled.request();
  }

  /** The position at which it began, from which the log must be kept. */
  public Position began() {
    return context.state().earliest();
  }

  Session open(String purpose) throws SQLException {
    Session session = context.replica().open(purpose);
    cancelled.onRequest(session::abort);
    ReplicationRole.prepare(session);
    return session;
  }

  void onCancel(Runnable action) {
    cancelled.onRequest(action);
  }

  void start(String name, Worker.Task task) {
    worker = Worker.start(name, task);
    cancelled.onRequest(worker::interrupt);
  }
}
