package dev.pgwarren.applier.other.jdbc;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.other.flat.FlatTable;
import dev.pgwarren.applier.plan.Checkpoint;
import dev.pgwarren.applier.replica.OwnData;
import dev.pgwarren.applier.rules.RuleInputs;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.rules.TargetSchema;
import dev.pgwarren.common.check.Finding;
import dev.pgwarren.common.check.Findings;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import java.sql.SQLException;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** What {@code check} and {@code uninstall} do on a replica that is not PostgreSQL. */
public final class JdbcAdmin implements AutoCloseable {
  private final Link link;
  private final boolean exists;

  /** It creates nothing. */
  public JdbcAdmin(Dialect dialect) throws SQLException {
    try {
      exists = dialect.exists();
      link = new Link(dialect, dialect.connect(false));
    } catch (SQLException e) {
      throw (SQLException) requireNonNull(Link.classify(dialect, e).getCause());
    }
  }

  public List<String> streams() throws SQLException {
    return StateTables.streams(link);
  }

  public void remove(List<String> streams) throws SQLException {
    for (String stream : streams) {
      Runnable unlock =
          link.dialect()
              .lock(link, stream)
              .orElseThrow(
                  () ->
                      Failure.of(
                              Condition.IN_USE,
                              "an applier of the stream " + stream + " is running on this database")
                          .hint("stop it first"));
      try {
        new StateTables(link, stream).uninstall();
      } finally {
        unlock.run();
      }
    }
  }

  /**
   * Whether an applier could work here.
   *
   * @param name null if the user gave none
   * @param selection null if the primary's tables are not known
   */
  public void check(
      String stream,
      @Nullable String name,
      @Nullable Selection selection,
      boolean takesOver,
      Findings findings)
      throws SQLException {
    Dialect dialect = link.dialect();
    findings.ok(
        "connected",
        dialect.database() + (exists ? " is " + dialect.database().product() : " will be created"));
    dialect
        .lackingRights(link)
        .forEach(
            (problem, sql) ->
                findings.add(
                    Finding.Level.ERROR,
                    "no_privilege",
                    problem,
                    sql.isEmpty() ? null : sql,
                    null));
    StateTables state = new StateTables(link, stream);
    boolean installed = !streams().isEmpty();
    if (installed && name != null) {
      findings.attempt(
          () -> state.checkpoint().ifPresent(stored -> stored.requireName(name, stream)));
    }
    if (selection == null) {
      dialect.checkLimits(List.of(), findings);
      return;
    }
    WantedTables goals =
        new WantedTables(
            link, stream, selection, Map.of(), installed ? state.othersTables() : Map.of());
    dialect.checkLimits(
        goals.goals.values().stream().map(WantedTables.Goal::table).toList(), findings);
    findings.attempt(
        () ->
            selection.acceptedRules(
                installed
                    ? state.checkpoint().map(Checkpoint::rules).orElse(List.of())
                    : List.of()));
    for (TableMapping mapping : selection.all()) {
      new TargetSchema(selection)
          .warning(mapping, RuleInputs.NONE)
          .ifPresent(text -> findings.hint(Finding.Level.WARNING, "rule_can_drift", text, null));
    }
    for (Failure failure : new LinkedHashSet<>(goals.refused.values())) {
      findings.attempt(
          () -> {
            throw failure;
          });
    }
    for (OwnData.ExistingTable table :
        goals.existing(link, installed ? state.layouts().values() : List.of())) {
      String own = FlatTable.nameOf(table.mapping().target());
      String problem = dialect.unsuitable(link, own);
      if (problem != null) {
        findings.hint(
            Finding.Level.ERROR,
            "table_differs",
            own + " will not do: " + problem,
            "drop it, and the applier creates it");
      } else if (table.rows() > 0 && !takesOver) {
        findings.hint(
            Finding.Level.ERROR,
            "table_has_rows",
            "the replica already has rows in " + own,
            "empty it, or start with --replace or --adopt");
      }
    }
  }

  @Override
  public void close() {
    link.close();
  }
}
