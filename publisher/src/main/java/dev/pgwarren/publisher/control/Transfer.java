package dev.pgwarren.publisher.control;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.process.Worker;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.publisher.send.MessageSink;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.time.Duration;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One applier's request, served by a thread and a session of its own at that applier's pace. */
final class Transfer implements MessageSink {
  private static final Logger LOG = LoggerFactory.getLogger(Transfer.class);

  interface Job {
    void run(Session session, Transfer transfer)
        throws SQLException, IOException, InterruptedException;
  }

  /** Publishes to the applier's direct queue. */
  interface Post {
    void send(Message message, ByteBuffer payload) throws IOException;
  }

  private final long id;
  private final Post post;
  private final Shutdown cancelled = new Shutdown();
  private final BlockingQueue<Message.Read> reads = new LinkedBlockingQueue<>();
  private int window = Message.WINDOW;
  private long patience = Long.MAX_VALUE;
  private int sent;
  private int credited;

  private volatile @Nullable String brokenOff;
  private volatile boolean idle;
  private volatile boolean over;

  Transfer(long id, Post post) {
    this.id = id;
    this.post = post;
  }

  /** Before it starts: how many parts it may be ahead, and how long it waits for the applier. */
  void limit(int parts, Duration wait) {
    window = parts;
    patience = wait.toNanos();
  }

  void start(Database primary, String purpose, Job job) {
    start(primary, purpose, new Semaphore(1), job);
  }

  /** It takes one of the turns before it connects. */
  void start(Database primary, String purpose, Semaphore turns, Job job) {
    Worker.start(
        purpose,
        () -> {
          try (Shutdown.Registration stop =
              cancelled.onRequest(Thread.currentThread()::interrupt)) {
            turns.acquire();
            try {
              serve(primary, purpose, job);
            } finally {
              turns.release();
            }
          } finally {
            end();
          }
        });
  }

  // The applier would also find out from the next acknowledgement, a second later.
  private void end() throws IOException {
    over = true;
    String reason = brokenOff;
    if (reason != null) {
      Thread.interrupted();
      decline(reason, null, null);
    }
  }

  private void serve(Database primary, String purpose, Job job)
      throws IOException, InterruptedException {
    try (Session session = primary.open(purpose)) {
      cancelled.onRequest(session::abort);
      job.run(session, this);
    } catch (Failure e) {
      LOG.error("{}", e.text());
      decline(e.text(), e.condition(), null);
    } catch (SQLException e) {
      if (!cancelled.requested()) {
        LOG.warn("a {} failed: {}", purpose, Faults.describe(e));
        decline(Faults.describe(e), Faults.isTransient(e) ? null : Condition.DATABASE_ERROR, null);
      }
    } catch (RuntimeException e) {
      if (!cancelled.requested() && !Faults.isTransient(e)) {
        LOG.error("a {} failed", purpose, e);
      }
    }
  }

  @Override
  public long transfer() {
    return id;
  }

  @Override
  public void send(Message message, ByteBuffer payload) throws IOException, InterruptedException {
    synchronized (this) {
      for (long began = System.nanoTime(); sent - credited >= window; ) {
        long left = patience - (System.nanoTime() - began);
        if (left <= 0) {
          throw stalled();
        }
        idle = true;
        TimeUnit.NANOSECONDS.timedWait(this, left);
      }
      idle = false;
      sent++;
    }
    post.send(message, payload);
  }

  void decline(String reason, @Nullable Condition condition, @Nullable String hint)
      throws IOException {
    String name = condition == null ? null : condition.text();
    post.send(new Message.Declined(id, reason, name, hint), ByteBuffer.allocate(0));
  }

  synchronized void credit(int parts) {
    credited = Math.max(credited, parts);
    notifyAll();
  }

  void request(Message.Read read) {
    reads.add(read);
  }

  Message.Read nextRead() throws InterruptedException {
    idle = true;
    Message.Read read = reads.poll(patience, TimeUnit.NANOSECONDS);
    idle = false;
    if (read == null) {
      throw stalled();
    }
    return read;
  }

  private InterruptedException stalled() {
    brokenOff = "it stood still, and gave up its snapshot";
    return new InterruptedException();
  }

  /** Whether it has sent all that it may, and waits for the applier. */
  boolean idle() {
    return idle;
  }

  /** Cancels it, and tells the applier why. */
  void breakOff(String reason) {
    brokenOff = reason;
    cancel();
  }

  boolean over() {
    return over;
  }

  void cancel() {
    cancelled.request();
  }
}
