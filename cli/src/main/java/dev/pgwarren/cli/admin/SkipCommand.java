package dev.pgwarren.cli.admin;

import static java.util.Objects.requireNonNullElse;

import dev.pgwarren.cli.config.Flags;
import dev.pgwarren.cli.report.Confirmation;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.common.text.Plural;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.publisher.admin.ReplicaChoice;
import dev.pgwarren.publisher.admin.Replicas;
import java.sql.SQLException;
import java.time.Duration;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

/** {@code pgwarren skip}. */
@Command(
    name = "skip",
    description =
        "Set aside the rows that a stopped replica rejects, in its table of skipped rows, and go on.",
    footer = {"  pgwarren skip --primary postgres://warren@db1/shop --name germany"})
public final class SkipCommand implements Callable<Integer> {
  @Mixin final OnPrimary on = new OnPrimary();
  @Mixin final Flags.OneStream stream = new Flags.OneStream();
  @Mixin final Timeout timeout = new Timeout();
  @Mixin final Confirmation confirmation = new Confirmation();

  record Skipped(String name, long rows) {}

  @Override
  public Integer call() throws SQLException {
    ReplicaChoice choice = on.settings().choices().requireChoice();
    try (Session session = on.open()) {
      Replicas replicas = new Replicas(session);
      String name = replicas.one(choice);
      confirmation.confirmOnTerminal(
          "The rows that "
              + name
              + " rejects will be set aside, and it will differ from the primary in those.");
      long order = replicas.order(Order.Kind.SKIP, name, TablePatterns.all());
      Outcome outcome =
          Replicas.succeeded(
              replicas.outcome(order, name, timeout.start(on.settings(), Duration.ZERO)));
      long rows = outcome.count();
      String table = requireNonNullElse(outcome.keptIn(), "its table of skipped rows");
      on.output()
          .print(
              new Skipped(name, rows),
              () ->
                  rows == 0
                      ? name + " rejects no row"
                      : name
                          + " set "
                          + Plural.of(rows, "row")
                          + " aside in "
                          + table
                          + ", and goes on");
      return 0;
    }
  }
}
