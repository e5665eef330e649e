package dev.pgwarren.applier.replica;

import org.jspecify.annotations.Nullable;

/** An error of the replica's database, classed by what the applier can do about it. */
public final class TargetException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  public enum Kind {
    /** A new connection may succeed. */
    TRANSIENT,
    /** Some row is at fault, and a careful attempt can name it. */
    ROW,
    /** The transaction touches too many tables, and a smaller one may succeed. */
    CAPACITY,
    PERMANENT
  }

  private final Kind kind;

  /** The message quotes no row. */
  public TargetException(Kind kind, String message, @Nullable Throwable cause) {
    super(message, cause);
    this.kind = kind;
  }

  public Kind kind() {
    return kind;
  }
}
