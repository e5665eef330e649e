package dev.pgwarren.publisher.maintenance;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.publisher.registry.Registry;
import io.prometheus.metrics.core.metrics.Gauge;
import java.sql.SQLException;
import java.time.Duration;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Frees the log that every replica has passed, and caps what an absent one can hold back. */
final class Retention {
  private static final Logger LOG = LoggerFactory.getLogger(Retention.class);
  private static final Gauge SIZE =
      Gauge.builder().name("pgwarren_log_bytes").help("Size of the change log").register();

  // A promoted primary keeps its first batch for a while, for the replicas that it has not met.
  private static final String PASSED =
      """
      SELECT least(?, (SELECT min(needs) FROM pgwarren.replica),
        (SELECT 0 FROM pgwarren.installation WHERE promoted_at > now() - interval '1 h' AND NOT ?))
      """;
  // A replica that is working its way through a backlog or a copy is never let go.
  private static final String LET_GO =
      """
      UPDATE pgwarren.replica SET needs = NULL
      WHERE needs = (SELECT min(needs) FROM pgwarren.replica) AND needs < ?
        AND (state IN ('offline', 'stopped', 'paused') OR ? AND %s
          OR state <> 'copying' AND moved_at < now() - interval '1 h')
      RETURNING name
      """
          .formatted(Registry.ABSENT);

  private final Session session;
  private final long maxLogSize;
  // Every replica looks absent until it has had the time to find a new publisher.
  private final Ticker settled = Ticker.after(Duration.ofSeconds(15));

  Retention(Session session, long maxLogSize) {
    this.session = session;
    this.maxLogSize = maxLogSize;
  }

  void clean(long newest) throws SQLException {
    long size = session.number("SELECT pgwarren.log_size()");
    SIZE.set((double) size);
    session.transaction(
        () -> {
          boolean over =
              size > maxLogSize
                  && session.holds(
                      // Each row of the log costs about 100 bytes beyond its images.
                      """
                      SELECT sum(bytes + 100 * changes) > ? FROM pgwarren.batch
                      WHERE number > (SELECT coalesce(min(needs), 0) FROM pgwarren.replica)
                      """,
                      maxLogSize / 2);
          if (over) {
            for (String name : session.texts(LET_GO, newest, settled.expired())) {
              LOG.warn(
                  "the log has passed max-log-size ({} bytes), so it is no longer kept for replica {},"
                      + " which will be copied afresh",
                  maxLogSize,
                  name);
            }
          }
          session.update("SELECT pgwarren.clean_log(?)", session.number(PASSED, newest, over));
        });
  }
}
