package dev.pgwarren.cli.admin;

import static java.util.Objects.requireNonNullElse;
import static java.util.stream.Collectors.joining;

import dev.pgwarren.cli.config.Flags;
import dev.pgwarren.cli.report.Amounts;
import dev.pgwarren.cli.report.Confirmation;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.common.text.Plural;
import dev.pgwarren.common.transport.Peer;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.publisher.admin.CaptureAdmin;
import dev.pgwarren.publisher.admin.Deadline;
import dev.pgwarren.publisher.admin.Replicas;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code pgwarren verify}. */
@Command(
    name = "verify",
    description =
        "Compare replicas with the primary while writes go on, and exit 1 if they differ.",
    footer = {
      "  pgwarren verify --primary postgres://warren@db1/shop",
      "  pgwarren verify --name standby --tables public.orders --repair",
      "  pgwarren verify --name standby --schema"
    })
public final class VerifyCommand implements Callable<Integer> {
  @Mixin final OnPrimary on = new OnPrimary();
  @Mixin final Flags.OneStream stream = new Flags.OneStream();
  @Mixin final Flags.Tables tables = new Flags.Tables();
  @Mixin final Timeout timeout = new Timeout();
  @Mixin final Confirmation confirmation = new Confirmation();

  @Option(
      names = "--repair",
      description =
          "Send the rows that differ, keep those that they replace, and exit 0 once they are fixed.")
  boolean repair;

  @Option(names = "--schema", description = "Compare the objects of the schema, and not the rows.")
  boolean schema;

  /** {@code equal} is what was found, before any repair. */
  record Verified(boolean equal, List<ReplicaResult> replicas) {}

  record ReplicaResult(
      String name,
      long batch,
      @Nullable String error,
      List<Outcome.Comparison> tables,
      boolean stranded,
      List<String> notCompared,
      @Nullable String keptIn) {
    boolean equal() {
      return error == null && tables.stream().noneMatch(Outcome.Comparison::differs);
    }
  }

  @Override
  public Integer call() throws SQLException {
    TablePatterns patterns = on.settings().tables();
    if (schema) {
      return schema(patterns);
    }
    List<ReplicaResult> results = new ArrayList<>();
    try (Session session = on.open()) {
      Replicas replicas = new Replicas(session);
      List<String> names = replicas.names(on.settings().choices().choice());
      new CaptureAdmin(session).tables(patterns);
      if (repair) {
        confirmation.confirmOnTerminal(
            "Rows that differ on "
                + String.join(", ", names)
                + " will be replaced by the primary's.");
      }
      Deadline deadline = timeout.start(on.settings(), Duration.ZERO);
      Order.Kind kind = repair ? Order.Kind.REPAIR : Order.Kind.VERIFY;
      List<Long> orders = new ArrayList<>();
      for (String name : names) {
        int turn = results.size();
        while (orders.size() < turn + together(names, turn)) {
          orders.add(replicas.order(kind, names.get(orders.size()), patterns));
        }
        Outcome outcome;
        try {
          outcome = replicas.outcome(orders.get(turn), name, deadline);
        } catch (Failure e) {
          outcome = Outcome.failed(e.text());
        }
        // Among several replicas, one that takes none of these tables has nothing that could
        // differ.
        String error =
            outcome.error() == null && outcome.tables().isEmpty() && names.size() == 1
                ? "it takes none of these tables"
                : outcome.error();
        results.add(
            new ReplicaResult(
                name,
                outcome.batch(),
                error,
                outcome.tables(),
                outcome.notCompared() != null,
                requireNonNullElse(outcome.notCompared(), List.of()),
                outcome.keptIn()));
      }
    }
    boolean equal = results.stream().allMatch(ReplicaResult::equal);
    on.output()
        .print(
            new Verified(equal, results),
            () -> results.stream().map(VerifyCommand::text).collect(joining()));
    return equal || (repair && results.stream().allMatch(result -> result.error() == null)) ? 0 : 1;
  }

  // Further streams come by the hundred, and most of one's turn goes to passing the order on.
  private static long together(List<String> names, int first) {
    return Math.max(
        1, names.stream().skip(first).limit(16).takeWhile(n -> Peer.streamOf(n) != null).count());
  }

  private int schema(TablePatterns patterns) throws SQLException {
    if (repair || !patterns.isAll()) {
      throw Failure.usage("--schema goes with neither --repair nor --tables")
          .hint("it compares every object, and an applier repairs those by itself");
    }
    try (Session session = on.open()) {
      Replicas replicas = new Replicas(session);
      // A further stream carries no objects besides its tables.
      List<String> names =
          replicas.names(on.settings().choices().choice()).stream()
              .filter(name -> Peer.streamOf(name) == null)
              .toList();
      if (names.isEmpty()) {
        throw Failure.usage("--schema compares only replicas of the main stream");
      }
      SchemaVerification found =
          SchemaVerification.run(replicas, names, timeout.start(on.settings(), Duration.ZERO));
      on.output().print(found, found::text);
      return found.equal() ? 0 : 1;
    }
  }

  private static String text(ReplicaResult result) {
    if (result.error() != null) {
      return result.name() + ": not compared\n" + result.error().indent(2);
    }
    long rows = result.tables().stream().mapToLong(Outcome.Comparison::rows).sum();
    StringBuilder text =
        new StringBuilder(
            "%s: %s at batch %d (%s, %s)%n"
                .formatted(
                    result.name(),
                    result.equal() ? "equal" : "differs",
                    result.batch(),
                    Plural.of(result.tables().size(), "table"),
                    Amounts.count(rows, "row")));
    for (Outcome.Comparison table : result.tables()) {
      if (table.differs()) {
        text.append(
            "  %s: %,d changed, %,d missing, %,d extra%s%n    such as %s%n"
                .formatted(
                    table.table(),
                    table.changed(),
                    table.missing(),
                    table.extra(),
                    table.repaired()
                        ? "; repaired by sending %,d of %s"
                            .formatted(table.sent(), Amounts.count(table.rows(), "row"))
                        : "",
                    String.join(", ", table.samples())));
      }
    }
    result.notCompared().forEach(table -> text.append("  not compared: " + table + "\n"));
    if (result.stranded()) {
      text.append(
          "  it is stranded and stays as it is; what the primary has written since its promotion differs too\n");
    }
    long replaced =
        result.tables().stream()
            .filter(Outcome.Comparison::repaired)
            .mapToLong(table -> table.changed() + table.extra())
            .sum();
    if (replaced > 0 && result.keptIn() != null) {
      text.append(
          "  kept %s that it deleted or overwrote in %s%n"
              .formatted(Amounts.count(replaced, "row"), result.keptIn()));
    }
    return text.toString();
  }
}
