package dev.pgwarren.publisher.check;

import dev.pgwarren.common.check.Finding.Level;
import dev.pgwarren.common.check.Findings;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.common.table.ColumnName;
import dev.pgwarren.common.text.Plural;
import dev.pgwarren.publisher.wal.Slot;
import dev.pgwarren.publisher.wal.WalNeeds;
import java.sql.SQLException;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;

/** Whether a primary can be captured from WAL, and which of its tables. */
record WalCheck(Database primary, Session session, Findings findings) {
  private static final String OBSTACLES =
      Component.CAPTURE
          .read("wal/wal_obstacles.sql")
          .split("\\$\\$", -1)[1]
          .replace("$1", "?::oid[]");
  // A partition or a child loses the columns that are excluded from its parent.
  private static final String WITH_EXCLUDED =
      """
      WITH RECURSIVE tree (id) AS (
        SELECT to_regclass(name)::oid FROM unnest(?::text[]) name
        UNION SELECT inhrelid FROM tree JOIN pg_inherits ON inhparent = id)
      SELECT oid, 'it has an excluded column' FROM tree JOIN pg_class ON oid = id WHERE relkind = 'r' AND oid = ANY (?::oid[])
      """;
  private static final String WRITES =
      """
      SELECT count(*), coalesce(sum(pg_stat_get_tuples_inserted(oid) + pg_stat_get_tuples_updated(oid) + pg_stat_get_tuples_deleted(oid)), 0)
      FROM pg_class WHERE oid = ANY (?::oid[]) AND relkind = 'r' AND oid::regclass::text <> ALL (?::text[])
      """;

  private record Served(long tables, long changes) {}

  /** For a primary that is to use it. */
  void chosen(long[] tables, List<ColumnName> excluded, boolean installed) throws SQLException {
    List<WalNeeds.Unmet> unmet = WalNeeds.unmet(primary, session);
    unmet.forEach(
        each ->
            findings.add(Level.ERROR, each.condition(), each.problem(), each.sql(), each.hint()));
    if (session.text("SHOW max_slot_wal_keep_size").equals("-1")) {
      findings.add(
          Level.WARNING,
          "slot_unlimited",
          "while no publisher runs, the replication slot keeps WAL until the disk is full",
          "ALTER SYSTEM SET max_slot_wal_keep_size = '10GB'; SELECT pg_reload_conf();",
          "choose a size that the disk has room for; past it, replicas compare their tables");
    }
    Map<String, String> obstacles = obstacles(tables, excluded);
    obstacles.forEach(
        (table, reason) ->
            findings.hint(
                Level.NOTE, "keeps_triggers", table + " keeps its triggers: " + reason, null));
    if (installed
        && new Slot(session).usage().filter(slot -> slot.state().equals("lost")).isPresent()) {
      findings.hint(
          Level.WARNING,
          "slot_lost",
          "the replication slot is lost",
          "a running publisher makes a new one, and replicas compare the tables that it captured");
    }
    if (unmet.isEmpty()) {
      findings.ok(
          "wal",
          Plural.of(served(tables, obstacles).tables(), "table") + " can be captured from WAL");
    }
  }

  /** For one that has triggers. */
  void offer(long[] tables, List<ColumnName> excluded) throws SQLException {
    if (!session.text("SHOW wal_level").equals("logical")
        || !session.holds(
            "SELECT rolsuper OR rolreplication OR pg_has_role(to_regrole('rds_replication'), 'USAGE') FROM pg_roles WHERE rolname = session_user")) {
      return;
    }
    Served served = served(tables, obstacles(tables, excluded));
    if (served.tables() > 0 && WalNeeds.unmet(primary, session).isEmpty()) {
      findings.hint(
          Level.NOTE,
          "wal_available",
          String.format(
              Locale.ROOT,
              "%s could be captured from WAL, which saves writers a trigger call and a log record for each change;"
                  + " the statistics count %,d changes there",
              Plural.of(served.tables(), "table"),
              served.changes()),
          "start the publisher with --capture wal; nothing is copied again");
    }
  }

  private Map<String, String> obstacles(long[] tables, List<ColumnName> excluded)
      throws SQLException {
    Map<String, String> reasons = new TreeMap<>();
    session.list(
        "SELECT rel::regclass::text, reason FROM ((%s) UNION ALL (%s)) kept (rel, reason)"
            .formatted(OBSTACLES, WITH_EXCLUDED),
        row -> reasons.put(row.getString(1), row.getString(2)),
        tables,
        excluded.stream().map(column -> column.table().sql()).toArray(String[]::new),
        tables);
    return reasons;
  }

  private Served served(long[] tables, Map<String, String> obstacles) throws SQLException {
    return session.one(
        WRITES,
        row -> new Served(row.getLong(1), row.getLong(2)),
        tables,
        obstacles.keySet().toArray(String[]::new));
  }
}
