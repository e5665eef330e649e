package dev.pgwarren.cli.operate;

import dev.pgwarren.common.wire.Report;
import dev.pgwarren.publisher.operate.PrimaryStatus;
import java.util.Objects;

/** A status for people. */
final class StatusText {
  private StatusText() {}

  static String of(PrimaryStatus status) {
    StringBuilder text = new StringBuilder();
    text.append(
        "stream %s: %d tables, batch %d%s%n"
            .formatted(
                status.stream(),
                status.tables(),
                status.batch(),
                status.fenced() ? ", fenced against writes" : ""));
    text.append("publisher: ").append(status.publisher() ? "running" : "not running").append('\n');
    if (status.problem() != null) {
      text.append(status.problem().indent(2));
    }
    text.append(
        "log: %.1f MB%s%n%n"
            .formatted(
                status.logBytes() / 1048576.0,
                status.heldBy() == null ? "" : ", held back by " + status.heldBy()));
    if (status.replicas().isEmpty()) {
      return text + "no replica has joined";
    }
    int width =
        Math.max(
            7,
            status.replicas().stream()
                .mapToInt(replica -> replica.name().length())
                .max()
                .orElse(0));
    String row = "%-" + width + "s  %-9s  %10s  %9s  %11s  %9s%n";
    text.append(row.formatted("REPLICA", "STATE", "BATCH", "LAG", "CHANGES", "CONFLICTS"));
    for (PrimaryStatus.ReplicaStatus replica : status.replicas()) {
      text.append(
          row.formatted(
              replica.name(),
              replica.state(),
              Objects.toString(replica.batch(), "-"),
              "%.1f s".formatted(replica.lagSeconds()),
              replica.lagChanges(),
              replica.conflicts().values().stream().mapToLong(Long::longValue).sum()));
      Report.Progress copy = replica.copy();
      if (copy != null) {
        text.append(
            "  copying %s: %,d of about %,d rows (table %d of %d)%n"
                .formatted(
                    copy.table(),
                    copy.rows(),
                    Math.max(copy.rows(), copy.estimate()),
                    copy.tablesDone() + 1,
                    copy.tables()));
      }
      if (replica.state().equals("expired")) {
        text.append("  the log passed max-log-size, so it will be copied afresh\n");
      }
      if (replica.reason() != null) {
        text.append(replica.reason().indent(2));
      }
    }
    return text.toString();
  }
}
