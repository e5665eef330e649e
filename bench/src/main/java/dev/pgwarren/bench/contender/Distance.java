package dev.pgwarren.bench.contender;

import java.time.Duration;
import java.util.List;

/**
 * How far pgwarren's appliers are from the broker, and what they are told for that.
 *
 * @param delay in each direction
 */
public record Distance(Duration delay, List<String> flags) {
  public static final Distance NONE = new Distance(Duration.ZERO, List.of());
}
