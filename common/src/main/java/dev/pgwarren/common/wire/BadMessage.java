package dev.pgwarren.common.wire;

import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.json.Json;

/** A message that is refused. Nothing is lost by that: what it stood for is sent again. */
public final class BadMessage extends RuntimeException {
  private static final long serialVersionUID = 1L;

  private final Condition condition;

  private BadMessage(Condition condition, String reason) {
    super(reason);
    this.condition = condition;
  }

  public static BadMessage malformed(String reason) {
    return new BadMessage(Condition.MALFORMED, reason);
  }

  public static BadMessage foreign(String history) {
    return new BadMessage(
        Condition.FOREIGN, "it comes from another primary, " + Json.write(history));
  }

  static BadMessage newer(int format) {
    return new BadMessage(
        Condition.NEWER_FORMAT, "it has format " + format + ", which needs a newer pgwarren");
  }

  public Condition condition() {
    return condition;
  }
}
