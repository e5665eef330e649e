package dev.pgwarren.applier.transport;

import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.common.wire.Report;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Tells the publisher where the replica is: each second, and soon after any news. */
public final class StatusReporter {
  private static final long SOONEST_MS = 100;

  private final BrokerLink link;
  // By history and order id. Only the follower's thread uses it.
  private final Map<String, Outcome> outcomes = new HashMap<>();
  private final Ticker repeat = new Ticker(Duration.ofSeconds(2));
  private final Object sending = new Object();
  private Message.@Nullable Status status;
  private boolean news;

  public StatusReporter(BrokerLink link) {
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
                    last.report().conflicts()));
      }
    }
    send();
  }

  /** The orders in a publisher's word that are still to be carried out. */
  public List<Order> open(AckTracker.Word word) throws IOException {
    List<Order> open = new ArrayList<>();
    for (Order order : word.ack().orders()) {
      Outcome outcome = outcomes.get(word.history() + order.id());
      if (outcome == null) {
        open.add(order);
      } else if (repeat.due()) {
        link.send(word.history(), new Message.Done(order.id(), outcome));
      }
    }
    return open;
  }

  /** The report goes first, so that a command that hears of the outcome sees its effect. */
  public void done(String history, Order order, Outcome outcome) throws IOException {
    outcomes.put(history + order.id(), outcome);
    send();
    link.send(history, new Message.Done(order.id(), outcome));
  }

  public void run() throws IOException, InterruptedException {
    while (true) {
      synchronized (this) {
        if (!news) {
          wait(link.publishers().fresh().isEmpty() ? 200 : 900);
        }
        news = false;
      }
      send();
      Thread.sleep(SOONEST_MS);
    }
  }

  private void send() throws IOException {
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
