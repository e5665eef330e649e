package dev.pgwarren.publisher.capture;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.install.Autovacuum;
import dev.pgwarren.common.process.Ticker;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Puts triggers on the tables that the allowlist selects, keeps them whole and of the kind that
 * suits each table, and takes them off the others. Each table is a transaction of its own with a
 * short lock timeout: we never hold one lock while waiting for another, so the application cannot
 * deadlock with us, and it queues behind us only briefly.
 */
final class TriggerManager {
  private static final Logger LOG = LoggerFactory.getLogger(TriggerManager.class);

  private static final String WORK =
      """
      SELECT rel::regclass::text, installed, pressing,
        CASE WHEN 'table:' || rel IN (SELECT key FROM pgwarren.watched) THEN pgwarren.trigger_mark(rel) IS NULL END
      FROM pgwarren.trigger_work()
      """;
  private static final String WAL_WORK =
      "SELECT rel::regclass::text, starts, decoded FROM pgwarren.wal_work()";
  // A vacuum, an index build and every kind of DDL hold more than a writer does.
  private static final String HOLDERS =
      """
      SELECT CASE WHEN mode IN ('RowExclusiveLock', 'AccessShareLock', 'RowShareLock') THEN virtualtransaction ELSE 'ddl' END FROM pg_locks
      WHERE relation = to_regclass(?) AND mode <> 'SIReadLock' AND (? OR mode NOT IN ('AccessShareLock', 'RowShareLock'))
        AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
      """;
  private static final String TRIGGERS =
      """
      SELECT tgrelid::regclass::text, string_agg(statement, '; ') FROM (
        SELECT tgrelid, CASE tgname WHEN 'pgwarren_identity' THEN format('SELECT pgwarren.stop_decoding(%s, true)', tgrelid)
          ELSE format('DROP TRIGGER %I ON %s', tgname, tgrelid::regclass) END
        FROM pg_trigger WHERE tgfoid IN (
          SELECT oid FROM pg_proc WHERE pronamespace = to_regnamespace('pgwarren') AND starts_with(proname, 'capture_'))
        UNION ALL
        SELECT prrelid, format('SELECT pgwarren.stop_decoding(%s, true)', prrelid)
        FROM pg_publication_rel JOIN pg_publication p ON p.oid = prpubid JOIN pg_class c ON c.oid = prrelid
        WHERE pubname = 'pgwarren_wal' AND relnamespace <> to_regnamespace('pgwarren')) ours (tgrelid, statement)
      """;
  private static final String LOCKED = "another session holds a lock on it";
  private static final String UNWANTED =
      """
      WHERE tgrelid NOT IN (SELECT rel FROM pgwarren.wanted_relations() UNION ALL SELECT id FROM pgwarren.watched)
      """;

  /** A row of {@code trigger_work}, and whether replicas have been missing the table's changes. */
  private record Task(String table, boolean installed, boolean pressing, boolean interrupted) {}

  /** A row of {@code wal_work}. */
  private record Move(String table, boolean starts, boolean decoded) {}

  private final Session session;
  private final Map<String, String> obstacles = new TreeMap<>();
  private final Map<String, List<String>> writersSeen = new HashMap<>();
  private final Autovacuum autovacuum = new Autovacuum();
  private boolean hadWork;

  TriggerManager(Session session) {
    this.session = session;
  }

  boolean sync() throws SQLException {
    session.execute("SELECT pgwarren.exclude_columns()");
    List<Task> tasks =
        session.list(
            WORK,
            row ->
                new Task(
                    row.getString(1), row.getBoolean(2), row.getBoolean(3), row.getBoolean(4)));
    boolean complete = true;
    Ticker enough = Ticker.after(Duration.ofSeconds(1));
    boolean safe = !tasks.isEmpty() && statementTriggersAreSafe();
    for (Task task : tasks) {
      if (task.pressing()) {
        complete &= task.installed() ? repair(task.table()) : capture(task.table(), safe);
        if (task.interrupted() && !obstacles.containsKey(task.table())) {
          LOG.warn(
              "capture of {} was interrupted and is back; replicas copy it again", task.table());
        }
      } else if (!enough.expired() && isFree(task.table(), false)) {
        failureOf(() -> adjust(task.table()));
      }
    }
    List<Move> moves =
        session.list(
            WAL_WORK, row -> new Move(row.getString(1), row.getBoolean(2), row.getBoolean(3)));
    enough.restart();
    for (Move move : moves) {
      if (!enough.expired() && isFree(move.table(), !move.decoded())) {
        failureOf(() -> move(move));
      }
    }
    hadWork = !tasks.isEmpty() || !moves.isEmpty();
    obstacles.keySet().retainAll(tablesOf(tasks.stream().filter(Task::pressing)));
    Set<String> waiting = new HashSet<>(tablesOf(tasks.stream()));
    moves.forEach(move -> waiting.add(move.table()));
    writersSeen.keySet().retainAll(waiting);
    release(UNWANTED);
    session.execute("SELECT pgwarren.drop_old_capture()");
    return complete;
  }

