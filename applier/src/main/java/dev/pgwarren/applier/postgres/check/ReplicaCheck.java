package dev.pgwarren.applier.postgres.check;

import dev.pgwarren.applier.ApplierSettings;
import dev.pgwarren.applier.policy.SchemaPolicy;
import dev.pgwarren.applier.postgres.session.ReplicationRole;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.common.check.Finding.Level;
import dev.pgwarren.common.check.Findings;
import dev.pgwarren.common.check.InstallCheck;
import dev.pgwarren.common.check.PrimaryOutline;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.install.Component;
import java.sql.SQLException;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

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
      ApplierSettings settings,
      boolean named,
      Optional<PrimaryOutline> published,
      Findings findings) {
    findings.visit(
        settings.replica(),
        session -> new ReplicaCheck(session, settings, findings).examine(named, published));
  }

  private void examine(boolean named, Optional<PrimaryOutline> published) throws SQLException {
    if (published.isPresent()
        && published.get().database().equals(PrimaryOutline.identify(session))) {
      findings.hint(
          Level.ERROR, "is_primary", "this database is the primary itself", "check --replica");
      return;
    }
    boolean installed = InstallCheck.run(session, Component.REPLICA, findings);
    if (installed) {
      findings.attempt(() -> checkpoint(named));
    }
    findings.attempt(this::notThePrimary);
    boolean quiet = ReplicationRole.prepare(session);
    boolean needsQuiet = false;
    if (published.isPresent()) {
      PrimaryOutline primary = published.get();
      Selection selection =
          new Selection(
              primary.tables(),
              new Selection.Settings(settings.tables(), settings.rules()),
              Map.of());
      TargetCheck targets = new TargetCheck(session, settings, selection, findings);
      findings.attempt(() -> targets.rules(installed));
      findings.attempt(() -> targets.tables(installed));
      findings.attempt(
          () ->
              new PositionCheck(session, settings, primary, findings)
                  .run(installed, named, selection));
      Set<Long> missing = targets.missing();
      if (settings.schema() != SchemaPolicy.MANUAL) {
        findings.attempt(() -> NeedsCheck.run(session, primary, missing, findings));
      }
      encoding(primary.encoding());
      needsQuiet = targets.haveTriggers() || targets.getForeignKeys(missing);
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

  private void encoding(String primary) throws SQLException {
    String own = session.text("SHOW server_encoding");
    if (!own.equals(primary) && !own.matches("UTF8|SQL_ASCII")) {
      findings.hint(
          Level.WARNING,
          "encoding",
          "a character of the primary's "
              + primary
              + " that "
              + own
              + " lacks will stop this replica",
          "create the replica's database with ENCODING UTF8");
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
