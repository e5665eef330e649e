package dev.pgwarren.applier.transport;

import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.common.wire.Report;
import java.io.IOException;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** Tells the publisher where the replica is: each second, and soon after any news. */
public final class StatusReporter {
  private static final long SOONEST_MS = 100;

  private final PublisherLink link;
  private final Object sending = new Object();
  private Message.@Nullable Status status;
  private boolean news;

  public StatusReporter(PublisherLink link) {
    this.link = link;
  }

  public synchronized void report(Message.Status next) {
    if (!next.equals(status)) {
      status = next;
      news = true;
      notifyAll();
    }
  }

  /** Changes the last report's state, and sends it at once. */
  public void announce(Report.State state, @Nullable Failure cause) throws IOException {
    synchronized (this) {
      Message.Status last = status;
      if (last != null) {
        status =
            new Message.Status(
                last.identity(),
                last.position(),
                last.needs(),
                last.formerHistory(),
                new Report(
                    state,
                    cause == null ? null : cause.condition().text(),
                    cause == null ? null : cause.text(),
                    null,
                    last.report().conflicts(),
                    last.report().pause(),
                    last.report().lacking(),
                    last.report().verification()));
      }
    }
    send();
  }

  /**
   * Answers an order. The report goes first, so that a command that hears of the outcome sees its
   * effect.
   */
  public void answer(String history, long order, Outcome outcome) throws IOException {
    send();
    link.send(history, new Message.Done(order, outcome));
  }

  /** Sends reports until it is interrupted. */
  public void run() throws IOException, InterruptedException {
    // The publisher may be starting just now too.
    Ticker starting = Ticker.after(Duration.ofSeconds(2));
    while (true) {
      synchronized (this) {
        if (!news) {
          wait(!link.acks().fresh().isEmpty() ? 900 : starting.expired() ? 200 : 1);
        }
        news = false;
      }
      send();
      Thread.sleep(starting.expired() ? SOONEST_MS : SOONEST_MS / 4);
    }
  }

  /** Sends the last report. */
  public void send() throws IOException {
    synchronized (sending) {
      Message.Status now;
      synchronized (this) {
        now = status;
      }
      if (now != null) {
        link.send("", now);
      }
    }
  }
}
