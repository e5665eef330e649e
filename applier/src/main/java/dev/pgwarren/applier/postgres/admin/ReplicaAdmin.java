package dev.pgwarren.applier.postgres.admin;

import dev.pgwarren.applier.postgres.copy.StagingTables;
import dev.pgwarren.applier.postgres.state.ReadOnly;
import dev.pgwarren.applier.postgres.state.StateStore;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.install.Component;
import java.sql.SQLException;
import java.util.List;

/** Removes what appliers keep in a database. */
public record ReplicaAdmin(Session session) {
  public List<String> streams() throws SQLException {
    return StateStore.streams(session);
  }

  /** Whether an applier has fed this database, and it has not been promoted since. */
  public boolean active() throws SQLException {
    return !streams().isEmpty()
        && session.holds(
            "SELECT true FROM pgwarren.position WHERE name IS NOT NULL AND NOT promoted");
  }

  public long skippedRows(List<String> streams) throws SQLException {
    return session.number(
        "SELECT count(*) FROM pgwarren.skipped_row WHERE stream = ANY (?)",
        (Object) streams.toArray(String[]::new));
  }

  /** Removes these streams' state, and the rest with the last of them. */
  public void remove(List<String> streams) throws SQLException {
    for (String stream : streams) {
      if (!new StateStore(session, stream).tryLock()) {
        throw Failure.of(
                Condition.IN_USE,
                "an applier of the stream " + stream + " is running on this database")
            .hint("stop it first");
      }
    }
    // A table at a time, where the rest would lock them all at once.
    if (Component.REPLICA.isCurrent(session)) {
      for (String stream : streams) {
        new ReadOnly(session).set(stream, false);
        StagingTables.discardAll(session, stream);
      }
    }
    if (streams.containsAll(streams())) {
      Component.REPLICA.uninstall(session);
      return;
    }
    session.transaction(
        () -> {
          session.update(
              "DELETE FROM pgwarren.skipped_row WHERE stream = ANY (?)",
              (Object) streams.toArray(String[]::new));
          for (String stream : streams) {
            new StateStore(session, stream).forget();
          }
        });
  }
}
