package dev.pgwarren.applier.postgres.check;

import dev.pgwarren.applier.ApplierSettings;
import dev.pgwarren.applier.plan.Checkpoint;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.policy.RuleDigest;
import dev.pgwarren.applier.postgres.schema.PostgresSchema;
import dev.pgwarren.applier.postgres.state.StateStore;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.check.Finding.Level;
import dev.pgwarren.common.check.Findings;
import dev.pgwarren.common.check.PrimaryOutline;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.text.Plural;
import dev.pgwarren.common.wire.Position;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Whether the primary would take this replica, and what a start with this config would change. */
record PositionCheck(
    Session session, ApplierSettings settings, PrimaryOutline primary, Findings findings) {

  private record Table(long id, String name, TableState.Built built) {}

  void run(boolean installed, boolean named, Selection selection) throws SQLException {
    Checkpoint stored =
        installed ? new StateStore(session, settings.stream()).checkpoint().orElse(null) : null;
    String holder = primary.replicas().get(settings.name());
    if (named && holder != null && (stored == null || !holder.equals(stored.identity()))) {
      findings.hint(
          Level.ERROR,
          "name_taken",
          "another database is already the replica \"" + settings.name() + "\"",
          "choose another --name; if this one replaces it: pgwarren forget --name "
              + settings.name());
    }
    Position position = stored == null || stored.promoted() ? null : stored.position();
    if (position == null || position.history().equals(primary.formerHistory())) {
      return;
    }
    if (position.history().equals(primary.history())) {
      changes(selection);
      schemaPlan();
    } else {
      findings.hint(
          Level.ERROR,
          "other_primary",
          "this replica follows another primary",
          "check --primary and --stream; to start it afresh: pgwarren uninstall --replica URL");
    }
  }

  private void schemaPlan() throws SQLException {
    StateStore store = new StateStore(session, settings.stream());
    if (!Component.REPLICA.isCurrent(session) || store.awaitsUser()) {
      return;
    }
    try {
      List<String> plan =
          PostgresSchema.preview(
              store,
              settings.schema(),
              new Selection.Settings(settings.tables(), settings.rules()));
      if (!plan.isEmpty()) {
        findings.hint(
            Level.NOTE,
            "schema_plan",
            "this config takes these changes to the schema:\n" + String.join("\n", plan),
            null);
      }
    } catch (Failure e) {
      // A wrong rule, or a table that is in the way, has its own finding.
    }
  }

  private void changes(Selection selection) throws SQLException {
    Map<Long, Table> tracked = new HashMap<>();
    for (Table table :
        session.list(
            """
            SELECT id, coalesce(o.identity, relation::text), built
            FROM pgwarren.replica_table, pg_identify_object('pg_class'::regclass, relation, 0) o
            WHERE stream = ? AND state <> 'released'
            """,
            row ->
                new Table(
                    row.getLong(1),
                    row.getString(2),
                    Json.read(RuleDigest.upgrade(row.getString(3)), TableState.Built.class)),
            settings.stream())) {
      tracked.put(table.id(), table);
    }
    List<String> added = new ArrayList<>();
    List<String> recopied = new ArrayList<>();
    for (TableMapping mapping : selection.all()) {
      Table table = tracked.remove(mapping.source().id());
      if (table == null) {
        added.add(mapping.target().toString());
      } else if (!table.built().rule().equals(mapping.ruleText()) && !keepsRule(table, mapping)) {
        recopied.add(mapping.target().toString());
      }
    }
    report(Level.NOTE, "first_copy", "starting with this config would copy ", added);
    report(
        Level.WARNING,
        "copied_again",
        "this config changes rules, so the replica would again copy ",
        recopied);
    report(
        Level.WARNING,
        "released",
        "starting with this config would stop replicating, and keep the rows of, ",
        tracked.values().stream().map(Table::name).toList());
  }

  // A rule stays with a table that has been renamed or detached.
  private boolean keepsRule(Table table, TableMapping mapping) {
    TableName earlier = table.built().ruleName();
    return mapping.ruleName() == null && earlier != null && settings.rules().containsKey(earlier);
  }

  private void report(Level level, String name, String text, List<String> tables) {
    if (!tables.isEmpty()) {
      findings.hint(
          level, name, text + Plural.list(tables.stream().sorted().toList(), "table"), null);
    }
  }
}
