package dev.pgwarren.publisher.stream;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Context;
import dev.pgwarren.publisher.batch.BatchCutter;
import dev.pgwarren.publisher.batch.RecentBatches;
import dev.pgwarren.publisher.copy.Snapshots;
import dev.pgwarren.publisher.registry.ControlState;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * What the streams use of the publisher around them.
 *
 * @param recent the cutter's. To ask the cutter for them waits out a cut, which thousands of
 *     reports a second cannot afford
 */
public record Upstream(
    Database primary,
    BatchCutter cutter,
    RecentBatches recent,
    Snapshots snapshots,
    Supplier<ControlState> state,
    Context context) {
  /**
   * @param log a session to read the log on
   */
  Pass.Means means(RuleSessions sessions, Session log, @Nullable Tap tap) {
    return means(sessions, log, tap, (batch, shape) -> sessions.snapshot(cutter, batch, shape));
  }

  Pass.Means means(
      RuleSessions sessions, Session log, @Nullable Tap tap, Pass.SnapshotSource source) {
    return new Pass.Means(
        sessions, new Changes(log, recent(), tap, context.heap()), source, context.heap() / 32);
  }
}
