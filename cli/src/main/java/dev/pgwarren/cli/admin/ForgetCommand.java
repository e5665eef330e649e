package dev.pgwarren.cli.admin;

import dev.pgwarren.cli.config.Flags;
import dev.pgwarren.cli.report.Confirmation;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.publisher.admin.ReplicaChoice;
import dev.pgwarren.publisher.admin.Replicas;
import java.sql.SQLException;
import java.util.Map;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

/** {@code pgwarren forget}. */
@Command(
    name = "forget",
    description = "Release the log that a retired replica holds, and its name.",
    footer = {"  pgwarren forget --primary postgres://warren@db1/shop --name germany --yes"})
public final class ForgetCommand implements Callable<Integer> {
  @Mixin final OnPrimary on = new OnPrimary();
  @Mixin final Flags.OneStream stream = new Flags.OneStream();
  @Mixin final Confirmation confirmation = new Confirmation();

  @Override
  public Integer call() throws SQLException {
    ReplicaChoice choice = on.settings().choices().choice();
    if (choice.name() == null) {
      throw Failure.usage("--name is missing").hint("name the replica to forget");
    }
    try (Session session = on.open()) {
      Replicas replicas = new Replicas(session);
      String name = replicas.one(choice);
      confirmation.confirm(
          "The primary will no longer keep its log for "
              + name
              + ". If that replica returns, its tables are compared with the primary's, or copied again."
              + (replicas.reachable(name)
                  ? "\nIts applier reported a moment ago; if it is still running, it will join again."
                  : ""));
      replicas.forget(name);
      on.output().print(Map.of("forgotten", name), () -> "forgot " + name);
      return 0;
    }
  }
}
