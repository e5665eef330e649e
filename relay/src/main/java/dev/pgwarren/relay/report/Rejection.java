package dev.pgwarren.relay.report;

/** Why a payload is given up on. The reason is the same in logs, counters and dead letters. */
public final class Rejection extends Exception {
  private static final long serialVersionUID = 1L;

  private final String reason;

  public Rejection(String reason, String error) {
    super(error, null, false, false);
    this.reason = reason;
  }

  public String reason() {
    return reason;
  }

  public String error() {
    return String.valueOf(getMessage());
  }
}
