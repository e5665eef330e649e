package dev.pgwarren.cli.migrate;

import dev.pgwarren.cli.failover.StoredNote;
import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What a migration knows that neither database shows. It is kept in the new one, and written before
 * the old one is touched.
 *
 * @param origin the old database, as {@link #identify} gives it
 * @param name the new database's name as a replica
 * @param hadCapture whether the old database was a primary of the stream before
 * @param hadReplica whether the new database was a replica of it before
 * @param closedOn the primary, once --finish has begun
 * @param switched whether the new database had ever been the primary by then
 */
record MigrationRecord(
    String origin,
    String stream,
    String name,
    List<String> tables,
    boolean hadCapture,
    boolean hadReplica,
    @Nullable End closedOn,
    boolean switched) {
  static final String OLD_NAME = "migrate-old";
  static final StoredNote<MigrationRecord> NOTE = new StoredNote<>("stream", MigrationRecord.class);

  /** The same after a restart, a rename, or a failover to a physical standby. */
  static String identify(Session session) throws SQLException {
    // Some hosts refuse the function, which is an error even in a branch that is not taken.
    String server =
        session.holds("SELECT has_function_privilege('pg_control_system()', 'EXECUTE')")
            ? session.text("SELECT system_identifier FROM pg_control_system()")
            : "";
    return server
        + "/"
        + session.text("SELECT oid FROM pg_database WHERE datname = current_database()");
  }

  /** The name under which that database follows the other. */
  String name(End end) {
    return end == End.NEW ? name : OLD_NAME;
  }

  MigrationRecord withTables(List<String> patterns) {
    return new MigrationRecord(
        origin, stream, name, patterns, hadCapture, hadReplica, closedOn, switched);
  }

  MigrationRecord closed(End primary, boolean everSwitched) {
    return new MigrationRecord(
        origin, stream, name, tables, hadCapture, hadReplica, primary, everSwitched);
  }
}
