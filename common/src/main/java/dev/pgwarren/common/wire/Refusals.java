package dev.pgwarren.common.wire;

import dev.pgwarren.common.process.Metrics;
import io.prometheus.metrics.core.metrics.Counter;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Counts refused messages, and logs them without flooding the log. */
public final class Refusals {
  private static final Logger LOG = LoggerFactory.getLogger(Refusals.class);

  private final Counter counter;

  public Refusals(Metrics metrics) {
    counter =
        metrics.counter(
            "pgwarren_refused_messages_total",
            "Messages that were malformed, foreign or of a newer format",
            "reason");
  }

  public void count(BadMessage refused) {
    counter.labelValues(refused.condition().text()).inc();
    long count = counter.labelValues(refused.condition().text()).getLongValue();
    if (Long.bitCount(count) == 1) {
      LOG.warn(
          "refused a message ({}, {} so far): {}",
          refused.condition(),
          count,
          refused.getMessage());
    }
  }
}
