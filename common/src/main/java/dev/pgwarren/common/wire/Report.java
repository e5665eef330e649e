package dev.pgwarren.common.wire;

import com.fasterxml.jackson.annotation.JsonProperty;
import java.util.Locale;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * How an applier is doing.
 *
 * @param condition the stable name of what stopped it
 * @param conflicts how many of each kind the replica has ever had
 * @param lacking how many of the primary's objects the replica lacks; null if it takes only tables
 * @param pause the pause that it stands still for, or 0; version 0.1.0 cannot pause and sends none
 */
public record Report(
    State state,
    @Nullable String condition,
    @Nullable String reason,
    @Nullable Progress copy,
    Map<String, Long> conflicts,
    @Nullable Long pause,
    @Nullable Integer lacking) {
  public boolean paused() {
    return pause != null && pause != 0;
  }

  public enum State {
    @JsonProperty("starting")
    STARTING,
    /** Some table is being copied, or is catching up after its copy. */
    @JsonProperty("copying")
    COPYING,
    /** Every table is as of the position. */
    @JsonProperty("streaming")
    STREAMING,
    @JsonProperty("stopped")
    STOPPED,
    @JsonProperty("offline")
    OFFLINE;

    public String text() {
      return name().toLowerCase(Locale.ROOT);
    }
  }

  /** {@code rows} and {@code estimate} are those of the table in hand. */
  public record Progress(int tablesDone, int tables, String table, long rows, long estimate) {}
}
