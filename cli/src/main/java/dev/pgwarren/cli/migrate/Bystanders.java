package dev.pgwarren.cli.migrate;

import dev.pgwarren.common.check.Finding.Level;
import dev.pgwarren.common.check.Findings;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.publisher.PublisherSettings;
import dev.pgwarren.publisher.capture.InstallationStore;
import dev.pgwarren.publisher.failover.OldPrimary;
import java.sql.SQLException;
import java.util.Set;

/** What becomes of the primary's publisher, its other replicas and its relay's routes. */
final class Bystanders {
  private static final String ROUTES =
      """
      SELECT format('relay route %s stays here, with the events that wait for it', name), NULL,
        'start a relay on the other database before the switch; stop this one afterwards, once it has'
          || ' sent all, since changes that are fed back can raise their events again'
      FROM pgwarren.route WHERE retired_at IS NULL ORDER BY name
      """;

  private Bystanders() {}

  /**
   * @param name that of the replica which the migration feeds
   * @param begun whether a running publisher is the migration's own
   */
  static void examine(
      Session primary, PublisherSettings wanted, String name, boolean begun, Findings findings)
      throws SQLException {
    if (Component.RELAY.isInstalled(primary)) {
      findings.each(Level.WARNING, "relay_route", primary, ROUTES);
    }
    if (!Component.CAPTURE.isInstalled(primary)) {
      return;
    }
    if (!begun && InstallationStore.hasPublisher(primary)) {
      findings.hint(
          Level.ERROR,
          "publisher_running",
          "a publisher is running, and migrate must publish in its place",
          "stop it; with --broker, migrate goes on serving its replicas");
    }
    Set<String> others = new OldPrimary(primary).others(name, 0).keySet();
    for (String other : others) {
      if (wanted.broker() != null) {
        findings.hint(
            Level.NOTE,
            "other_replica",
            "replica " + other + " is served through the broker, and follows each switch by itself",
            "after --finish, start a publisher on the primary");
      } else {
        findings.hint(
            Level.WARNING,
            "other_replica",
            "replica " + other + " gets no changes from migrate, and the switch would strand it",
            "serve it with --broker, or mend it afterwards: pgwarren verify --repair --name "
                + other);
      }
    }
    if (publishes(primary, wanted.tables())) {
      return;
    } else if (others.isEmpty()) {
      findings.hint(
          Level.WARNING,
          "publishes_more",
          "migrate publishes "
              + String.join(",", wanted.tables().texts())
              + ", with all columns and objects, in place of what this database publishes now",
          "that stays so if you give the move up; then start publish or sync with your own --tables and --exclude-columns");
    } else {
      findings.hint(
          Level.ERROR,
          "publishes_less",
          "migrate would publish other tables, columns or objects than "
              + String.join(", ", others)
              + " can see now",
          "if they may see those, run once: pgwarren publish --objects all --tables '%s'\nor let them go: pgwarren forget --name NAME"
              .formatted(String.join(",", wanted.tables().texts())));
    }
  }

  private static boolean publishes(Session primary, TablePatterns tables) throws SQLException {
    return primary.holds(
            "SELECT to_json(i) ->> 'object_schemas' IS NOT NULL AND NOT EXISTS (TABLE pgwarren.exclusion) FROM pgwarren.installation i")
        && Set.copyOf(tables.patterns())
            .equals(
                Set.copyOf(
                    primary.list(
                        "SELECT negated, schema_like, name_like FROM pgwarren.pattern",
                        row ->
                            new TablePatterns.Pattern(
                                row.getBoolean(1), row.getString(2), row.getString(3)))));
  }
}
