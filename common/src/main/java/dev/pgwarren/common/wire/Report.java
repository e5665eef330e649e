package dev.pgwarren.common.wire;

import com.fasterxml.jackson.annotation.JsonProperty;
import dev.pgwarren.common.text.Figures;
import java.util.List;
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
 * @param verification null from a release that does not verify by itself
 */
public record Report(
    State state,
    @Nullable String condition,
    @Nullable String reason,
    @Nullable Progress copy,
    Map<String, Long> conflicts,
    @Nullable Long pause,
    @Nullable Integer lacking,
    @Nullable Verification verification) {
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

  /**
   * What the applier's own comparisons have found.
   *
   * @param equalAt when the replica was last found equal, in milliseconds since 1970
   * @param differing how many tables differ
   * @param differences the first few of those
   * @param unverified how many tables it does not, or cannot, compare
   * @param reasons why, for the first few of those
   */
  public record Verification(
      @Nullable Long equalAt,
      int differing,
      List<Difference> differences,
      int unverified,
      List<Unverified> reasons) {
    public static final Verification NONE = new Verification(null, 0, List.of(), 0, List.of());
  }

  /** The rows in which a table differs, with a few of their keys. */
  public record Difference(
      String table, long missing, long extra, long changed, List<String> samples) {
    public String text() {
      return String.format(
          Locale.ROOT,
          "%s: %,d changed, %,d missing, %,d extra, such as %s",
          table,
          changed,
          missing,
          extra,
          String.join(", ", samples));
    }
  }

  public record Unverified(String table, String reason) {}

  /**
   * How far a whole copy has come. Bytes are those of the tables on the primary's disk; they are 0
   * where either end is of release 0.1.0.
   *
   * @param table the largest of those in hand, which {@code rows} and {@code estimate} are about
   * @param rate bytes a second, lately
   * @param step what is being done to that table, if its rows are not being copied
   */
  public record Progress(
      int tablesDone,
      int tables,
      String table,
      long rows,
      long estimate,
      long bytesDone,
      long bytes,
      long rate,
      @Nullable Long secondsLeft,
      @Nullable String step) {
    /** From 0 to 1, by the best measure that it has. */
    public double fraction() {
      double inHand = estimate > 0 ? Math.min(1, (double) rows / estimate) : 0;
      return Math.min(
          1, bytes > 0 ? (double) bytesDone / bytes : (tablesDone + inHand) / Math.max(1, tables));
    }

    /** The end of a line about the table in hand, which says the rest. */
    public String totals() {
      return (step == null ? "" : ", " + step)
          + (bytes == 0 ? "" : "; " + Figures.bytes(bytesDone) + " of " + Figures.bytes(bytes))
          + (rate == 0 ? "" : ", " + Figures.bytes(rate) + "/s")
          + (secondsLeft == null ? "" : ", " + Figures.seconds((double) secondsLeft) + " left");
    }
  }
}
