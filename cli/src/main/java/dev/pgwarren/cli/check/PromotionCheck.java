package dev.pgwarren.cli.check;

import dev.pgwarren.applier.ApplierSettings;
import dev.pgwarren.cli.carry.Lack;
import dev.pgwarren.cli.carry.Rights;
import dev.pgwarren.cli.config.Settings;
import dev.pgwarren.common.catalog.ObjectScope;
import dev.pgwarren.common.check.Finding.Level;
import dev.pgwarren.common.check.Findings;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import java.sql.SQLException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Finds the rights that a standby and its primary would otherwise be seen to lack after a switch.
 */
final class PromotionCheck {
  private PromotionCheck() {}

  static void run(
      Settings settings, ApplierSettings applier, Findings findings, Findings ofPrimary) {
    Session replica;
    try {
      replica = applier.replica().open("check");
    } catch (SQLException | Failure ignored) {
      return; // The replica's own check has said why.
    }
    findings.attempt(
        () -> {
          try (replica;
              Session primary = settings.primary().open("check")) {
            for (Session session : List.of(primary, replica)) {
              session.execute(
                  "SET default_transaction_read_only = on; SET statement_timeout = '60s'");
            }
            // Only a replica that takes all objects is meant to be promoted.
            boolean standby =
                applier.objects() == ObjectScope.ALL
                    && (settings.publishedObjects() == ObjectScope.ALL || publishesAll(primary));
            Rights rights = new Rights(primary, replica);
            String roles = "SELECT rolname FROM pg_roles";
            List<String> absent = primary.texts(roles);
            absent.removeAll(replica.texts(roles));
            for (Lack lack : rights.ofDatabase()) {
              report(
                  findings, standby, "database_owner", lack, rights.withRoles(lack.fix(), absent));
            }
            for (Lack lack : rights.ofPublic()) {
              report(findings, standby, "public_owner", lack, rights.withRoles(lack.fix(), absent));
            }
            for (Lack lack : rights.wayBack()) {
              report(ofPrimary, standby, "way_back", lack, lack.fix());
            }
          }
        });
  }

  private static boolean publishesAll(Session primary) throws SQLException {
    return primary.holds(
            """
            SELECT has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')
            FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE (nspname, relname) = ('pgwarren', 'installation')
            """)
        && primary.holds(
            "SELECT to_jsonb(i) ->> 'object_schemas' IS NOT NULL FROM pgwarren.installation i");
  }

  // Any other replica needs no fix, so a script that runs each finding's SQL must not get one.
  private static void report(
      Findings findings, boolean standby, String condition, Lack lack, @Nullable String fix) {
    String message = "for a promotion: " + lack.problem();
    if (standby) {
      findings.add(Level.WARNING, condition, message, fix, null);
    } else {
      findings.hint(
          Level.NOTE, condition, message, fix == null ? null : "if it is to be promoted: " + fix);
    }
  }
}
