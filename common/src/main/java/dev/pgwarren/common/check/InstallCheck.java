package dev.pgwarren.common.check;

import dev.pgwarren.common.check.Finding.Level;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.common.install.Publication;
import dev.pgwarren.common.install.Stranger;
import java.sql.SQLException;

/** Whether a role can install or upgrade a component, if that is still to be done. */
public final class InstallCheck {
  private static final String MAY_CREATE =
      """
      SELECT format('role %I may not install the pgwarren schema', current_user),
        format('GRANT %s TO %I;', needed, current_user), 'or have a DBA run the output of: pgwarren sql'
      FROM (
        SELECT CASE WHEN to_regnamespace('pgwarren') IS NULL THEN
            CASE WHEN NOT has_database_privilege(current_database(), 'CREATE')
              THEN format('CREATE ON DATABASE %I', current_database()) END
          WHEN NOT has_schema_privilege(to_regnamespace('pgwarren'), 'CREATE')
            THEN 'USAGE, CREATE ON SCHEMA pgwarren' END) missing (needed)
      WHERE needed IS NOT NULL
      """;
  private static final String MAY_UPGRADE =
      """
      SELECT format('another release installed the pgwarren schema, and role %I may not upgrade it', current_user),
        NULL, format('start this release once as role %s, or have it run the output of: %s', relowner::regrole, ?::text)
      FROM pg_class WHERE oid = to_regclass(?) AND NOT pg_has_role(relowner, 'USAGE')
      """;

  private InstallCheck() {}

  /** Returns whether the component is installed, and readable by this role. */
  public static boolean run(Session session, Component component, Findings findings)
      throws SQLException {
    if (!findings.attempt(() -> component.isInstalled(session))) {
      return false;
    }
    boolean installed = component.isInstalled(session);
    for (Publication publication : Publication.ofAllTables(session)) {
      boolean refused = component == Component.CAPTURE && !installed;
      findings.add(
          refused ? Level.ERROR : Level.WARNING,
          "all_tables_publication",
          publication.problem(),
          publication.replacement(),
          refused
              ? "or, if they all ignore tables that they do not know: pgwarren publish --yes"
              : null);
    }
    for (Stranger stranger : Stranger.of(session, component)) {
      findings.add(
          stranger.refused() && !installed ? Level.ERROR : Level.WARNING,
          "schema_not_ours",
          stranger.problem(),
          stranger.fix(),
          stranger.refused() ? Stranger.HINT : "the roles of two parts must trust each other");
    }
    if (!installed) {
      findings.each(Level.ERROR, "cannot_install", session, MAY_CREATE);
      return false;
    }
    if (!component.isCurrent(session)) {
      findings.each(
          Level.ERROR,
          "cannot_upgrade",
          session,
          MAY_UPGRADE,
          component.upgradeCommand(),
          component.versionTable());
    }
    return true;
  }
}
