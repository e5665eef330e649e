package dev.pgwarren.cli.migrate;

import dev.pgwarren.applier.postgres.admin.Handover;
import dev.pgwarren.applier.postgres.admin.ReplicaAdmin;
import dev.pgwarren.cli.carry.Carry;
import dev.pgwarren.cli.carry.Lack;
import dev.pgwarren.cli.migrate.MigrationPlanner.Replica;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.publisher.admin.CaptureAdmin;
import dev.pgwarren.publisher.admin.Deadline;
import dev.pgwarren.publisher.admin.Replicas;
import dev.pgwarren.publisher.failover.OldPrimary;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import org.slf4j.LoggerFactory;

/**
 * Removes what a migration installed, while the application runs. Each part is harmless to repeat.
 * The relay, other streams, and a stream that other replicas follow, all stay.
 *
 * @param record a closed one
 */
record Cleanup(Move move, MigrationRecord record) {
  /** What {@link #clean} does, for the question before it. */
  String plan() throws SQLException {
    End primary = primary();
    StringBuilder text =
        new StringBuilder("This removes what migrate installed, and so ends the migration.\n");
    text.append("%s stays the primary.%n".formatted(move.database(primary)));
    text.append(
        staysReplica(primary.other())
            ? "%s stays a replica of it, as it was before.%n".formatted(move.database(End.NEW))
            : "%s gets no more changes, and takes writes again: keep the application away from it.%n"
                .formatted(move.database(primary.other())));
    try (Session session = move.open(primary)) {
      if (keepsCapture(session, primary)) {
        text.append("Capture stays on the primary for its replicas: start a publisher there.\n");
      }
    }
    return text.toString();
  }

  /** How things stand afterwards. */
  String result() {
    End other = primary().other();
    return "the migration is finished, and %s is the primary%n".formatted(move.database(primary()))
        + (staysReplica(other)
            ? move.database(other) + " is still a replica of it"
            : "the %s database takes writes again, and gets no more changes: %s"
                .formatted(other.text(), move.database(other)));
  }

  void clean(End end) throws SQLException {
    try (Session session = move.open(end)) {
      if (keepsCapture(session, end)) {
        if (!staysReplica(end.other())) {
          new Replicas(session).forget(record.name(end.other()));
        }
      } else if (Component.CAPTURE.isInstalled(session)
          && (record.switched() || end == End.OLD || new CaptureAdmin(session).inert())) {
        new CaptureAdmin(session).remove(new Deadline(move.timeout()));
      }
      if (record.switched()) {
        restoreTables(session, end);
      }
      if (!staysReplica(end) && (end == End.NEW || record.switched())) {
        endReplica(session);
      }
      // Unless the replica's state stays, this has gone with it.
      MigrationRecord.NOTE.remove(session);
    }
  }

  private End primary() {
    return record.closedOn() == End.NEW ? End.NEW : End.OLD;
  }

  private boolean staysReplica(End end) {
    return end == End.NEW && record.hadReplica() && !record.switched();
  }

  private boolean keepsCapture(Session session, End end) throws SQLException {
    return end == primary()
        && Component.CAPTURE.isInstalled(session)
        && ((record.hadCapture() && !record.switched())
            || !new OldPrimary(session).others(record.name(end.other()), 0).isEmpty());
  }

  // A standby's tables are all logged, and none is typed. The primary's became unlogged at the
  // switch.
  private void restoreTables(Session session, End end) throws SQLException {
    try (Session other = move.open(end.other())) {
      Carry carry = new Carry(other, session);
      List<Lack> lacks = new ArrayList<>(carry.typedTables());
      if (end != primary()) {
        lacks.addAll(carry.unlogged());
      }
      for (Lack lack : lacks) {
        LoggerFactory.getLogger(Cleanup.class)
            .warn("in the {} database, {}", end.text(), lack.text());
      }
    }
  }

  private void endReplica(Session session) throws SQLException {
    if (!Component.REPLICA.isInstalled(session)) {
      return;
    }
    // A standby holds some things back, such as triggers that fire always. It needs them now.
    if (Survey.replica(session, record.stream()) == Replica.FOLLOWING) {
      session.transaction(() -> new Handover(session, record.stream()).end());
    }
    // The uninstallation would lock all the tables at once, and could deadlock the application.
    new StandbyTraces(session, record.stream(), new Deadline(move.timeout())).remove();
    new ReplicaAdmin(session).remove(List.of(record.stream()));
  }
}
