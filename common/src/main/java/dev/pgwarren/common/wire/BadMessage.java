package dev.pgwarren.common.wire;

import dev.pgwarren.common.json.Json;

/** A message that is refused. Nothing is lost by that: what it stood for is sent again. */
public final class BadMessage extends RuntimeException {
  private static final long serialVersionUID = 1L;

  private final String condition;

  private BadMessage(String condition, String reason) {
    super(reason);
    this.condition = condition;
  }

  public static BadMessage malformed(String reason) {
    return new BadMessage("malformed", reason);
  }

  public static BadMessage foreign(String history) {
    return new BadMessage("foreign", "it comes from another primary, " + Json.write(history));
  }

  static BadMessage newer(int format) {
    return new BadMessage(
        "newer_format", "it has format " + format + ", which needs a newer pgwarren");
  }

  public String condition() {
    return condition;
  }
}
