package dev.pgwarren.applier.postgres;

import dev.pgwarren.applier.postgres.state.StateStore;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.install.Component;
import java.sql.SQLException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Prepares a database to be a replica. Harmless to repeat. */
final class ReplicaSetup {
  private static final Logger LOG = LoggerFactory.getLogger(ReplicaSetup.class);

  private ReplicaSetup() {}

  /**
   * Returns false if it has been promoted. Throws {@link Failure} where it must not be this
   * replica.
   */
  static boolean run(StateStore store, String name) throws SQLException {
    Session session = store.session();
    if (StateStore.streams(session).contains(store.stream())
        && store.checkpoint().orElseThrow().promoted()) {
      return false;
    }
    examineCapture(session, store.stream());
    Component.REPLICA.install(session);
    store.removeOrphans();
    store.checkpoint().ifPresent(checkpoint -> checkpoint.requireName(name, store.stream()));
    return true;
  }

  // Capture of a further stream is welcome, and may belong to another role.
  private static void examineCapture(Session session, String stream) throws SQLException {
    if (!session.holds("SELECT to_regproc('pgwarren.is_original') IS NOT NULL")) {
      return;
    }
    if (!session.holds("SELECT has_function_privilege('pgwarren.is_original()', 'EXECUTE')")) {
      LOG.warn(
          "another role has installed capture here; if it came with a dump, remove it: pgwarren uninstall --primary URL");
    } else if (!session.holds("SELECT pgwarren.is_original()")) {
      LOG.warn(
          "this database was restored from a captured primary; removing that primary's triggers and log");
      Component.CAPTURE.uninstall(session);
    } else if (session.holds(
        "SELECT stream = ? AND pg_sequence_last_value('pgwarren.log_segment') >= 0 FROM pgwarren.installation",
        stream)) {
      throw Failure.usage(
              "this database is a primary of the stream " + stream + ", or a physical copy of one")
          .hint(
              "check --replica; if it is meant to be a replica from now on: pgwarren uninstall --primary URL");
    }
  }
}