  boolean hasWork() {
    return hadWork || !obstacles.isEmpty();
  }

  Map<String, String> obstacles() {
    return obstacles;
  }

  /** Commands call this, and may meet the schema of any release. */
  boolean capture(String table) throws SQLException {
    return attempt(
        table, () -> session.update("SELECT pgwarren.capture_table(?::regclass)", table));
  }

  private boolean capture(String table, boolean safe) throws SQLException {
    return attempt(
        table, () -> session.update("SELECT pgwarren.capture_table(?::regclass, ?)", table, safe));
  }

  private boolean statementTriggersAreSafe() throws SQLException {
    return session.holds("SELECT pgwarren.statement_triggers_are_safe()");
  }

  boolean releaseAll() throws SQLException {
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

  private boolean repair(String table) throws SQLException {
    boolean free =
        isFree(table, false) || (autovacuum.interrupt(session, table) && isFree(table, false));
    return free ? attempt(table, () -> adjust(table)) : note(table, LOCKED);
  }

  private void adjust(String table) throws SQLException {
    writersSeen.remove(table);
    session.update("SELECT pgwarren.adjust_capture(?::regclass)", table);
  }

  private void move(Move move) throws SQLException {
    if (move.starts()) {
      session.update("SELECT pgwarren.start_decoding(?::regclass)", move.table());
    } else {
      adjust(move.table());
    }
  }

  /**
   * Whether only short writes hold the table. Waiting behind a migration or its backfill would gain
   * nothing, and the application's writes would queue behind us. A writer is known to be short once
   * a later look finds it gone.
   *
   * @param readersToo for a lock that waits for those as well
   */
  private boolean isFree(String table, boolean readersToo) throws SQLException {
    List<String> holders = session.texts(HOLDERS, table, readersToo);
    List<String> earlier = writersSeen.put(table, holders);
    if (earlier == null && !holders.isEmpty() && !holders.contains("ddl")) {
      session.execute("SELECT pg_sleep(0.01)");
      return isFree(table, readersToo);
    }
    return holders.isEmpty()
        || (earlier != null && !holders.contains("ddl") && Collections.disjoint(earlier, holders));
  }

  private boolean attempt(String table, Session.Work work) throws SQLException {
    String reason = failureOf(work);
    if (LOCKED.equals(reason) && autovacuum.interrupt(session, table)) {
      reason = failureOf(work);
    }
    if (reason == null) {
      obstacles.remove(table);
      return true;
    }
    return note(table, reason);
  }

  // Returns false if a lock is the obstacle.
  private boolean note(String table, String reason) {
    if (!reason.equals(obstacles.put(table, reason))) {
      LOG.warn("cannot change the triggers of {} yet: {}; trying again", table, reason);
    }
    return !reason.equals(LOCKED);
  }

  private @Nullable String failureOf(Session.Work work) throws SQLException {
    try {
      session.transaction(
          () -> {
            // The table is free the sooner. The batch that tells of its triggers flushes them too.
            session.execute("SET LOCAL lock_timeout = '150ms'; SET LOCAL synchronous_commit = off");
            work.run();
          });
      return null;
    } catch (SQLException e) {
      if (SqlState.LOCK_NOT_AVAILABLE.is(e) || SqlState.DEADLOCK_DETECTED.is(e)) {
        return LOCKED;
      }
      // Class 42 is a missing right, or a table that was dropped or renamed meanwhile.
      if (SqlState.SYNTAX_OR_ACCESS_RULE.is(e) || SqlState.INTERNAL_ERROR.is(e)) {
        return Faults.describe(e);
      }
      throw e;
    }
  }

  private static Set<String> tablesOf(Stream<Task> tasks) {
    return tasks.map(Task::table).collect(Collectors.toSet());
  }
}
