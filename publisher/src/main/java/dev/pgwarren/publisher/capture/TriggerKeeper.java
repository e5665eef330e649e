package dev.pgwarren.publisher.capture;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import java.sql.SQLException;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Puts triggers on the tables that the allowlist selects, and takes them off the others. Each table
 * is a transaction of its own with a short lock timeout: we never hold one lock while waiting for
 * another, so the application cannot deadlock with us, and it queues behind us only briefly.
 */
public final class TriggerKeeper {
  private static final Logger LOG = LoggerFactory.getLogger(TriggerKeeper.class);

  // A watched table whose triggers were tampered with is not listed: that must stop the publisher.
  private static final String TO_CAPTURE =
      """
      SELECT w.rel::regclass::text FROM pgwarren.wanted_relations() w
        LEFT JOIN pg_trigger t ON t.tgrelid = w.rel AND t.tgname = 'pgwarren_capture_' || w.rel
      WHERE w.kind = 'r' AND CASE
        WHEN w.rel NOT IN (SELECT id FROM pgwarren.watched) AND pgwarren.trigger_mark(w.rel) IS NULL
          THEN true
        WHEN t.tgnargs > 0 OR w.rel IN (SELECT rel FROM pgwarren.excluded_column) THEN t.tgargs <> (
          SELECT coalesce(string_agg(convert_to(a, getdatabaseencoding()) || '\\x00', '' ORDER BY n), '')
          FROM unnest(pgwarren.trigger_arguments(w.rel)) WITH ORDINALITY u (a, n)) END
      ORDER BY 1
      """;
  private static final String TRIGGERS =
      """
      SELECT tgrelid::regclass::text, string_agg(format('DROP TRIGGER %I ON %s', tgname, tgrelid::regclass), '; ')
      FROM pg_trigger
      WHERE tgfoid IN (to_regproc('pgwarren.capture_row'), to_regproc('pgwarren.capture_truncate'))
      """;
  private static final String UNWANTED =
      """
      AND tgrelid NOT IN (SELECT rel FROM pgwarren.wanted_relations() UNION ALL SELECT id FROM pgwarren.watched)
      """;

  private final Session session;
  private final Map<String, String> obstacles = new TreeMap<>();

  public TriggerKeeper(Session session) {
    this.session = session;
  }

  /** One round over all tables. Returns false if a locked table is still without its triggers. */
  public boolean sync() throws SQLException {
    session.execute("SELECT pgwarren.exclude_columns()");
    List<String> tables = session.texts(TO_CAPTURE);
    boolean complete = true;
    for (String table : tables) {
      complete &= capture(table);
    }
    obstacles.keySet().retainAll(tables);
    release(UNWANTED);
    return complete;
  }

  /** The tables that cannot be captured for now, and why. */
  public Map<String, String> obstacles() {
    return obstacles;
  }

  /** Installs a table's triggers afresh. Returns false if it is locked. */
  public boolean capture(String table) throws SQLException {
    return attempt(
        table, () -> session.update("SELECT pgwarren.capture_table(?::regclass)", table));
  }

  /** Drops every capture trigger that it can. Returns false if a table is locked. */
  public boolean releaseAll() throws SQLException {
    return release("");
  }

  private boolean release(String condition) throws SQLException {
    boolean complete = true;
    for (List<String> found :
        session.list(
            TRIGGERS + condition + " GROUP BY 1", r -> List.of(r.getString(1), r.getString(2)))) {
      complete &= attempt(found.get(0), () -> session.execute(found.get(1)));
    }
    return complete;
  }

  private boolean attempt(String table, Session.Work work) throws SQLException {
    try {
      session.transaction(
          () -> {
            session.execute("SET LOCAL lock_timeout = '150ms'");
            work.run();
          });
      obstacles.remove(table);
      return true;
    } catch (SQLException e) {
      String state = Faults.state(e);
      boolean locked = state.equals("55P03") || state.equals("40P01");
      // Class 42 is a missing right, or a table that was dropped or renamed meanwhile.
      if (!locked && !state.startsWith("42") && !state.equals("XX000")) {
        throw e;
      }
      String reason = locked ? "another session holds a lock on it" : Faults.describe(e);
      if (!reason.equals(obstacles.put(table, reason))) {
        LOG.warn("cannot change the triggers of {} yet: {}; trying again", table, reason);
      }
      return !locked;
    }
  }
}
