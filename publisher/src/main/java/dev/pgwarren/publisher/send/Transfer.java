package dev.pgwarren.publisher.send;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.process.Worker;
import dev.pgwarren.common.wire.Message;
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
public final class Transfer implements MessageSink {
  private static final Logger LOG = LoggerFactory.getLogger(Transfer.class);

  public interface Job {
    void run(Session session, Transfer transfer)
        throws SQLException, IOException, InterruptedException;
  }

  /** Ends a job, and declines its request for a reason that needs no word in the log. */
  public static final class Refusal extends RuntimeException {
    private static final long serialVersionUID = 1L;

    private final @Nullable Condition condition;

    public Refusal(String reason, @Nullable Condition condition) {
      super(reason);
      this.condition = condition;
    }
  }

  /** Publishes to the applier's direct queue. */
  public interface Post {
    void send(Message message, ByteBuffer payload) throws IOException;
  }

  /** Says when a transfer may connect. */
  public interface Gate {
    void enter() throws InterruptedException;

    /** {@code idle} is the nanoseconds for which it has waited, and left the primary alone. */
    void leave(long idle);

    static Gate of(Semaphore turns) {
      return new Gate() {
        @Override
        public void enter() throws InterruptedException {
          turns.acquire();
        }

        @Override
        public void leave(long idle) {
          turns.release();
        }
      };
    }
  }

  /** Sees what a transfer is asked for, and what it sends. */
  public interface Meter {
    void requested(Message.Read read);

    /** Returns the nanoseconds to wait first. */
    long sending(int bytes);
  }

  private final long id;
  private final Post post;
  private final Shutdown cancelled = new Shutdown();
  private final BlockingQueue<Message.Read> reads = new LinkedBlockingQueue<>();
  private int window = Message.WINDOW;
  private long patience = Long.MAX_VALUE;
  private @Nullable Meter meter;
  private long waited;
  private int sent;
  private int credited;

  private volatile @Nullable String brokenOff;
  private volatile boolean idle;
  private volatile boolean over;

  public Transfer(long id, Post post) {
    this.id = id;
    this.post = post;
  }

  /** From its own thread. */
  public void meter(Meter next) {
    meter = next;
  }

  /**
   * Before it starts, or from its own thread: how many parts it may be ahead, and how long it waits
   * for the applier.
   */
  public void limit(int parts, Duration wait) {
    window = parts;
    patience = wait.toNanos();
  }

  public void start(Database primary, String purpose, Job job) {
    start(primary, purpose, Gate.of(new Semaphore(1)), job);
  }

  public void start(Database primary, String purpose, Gate gate, Job job) {
    Worker.start(
        purpose,
        () -> {
          try (Shutdown.Registration stop =
              cancelled.onRequest(Thread.currentThread()::interrupt)) {
            gate.enter();
            try {
              serve(primary, purpose, job);
            } finally {
              gate.leave(waited);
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
    } catch (Refusal e) {
      decline(String.valueOf(e.getMessage()), e.condition, null);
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
    long since = System.nanoTime();
    try {
      TimeUnit.NANOSECONDS.sleep(meter == null ? 0 : meter.sending(payload.remaining()));
      awaitCredit();
    } finally {
      waited += System.nanoTime() - since;
    }
    post.send(message, payload);
  }

  private synchronized void awaitCredit() throws InterruptedException {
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

  public void decline(String reason, @Nullable Condition condition, @Nullable String hint)
      throws IOException {
    String name = condition == null ? null : condition.text();
    post.send(new Message.Declined(id, reason, name, hint), ByteBuffer.allocate(0));
  }

  /** Takes the applier's credit, or its next request. */
  public synchronized void take(Message message) {
    if (message instanceof Message.Credit credit) {
      credited = Math.max(credited, credit.parts());
      notifyAll();
    } else {
      reads.add((Message.Read) message);
    }
  }

  public Message.Read nextRead() throws InterruptedException {
    idle = true;
    long since = System.nanoTime();
    Message.Read read;
    try {
      read = reads.poll(patience, TimeUnit.NANOSECONDS);
    } finally {
      waited += System.nanoTime() - since;
    }
    idle = false;
    if (read == null) {
      throw stalled();
    } else if (meter != null) {
      meter.requested(read);
    }
    return read;
  }

  private InterruptedException stalled() {
    brokenOff = "it stood still, and gave up its snapshot";
    return new InterruptedException();
  }

  /** Whether it has sent all that it may, and waits for the applier. */
  public boolean idle() {
    return idle;
  }

  /** Cancels it, and tells the applier why. */
  public void breakOff(String reason) {
    brokenOff = reason;
    cancel();
  }

  public boolean over() {
    return over;
  }

  public void cancel() {
    cancelled.request();
  }
}
