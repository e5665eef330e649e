package dev.pgwarren.applier.apply;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.copy.CopyScheduler;
import dev.pgwarren.applier.plan.PublisherAck;
import dev.pgwarren.applier.transport.Scheduler;
import dev.pgwarren.applier.transport.StatusReporter;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Outcome;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** What has become of a publisher's orders. It repeats each until it has the answer. */
final class OrderLog implements CopyScheduler.Results {
  private final StatusReporter reporter;
  private final Ticker repeat;
  private final String skippedRowTable;
  private final Map<Long, Outcome> answers = new HashMap<>();
  private final Set<Long> unsent = new LinkedHashSet<>();
  private String history = "";
  private @Nullable Order skip;
  private long skipped;

  OrderLog(StatusReporter reporter, Scheduler scheduler, String skippedRowTable) {
    this.skippedRowTable = skippedRowTable;
    this.reporter = reporter;
    repeat = scheduler.every(Duration.ofSeconds(2));
  }

  /** The orders that are still to be carried out. A second skip waits for the first. */
  List<Order> open(PublisherAck source) {
    if (!source.history().equals(history)) {
      history = source.history();
      answers.clear();
      unsent.clear();
      skip = null;
    }
    List<Order> open = new ArrayList<>();
    for (Order order : source.ack().orders()) {
      if (!answers.containsKey(order.id())) {
        if (skip == null || order.kind() != Order.Kind.SKIP) {
          open.add(order);
        }
      } else if (repeat.due()) {
        unsent.add(order.id());
      }
    }
    return open;
  }

  @Override
  public void answer(Order order, Outcome outcome) {
    answers.put(
        order.id(),
        order.kind() == Order.Kind.REPAIR ? outcome.withRowsKeptIn(skippedRowTable) : outcome);
    unsent.add(order.id());
  }

  void sendAnswers() throws IOException {
    for (long order : unsent) {
      reporter.answer(history, order, requireNonNull(answers.get(order)));
    }
    unsent.clear();
  }

  void startSkip(Order order) {
    skip = order;
    skipped = 0;
  }

  boolean skipping() {
    return skip != null;
  }

  @Override
  public void setAside(long rows) {
    skipped += rows;
  }

  /** Ends a skip: the replica has resumed at this batch or, given a cause, has stopped again. */
  void endSkip(long batch, @Nullable Failure cause) {
    if (skip != null) {
      answer(
          skip,
          cause == null
              ? Outcome.ofSkip(batch, skipped, skippedRowTable)
              : Outcome.failed("the replica is still stopped: " + cause.text()));
      skip = null;
    }
  }
}
