package dev.pgwarren.applier.postgres;

import static dev.pgwarren.applier.postgres.PostgresErrors.call;
import static dev.pgwarren.applier.postgres.PostgresErrors.classify;

import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.postgres.objects.ObjectFollower;
import dev.pgwarren.applier.postgres.objects.ViewRefresher;
import dev.pgwarren.applier.postgres.schema.PostgresSchema;
import dev.pgwarren.applier.replica.ObjectMaintainer;
import dev.pgwarren.common.wire.ObjectDifference;
import java.io.IOException;
import java.sql.SQLException;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The views, functions and other objects of a {@link PostgresTarget}. */
record PostgresObjects(ObjectFollower objects, ViewRefresher views, Supplier<PostgresSchema> schema)
    implements ObjectMaintainer {
  @Override
  public void maintain(ReplicaState state, String token) throws IOException {
    if (objects.follows(state.catalog())) {
      try {
        schema.get().retryObjects(state, token);
        views.poll(state.catalog());
      } catch (SQLException e) {
        throw classify(e);
      }
    }
  }

  @Override
  public void pause() throws IOException, InterruptedException {
    views.pause();
  }

  @Override
  public @Nullable Integer lacking() {
    Integer lacking = objects.lacking();
    return lacking == null ? null : lacking + views.failed();
  }

  @Override
  public @Nullable List<ObjectDifference> compare(ReplicaState state) {
    return state.catalog().objects().isEmpty()
        ? null
        : call(() -> objects.differences(state.catalog(), state.tables()));
  }
}
