package dev.pgwarren.applier.other.flat;

/** The replica cannot hold a value as it is. The message quotes none of it. */
public final class UnrepresentableValueException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  public UnrepresentableValueException(String reason) {
    super(reason, null, false, false);
  }
}
