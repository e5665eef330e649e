package dev.pgwarren.cli.admin;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.common.wire.ObjectDifference;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.publisher.admin.Deadline;
import dev.pgwarren.publisher.admin.Replicas;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What {@code verify --schema} finds. */
record SchemaVerification(boolean equal, List<ReplicaResult> replicas) {
  record ReplicaResult(
      String name, long batch, @Nullable String error, List<ObjectDifference> objects) {
    boolean equal() {
      return error == null && objects.isEmpty();
    }

    String text() {
      if (error != null) {
        return name + ": not compared\n" + error.indent(2);
      }
      String roles = ObjectDifference.roleSql(objects);
      return "%s: the schema %s at batch %d%n"
              .formatted(name, equal() ? "is equal" : "differs", batch)
          + objects.stream().map(object -> object.text().indent(2)).collect(joining())
          + (roles.isEmpty() ? "" : "to give it the roles, run this there:\n" + roles.indent(2));
    }
  }

  static SchemaVerification run(Replicas replicas, List<String> names, Deadline deadline)
      throws SQLException {
    List<ReplicaResult> results = new ArrayList<>();
    for (String name : names) {
      try {
        if (replicas.reachable(name)) {
          replicas.awaitUnlessStopped(name, deadline);
        }
        long order = replicas.order(Order.Kind.VERIFY, name, TablePatterns.parse(Order.SCHEMA));
        Outcome outcome = Replicas.succeeded(replicas.outcome(order, name, deadline));
        List<ObjectDifference> objects = outcome.objects();
        results.add(
            objects == null
                ? new ReplicaResult(
                    name,
                    outcome.batch(),
                    "this needs publish --objects all, and an applier newer than 0.1.0",
                    List.of())
                : new ReplicaResult(name, outcome.batch(), null, objects));
      } catch (Failure e) {
        results.add(new ReplicaResult(name, 0, e.text(), List.of()));
      }
    }
    return new SchemaVerification(results.stream().allMatch(ReplicaResult::equal), results);
  }

  String text() {
    return replicas.stream().map(ReplicaResult::text).collect(joining());
  }
}
