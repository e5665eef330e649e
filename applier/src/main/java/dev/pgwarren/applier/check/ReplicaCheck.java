package dev.pgwarren.applier.check;

import dev.pgwarren.applier.ApplierSettings;
import dev.pgwarren.applier.postgres.session.ReplicationRole;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.check.Finding.Level;
import dev.pgwarren.common.check.Findings;
import dev.pgwarren.common.check.InstallCheck;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.install.Component;
import java.sql.SQLException;
import java.util.Map;
import java.util.Optional;

/** Whether an applier could work on a replica. */
public final class ReplicaCheck {
  private static final String PLACE =
      """
      SELECT name, promoted FROM pgwarren.position WHERE stream = ? AND history IS NOT NULL
      """;

  private final Session session;
  private final ApplierSettings settings;
  private final Findings findings;

  private ReplicaCheck(Session session, ApplierSettings settings, Findings findings) {
    this.session = session;
    this.settings = settings;
    this.findings = findings;
  }

  /**
   * Checks the replica's role, and its tables and rules if the primary's tables are known.
   *
   * @param named whether the user gave the name in the settings
   */
  public static void run(
      ApplierSettings settings, boolean named, Optional<Catalog> published, Findings findings) {
    findings.visit(
        settings.replica(),
        session -> new ReplicaCheck(session, settings, findings).examine(named, published));
  }

  private void examine(boolean named, Optional<Catalog> published) throws SQLException {
    boolean installed = InstallCheck.run(session, Component.REPLICA, findings);
    if (installed) {
      findings.attempt(() -> checkpoint(named));
    }
    findings.attempt(this::notThePrimary);
    boolean quiet = ReplicationRole.prepare(session);
    boolean needsQuiet = false;
    if (published.isPresent()) {
      Selection selection =
          new Selection(
              published.get(),
              new Selection.Settings(settings.tables(), settings.rules()),
              Map.of());
      TargetCheck targets = new TargetCheck(session, settings, selection, findings);
      findings.attempt(() -> targets.rules(installed));
      findings.attempt(() -> targets.tables(installed));
      needsQuiet = targets.haveTriggers();
    } else {
      findings.hint(
          Level.NOTE,
          "tables_unchecked",
          "its tables and rules cannot be checked without the primary",
          "add --primary");
    }
    if (!quiet) {
      findings.sql(
          needsQuiet ? Level.ERROR : Level.WARNING,
          "replication_role",
          "the role may not set session_replication_role, which tables with triggers or foreign keys need",
          ReplicationRole.grant(session));
    }
  }

  private void checkpoint(boolean named) throws SQLException {
    record Stored(String name, boolean promoted) {}
    Stored stored =
        session
            .first(PLACE, row -> new Stored(row.getString(1), row.getBoolean(2)), settings.stream())
            .orElse(null);
    if (stored != null && stored.promoted()) {
      findings.hint(
          Level.WARNING,
          "promoted",
          "this database has been promoted, so there is nothing to apply",
          "name it as the primary");
    } else if (stored != null && named && !settings.name().equals(stored.name())) {
      findings.hint(
          Level.ERROR,
          "other_name",
          "this database is the replica \"" + stored.name() + "\"",
          "use --name " + stored.name() + ", or check --replica");
    }
  }

  private void notThePrimary() throws SQLException {
    if (session.holds(
            "SELECT has_function_privilege(to_regproc('pgwarren.is_original'), 'EXECUTE')")
        && session.holds(
            "SELECT pgwarren.is_original() AND stream = ? AND pg_sequence_last_value('pgwarren.log_segment') >= 0 FROM pgwarren.installation",
            settings.stream())) {
      findings.hint(
          Level.ERROR,
          "is_primary",
          "this database is a primary of the stream " + settings.stream(),
          "check --replica");
    }
  }
}
