package dev.pgwarren.cli.admin;

import dev.pgwarren.cli.config.Flags;
import dev.pgwarren.cli.yaml.Node;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.wire.Report;
import dev.pgwarren.publisher.admin.PrimaryStatus;
import dev.pgwarren.publisher.admin.ReplicaChoice;
import dev.pgwarren.publisher.admin.Replicas;
import java.io.PrintWriter;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Help.Ansi;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/** {@code pgwarren status}. */
@Command(
    name = "status",
    description =
        "Show each replica's state and lag, the log's size, the publisher, and the routes.",
    footer = {
      "  pgwarren status --primary postgres://warren@db1/shop",
      "  pgwarren status --max-lag 30s --json",
      "  pgwarren status --watch"
    })
public final class StatusCommand implements Callable<Integer> {
  private static final String CLEAR_SCREEN = "\033[H\033[2J";

  @Mixin final OnPrimary on = new OnPrimary();
  @Mixin final Flags.OneStream stream = new Flags.OneStream();
  @Spec CommandSpec command = CommandSpec.create();

  @Option(
      names = "--max-lag",
      paramLabel = "DURATION",
      description =
          "Exit 1 unless a publisher runs, and the replicas stream within this lag with no known"
              + " difference. With only a relay: unless every route is served within this lag.")
  @Nullable String maxLag;

  @Option(names = "--watch", description = "Refresh each second.")
  boolean watch;

  @Override
  public Integer call() throws SQLException, InterruptedException {
    Node limit = on.settings().layers().get("max-lag");
    Duration lag = limit.duration(Duration.ZERO);
    if (watch && maxLag != null) {
      throw Failure.usage("--max-lag sets the exit code, and --watch does not exit")
          .hint("use one of them");
    }
    ReplicaChoice choice = on.settings().choices().choice();
    DatabaseStatus status;
    try (Session session = on.open()) {
      if (choice.name() != null) {
        new Replicas(session).names(choice);
      }
      status = DatabaseStatus.read(session, choice);
    }
    PrimaryStatus primary = status.primary();
    if (choice.stream() != null
        && primary != null
        && !choice.stream().equals(primary.stream())
        && primary.streams().isEmpty()) {
      throw Failure.usage("this primary has no stream " + choice.stream())
          .hint("without --stream, status shows them all");
    }
    show(status, StatusText.of(status));
    if (watch) {
      watch(choice);
    } else if (limit.isPresent() && !alarms(status, lag).isEmpty()) {
      throw Failure.of(Condition.LAGGING, String.join("; ", alarms(status, lag)));
    }
    return 0;
  }

  // Outlasts a restart of the primary, and ends when nothing reads the output any more.
  private void watch(ReplicaChoice choice) throws SQLException, InterruptedException {
    Database primary = on.settings().primary();
    while (pause()) {
      try (Session session = primary.open("status")) {
        do {
          DatabaseStatus status = DatabaseStatus.read(session, choice);
          show(status, StatusText.of(status));
        } while (pause());
      } catch (SQLException e) {
        if (!Faults.isTransient(e)) {
          throw e;
        }
        show(Map.of("error", Faults.describe(e)), Faults.describe(e));
      }
    }
  }

  private boolean pause() throws InterruptedException {
    if (command.commandLine().getOut().checkError()) {
      return false;
    }
    Thread.sleep(1000);
    return true;
  }

  private void show(Object data, String text) {
    PrintWriter out = command.commandLine().getOut();
    if (watch && !on.output().json()) {
      out.print(Ansi.AUTO.enabled() ? CLEAR_SCREEN : "\n");
    }
    on.output().print(data, () -> text);
  }

  // Where there is a stream, its monitors do not hear of the routes.
  private static List<String> alarms(DatabaseStatus status, Duration limit) {
    PrimaryStatus primary = status.primary();
    return primary != null
        ? alarms(primary, limit)
        : Objects.requireNonNull(status.relay()).alarms(limit);
  }

  private static List<String> alarms(PrimaryStatus status, Duration limit) {
    List<String> alarms = new ArrayList<>();
    if (!status.publisher()) {
      alarms.add("no publisher is running");
    }
    if (status.problem() != null) {
      alarms.add(status.problem());
    }
    if (status.twoPrimaries() != null) {
      alarms.add("two_primaries: " + status.twoPrimaries());
    }
    status.uncaptured().forEach(table -> alarms.add(table.table() + " is not captured"));
    status.streams().stream()
        .filter(one -> one.problem() != null)
        .forEach(one -> alarms.add("stream " + one.name() + " is not served"));
    if (status.replicas().isEmpty()) {
      alarms.add("no replica has joined");
    }
    for (PrimaryStatus.ReplicaStatus replica : status.replicas()) {
      if (!replica.state().equals("streaming")) {
        alarms.add(replica.name() + " is " + replica.state());
      } else if (replica.lagSeconds() * 1000 > limit.toMillis()) {
        alarms.add(replica.name() + " is " + replica.lagSeconds() + " s behind");
      }
      if (replica.differingTables() > 0) {
        List<String> tables = replica.differences().stream().map(Report.Difference::table).toList();
        alarms.add(replica.name() + " differs from the primary in " + String.join(", ", tables));
      }
    }
    return alarms;
  }
}
