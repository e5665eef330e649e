package dev.pgwarren.applier.copy;

import dev.pgwarren.common.process.StatusLine;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.text.Plural;
import dev.pgwarren.common.wire.Report;
import java.time.Duration;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Shows a copy's progress: as a bar on a terminal, and elsewhere as a log line now and then. */
final class ProgressLine {
  private static final Logger LOG = LoggerFactory.getLogger(ProgressLine.class);
  private static final int WIDTH = 24;

  private final boolean terminal = StatusLine.available();
  private final Ticker due =
      terminal ? new Ticker(Duration.ofMillis(100)) : Ticker.after(Duration.ofSeconds(1));
  private int lines;
  private boolean cleared;

  synchronized void show(Supplier<Report.@Nullable Progress> source) {
    Report.Progress progress = cleared || !due.expired() ? null : source.get();
    if (progress == null) {
      return;
    }
    due.restart();
    // Every second at first, and every ten in a long copy.
    if (!terminal && ++lines > 5 && lines % 10 != 0) {
      return;
    }
    long total = Math.max(progress.estimate(), progress.rows());
    String text =
        "%s: %,d %s%s (table %d of %d)%s"
            .formatted(
                progress.table().replaceAll("\\p{Cntrl}", "?"),
                progress.rows(),
                Plural.noun(progress.rows(), "row"),
                progress.estimate() > 0 ? ", " + 100 * progress.rows() / total + "%" : "",
                progress.tablesDone() + 1,
                progress.tables(),
                progress.totals());
    if (terminal) {
      int filled = (int) (WIDTH * progress.fraction());
      StatusLine.show("[%s%s] %s".formatted("#".repeat(filled), "-".repeat(WIDTH - filled), text));
    } else {
      LOG.info("copying {}", text);
    }
  }

  /** For good. */
  synchronized void clear() {
    cleared = true;
    StatusLine.clear();
  }
}
