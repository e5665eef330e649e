package dev.pgwarren.cli.migrate;

import dev.pgwarren.applier.postgres.admin.ReplicaAdmin;
import dev.pgwarren.cli.config.Settings;
import dev.pgwarren.cli.failover.Switchover;
import dev.pgwarren.cli.migrate.MigrationPlanner.Facts;
import dev.pgwarren.cli.migrate.MigrationPlanner.Replica;
import dev.pgwarren.cli.migrate.MigrationPlanner.Side;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.publisher.capture.InstallationStore;
import dev.pgwarren.publisher.plan.Installation;
import java.sql.SQLException;
import java.util.Optional;

/**
 * What the two databases hold now.
 *
 * @param record the stored one, or else the one that would be stored
 */
record Survey(Facts facts, MigrationRecord record) {
  /** Changes nothing. Refuses a pair of databases that is not the recorded one. */
  static Survey of(Move move) throws SQLException {
    try (Session old = move.open(End.OLD);
        Session next = move.open(End.NEW)) {
      Optional<MigrationRecord> stored = MigrationRecord.NOTE.read(next);
      if (stored.isEmpty() && MigrationRecord.NOTE.read(old).isPresent()) {
        throw Failure.usage(move.database(End.OLD) + " is the new database of a migration")
            .hint(
                "--primary stays the old one and --replica the new one, also for --back;\n"
                    + "to move on from there, end that migration with --finish first");
      } else if (stored.isPresent()
          && !stored.get().origin().equals(MigrationRecord.identify(old))) {
        throw Failure.usage(move.database(End.NEW) + " is being migrated from another database")
            .hint("check --primary and --replica");
      }
      MigrationRecord record =
          stored.isPresent() ? stored.get() : first(move.settings(), old, next);
      if (move.settings().hasPublishedTables()) {
        record = record.withTables(move.settings().publishedTables().texts());
      }
      String stream = record.stream();
      return new Survey(
          new Facts(
              stored.isPresent(), record.closedOn(), oldSide(old, stream), side(next, stream)),
          record);
    }
  }

  static Replica replica(Session session, String stream) throws SQLException {
    if (!new ReplicaAdmin(session).streams().contains(stream)) {
      return Replica.NONE;
    }
    return session.one(
        "SELECT history IS NULL, promoted FROM pgwarren.position WHERE stream = ?",
        row ->
            row.getBoolean(1)
                ? Replica.NONE
                : row.getBoolean(2) ? Replica.PROMOTED : Replica.FOLLOWING,
        stream);
  }

  private static Side side(Session session, String stream) throws SQLException {
    return new Side(
        replica(session, stream),
        installation(session).filter(Installation::sealed).isPresent(),
        Switchover.owesHook(session));
  }

  // A promotion from before the migration is no switch back.
  private static Side oldSide(Session session, String stream) throws SQLException {
    Side side = side(session, stream);
    return side.replica() == Replica.PROMOTED
            && !session.holds(
                "SELECT name = ? FROM pgwarren.position WHERE stream = ?",
                MigrationRecord.OLD_NAME,
                stream)
        ? new Side(Replica.NONE, side.sealed(), false)
        : side;
  }

  // A stream or a replica that is there already keeps its name.
  private static MigrationRecord first(Settings settings, Session old, Session next)
      throws SQLException {
    Optional<String> published = installation(old).map(Installation::stream);
    String stream =
        settings.layers().get("stream", settings.file().get("stream")).isPresent()
            ? settings.stream()
            : published.orElse(settings.stream());
    boolean hadReplica = replica(next, stream) != Replica.NONE;
    Optional<String> known =
        hadReplica
            ? next.first(
                "SELECT name FROM pgwarren.position WHERE stream = ?",
                row -> row.getString(1),
                stream)
            : Optional.empty();
    return new MigrationRecord(
        MigrationRecord.identify(old),
        stream,
        settings.name().or(() -> known).orElse("migrate-new"),
        TablePatterns.all().texts(),
        Component.CAPTURE.isInstalled(old),
        hadReplica,
        null,
        false);
  }

  private static Optional<Installation> installation(Session session) throws SQLException {
    return Component.CAPTURE.isInstalled(session)
            && session.holds("SELECT true FROM pgwarren.installation")
        ? Optional.of(InstallationStore.read(session))
        : Optional.empty();
  }
}
