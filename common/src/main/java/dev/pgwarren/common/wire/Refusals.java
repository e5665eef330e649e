package dev.pgwarren.common.wire;

import io.prometheus.metrics.core.metrics.Counter;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Counts refused messages, and logs them without flooding the log. */
public final class Refusals {
  private static final Logger LOG = LoggerFactory.getLogger(Refusals.class);
  private static final Counter REFUSED =
      Counter.builder()
          .name("pgwarren_refused_messages_total")
          .help("Messages that were malformed, foreign or of a newer format")
          .labelNames("reason")
          .register();

  private Refusals() {}

  public static void count(BadMessage refused) {
    REFUSED.labelValues(refused.condition().text()).inc();
    long count = REFUSED.labelValues(refused.condition().text()).getLongValue();
    if (Long.bitCount(count) == 1) {
      LOG.warn(
          "refused a message ({}, {} so far): {}",
          refused.condition(),
          count,
          refused.getMessage());
    }
  }
}
