package dev.pgwarren.common.process;

import java.time.Duration;

/** Lengthens a loop's rest once nothing has happened for a while, since waking is all it costs. */
public final class Drowse {
  /** The quiet that it takes. */
  public static final int AFTER_MS = 10_000;

  /** The rest from then on. */
  public static final int REST_MS = 1000;

  private final Ticker awake = Ticker.after(Duration.ofMillis(AFTER_MS));

  /** Something has happened. */
  public void stir() {
    awake.restart();
  }

  public int restMillis(int whileAwake) {
    return awake.expired() ? REST_MS : whileAwake;
  }
}
