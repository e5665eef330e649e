package dev.pgwarren.relay.feed;

import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.relay.report.Rejection;
import dev.pgwarren.relay.report.RouteReport;
import dev.pgwarren.relay.report.Throttle;
import dev.pgwarren.relay.route.Route;
import java.time.Duration;
import java.util.HashSet;
import java.util.Set;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Says what a feed cannot send, and what it sends again. */
final class FeedReport {
  private static final Logger LOG = LoggerFactory.getLogger(FeedReport.class);

  private final Route route;
  private final RouteReport counts;
  private final Health health;
  private final Throttle warnings = new Throttle(1, Duration.ofSeconds(30));
  private final Set<String> leftOut = new HashSet<>();

  FeedReport(Route route, RouteReport counts, Health health) {
    this.route = route;
    this.counts = counts;
    this.health = health;
  }

  void unreadable(long rel, String why) {
    String problem = route.label() + " cannot read " + why;
    health.failing(part(rel), problem);
    if (warnings.allows(part(rel))) {
      LOG.warn("{}", problem);
    }
  }

  void readable(long rel) {
    health.working(part(rel));
  }

  void rejected(TableName name) {
    counts.rejected(new Rejection("unreadable_row", "a row of " + name + " cannot be sent"));
  }

  void sendingAgain(TableName name) {
    LOG.info("{} starts {} afresh for its consumers", route.label(), name);
  }

  /** For a feed without snapshots. */
  void missed(TableName name) {
    if (warnings.allows("missed " + name)) {
      LOG.warn(
          "{} may have missed changes of {}\n  hint: to send its rows: SELECT pgwarren.resend_table({}, {});",
          route.label(),
          name,
          Sql.literal(route.name()),
          Sql.literal(name.toString()));
    }
  }

  void rowTriggers(TableName name) {
    LOG.warn(
        "{}: a statement on {} was not logged, as when it stops at a row limit; the table gets row triggers",
        route.label(),
        name);
  }

  void leftOut(TableName name, RowLayout layout) {
    for (RowLayout.Column column : layout.columns()) {
      if (!column.isSent() && leftOut.add(name + "." + column.name())) {
        LOG.warn(
            "{} leaves out the column {} of {}, as Debezium does with the type {}",
            route.label(),
            Sql.name(column.name()),
            name,
            column.type());
      }
    }
  }

  private String part(long rel) {
    return route.label() + ", table " + rel;
  }
}
