package dev.pgwarren.publisher.maintenance;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Context;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.publisher.capture.Capture;
import dev.pgwarren.publisher.capture.InstallationStore;
import dev.pgwarren.publisher.plan.Installation;
import dev.pgwarren.publisher.plan.Registration;
import dev.pgwarren.publisher.plan.RetentionPlanner;
import dev.pgwarren.publisher.registry.Registry;
import io.prometheus.metrics.core.metrics.Gauge;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Frees the log, and lets replicas go, as {@link RetentionPlanner} says. */
public final class Retention {
  private static final Logger LOG = LoggerFactory.getLogger(Retention.class);

  // Each row of the log costs about 100 bytes beyond its images, and each batch 200.
  private static final String LOG_FACTS =
      """
      SELECT bytes, CASE WHEN bytes > ? THEN (
          SELECT sum(b.bytes + 100 * changes + 200) FROM pgwarren.batch b
          WHERE number > (SELECT coalesce(min(needs), 0) FROM pgwarren.replica)) END,
        extract(epoch FROM now() - promoted_at)::bigint
      FROM pgwarren.installation, LATERAL (SELECT pgwarren.log_size() + pg_total_relation_size('pgwarren.batch') + ? OFFSET 0) size (bytes)
      """;

  private final Session session;
  private final long maxLogSize;
  private final Gauge size;
  private final Ticker settled;
  private final SlotLimit slot;

  Retention(Session session, long maxLogSize, Context context) {
    this.session = session;
    this.maxLogSize = maxLogSize;
    size = context.metrics().gauge("pgwarren_log_bytes", "Size of the change log");
    slot = new SlotLimit(session, maxLogSize, context);
    settled = Ticker.after(context.timings().settling());
  }

  /**
   * For a publisher that has ended before it came to this. It does nothing if another has taken
   * over, and keeps the publisher's lock until the session ends.
   */
  public static void cleanAfter(Session session, long maxLogSize, Context context)
      throws SQLException {
    for (Ticker patience = Ticker.after(Duration.ofSeconds(1));
        !InstallationStore.tryLead(session); ) {
      if (patience.expired() || !context.shutdown().sleep(Duration.ofMillis(20))) {
        return;
      }
    }
    Retention retention = new Retention(session, maxLogSize, context);
    long newest = session.number("SELECT max(number) FROM pgwarren.batch");
    // The first round moves the writers off their segment, and the second can free it.
    for (int round = 0; round < 2; round++) {
      retention.clean(InstallationStore.read(session), newest);
    }
  }

  void clean(Installation installation, long newest) throws SQLException {
    List<Registration> replicas = Registry.all(session);
    RetentionPlanner.Facts facts =
        session.one(
            LOG_FACTS,
            row ->
                new RetentionPlanner.Facts(
                    installation,
                    newest,
                    row.getLong(1),
                    row.getLong(2),
                    replicas,
                    row.getString(3) == null ? null : Duration.ofSeconds(row.getLong(3)),
                    settled.expired()),
            maxLogSize,
            slot.enforce());
    size.set((double) facts.bytes());
    RetentionPlanner.Cleaning cleaning = RetentionPlanner.next(facts, maxLogSize);
    if (cleaning != null) {
      session.transaction(
          () -> {
            for (Registration replica : cleaning.letGo()) {
              letGo(replica);
            }
            Capture.on(session).free(cleaning.passed());
          });
    }
  }

  private void letGo(Registration replica) throws SQLException {
    session.update("UPDATE pgwarren.replica SET needs = NULL WHERE name = ?", replica.name());
    LOG.warn(
        "the log has passed max-log-size ({} bytes), so it is no longer kept for replica {},"
            + " whose tables will be compared with the primary's, or copied again",
        maxLogSize,
        replica.name());
  }
}
