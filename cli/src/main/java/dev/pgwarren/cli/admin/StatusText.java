package dev.pgwarren.cli.admin;

import static java.util.Objects.requireNonNullElse;

import dev.pgwarren.cli.report.Amounts;
import dev.pgwarren.common.text.Plural;
import dev.pgwarren.publisher.admin.PrimaryStatus;
import dev.pgwarren.publisher.stream.StreamStore;
import dev.pgwarren.publisher.wal.Slot;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;

/** A status for people. */
final class StatusText {
  private StatusText() {}

  static String of(DatabaseStatus status) {
    PrimaryStatus primary = status.primary();
    RelayStatus relay = status.relay();
    String stream = primary == null ? "" : of(primary).stripTrailing() + "\n\n";
    return stream + (relay == null ? "" : of(relay));
  }

  private static String of(RelayStatus status) {
    List<RelayStatus.RouteStatus> routes = status.routes();
    if (routes == null || routes.isEmpty()) {
      return Objects.requireNonNullElse(status.routesProblem(), "no route is registered");
    }
    int width =
        routes.stream()
            .mapToInt(route -> route.name().length())
            .reduce("ROUTE".length(), Math::max);
    String row = "%-" + width + "s  %-6s  %-8s  %11s  %9s  %11s  %12s\n";
    StringBuilder text =
        new StringBuilder(
            row.formatted(
                "ROUTE", "KIND", "STATE", "BACKLOG", "LAG", "TO SNAPSHOT", "DEAD LETTERS"));
    for (RelayStatus.RouteStatus route : routes) {
      text.append(
          row.formatted(
              route.name(),
              route.kind(),
              route.state(),
              Amounts.count(route.backlog()),
              Amounts.seconds(route.lagSeconds()),
              Amounts.count(route.snapshotTables()),
              Amounts.count(route.deadLetters())));
    }
    return text.toString();
  }

  // An entry's streams can be thousands, and share their problem.
  private static String streams(List<StreamStore.StreamStatus> streams) {
    Map<String, List<String>> byProblem = new TreeMap<>();
    streams.forEach(
        one ->
            byProblem
                .computeIfAbsent(
                    requireNonNullElse(one.problem(), ""), problem -> new ArrayList<>())
                .add(one.name()));
    StringBuilder text = new StringBuilder();
    byProblem.forEach(
        (problem, names) ->
            text.append(problem.isEmpty() ? "further streams: " : "not served: ")
                .append(Plural.some(names, 8))
                .append('\n')
                .append(problem.indent(2)));
    return text.toString();
  }

  private static String of(PrimaryStatus status) {
    StringBuilder text =
        new StringBuilder(
            status.stream() == null
                ? "capture is installed, and nothing has been published yet"
                : "stream %s: %s, batch %s"
                    .formatted(
                        status.stream(), Amounts.count(status.tables(), "table"), status.batch()));
    text.append(status.fenced() ? ", fenced against writes\n" : "\n");
    text.append("publisher: ")
        .append(status.publisher() ? "running\n" : "not running, so replicas cannot report\n");
    if (status.problem() != null) {
      text.append(status.problem().indent(2));
    }
    if (status.twoPrimaries() != null) {
      text.append("two_primaries: ").append(status.twoPrimaries()).append('\n');
    }
    status.uncaptured().forEach(table -> text.append(table.text()).append('\n'));
    text.append(streams(status.streams()));
    Slot.Usage slot = status.slot();
    if (slot != null) {
      text.append("slot ").append(slot.name()).append(": ").append(Amounts.slot(slot)).append('\n');
    }
    text.append("log: ").append(Amounts.bytes(status.logBytes()));
    text.append(status.heldBy() == null ? "" : ", held back by " + status.heldBy()).append("\n\n");
    if (status.replicas().isEmpty()) {
      return text
          + "no replica has joined"
          + (status.stream() == null
              ? ""
              : "; an applier needs the publisher's broker and --stream " + status.stream());
    }
    int width =
        status.replicas().stream()
            .mapToInt(replica -> replica.name().length())
            .reduce("REPLICA".length(), Math::max);
    String row = "%-" + width + "s  %-9s  %10s  %9s  %11s  %9s  %s\n";
    text.append(
        row.formatted(
            "REPLICA", "STATE", "BATCH", "LAG", "CHANGES", "CONFLICTS", "LAST FOUND EQUAL"));
    for (PrimaryStatus.ReplicaStatus replica : status.replicas()) {
      text.append(
          row.formatted(
              replica.name(),
              replica.state(),
              Objects.toString(replica.batch(), "-"),
              Amounts.seconds(replica.lagSeconds()),
              Amounts.count(replica.lagChanges()),
              Amounts.count(replica.conflictCount()),
              Objects.toString(replica.lastEqualAt(), "-")));
      if (replica.copy() != null) {
        text.append(Amounts.progress(replica.copy()).indent(2));
      }
      if (replica.explanation() != null) {
        text.append(replica.explanation().indent(2));
      }
    }
    return text.toString();
  }
}
