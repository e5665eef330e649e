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

/**
 * Finds the rights that a standby and its primary would otherwise be seen to lack after a switch.
 */
final class PromotionCheck {
  private PromotionCheck() {}

  static void run(Settings settings, ApplierSettings applier, Findings findings) {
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
            Level level = standby ? Level.WARNING : Level.NOTE;
            report(findings, level, "database_owner", rights.ofDatabase());
            report(findings, level, "public_owner", rights.ofPublic());
            report(findings, level, "way_back", rights.wayBack());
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

  private static void report(Findings findings, Level level, String condition, List<Lack> lacks) {
    for (Lack lack : lacks) {
      findings.add(level, condition, "for a promotion: " + lack.problem(), lack.fix(), null);
    }
  }
}
