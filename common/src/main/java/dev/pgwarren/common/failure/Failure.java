package dev.pgwarren.common.failure;

import org.jspecify.annotations.Nullable;

/** An error for the user to read: a fact, a detail and a hint, under one stable condition name. */
public final class Failure extends RuntimeException {
  private static final long serialVersionUID = 1L;

  private final Condition condition;
  private final String fact;
  private final @Nullable String detail;
  private final @Nullable String hint;

  private Failure(
      Condition condition, String fact, @Nullable String detail, @Nullable String hint) {
    super(
        fact
            + (detail == null ? "" : "\n  " + detail.replace("\n", "\n  "))
            + (hint == null ? "" : "\n  hint: " + hint.replace("\n", "\n    ")));
    this.condition = condition;
    this.fact = fact;
    this.detail = detail;
    this.hint = hint;
  }

  public static Failure of(Condition condition, String fact) {
    return new Failure(condition, fact, null, null);
  }

  /** The command line or the config is wrong. */
  public static Failure usage(String fact) {
    return of(Condition.USAGE, fact);
  }

  public Failure detail(@Nullable String text) {
    return new Failure(condition, fact, text, hint);
  }

  public Failure hint(@Nullable String text) {
    return new Failure(condition, fact, detail, text);
  }

  public Condition condition() {
    return condition;
  }

  public int exitCode() {
    return condition == Condition.USAGE ? 2 : 1;
  }

  /** The fact, then the detail and the hint on indented lines. */
  public String text() {
    return String.valueOf(getMessage());
  }
}
