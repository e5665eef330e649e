package dev.pgwarren.applier.flat;

/** The replica cannot hold a value as it is. The message quotes none of it. */
public final class Unfit extends RuntimeException {
  private static final long serialVersionUID = 1L;

  public Unfit(String reason) {
    super(reason, null, false, false);
  }
}
