package dev.pgwarren.publisher.capture;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.publisher.plan.Batch;
import dev.pgwarren.publisher.plan.LogDelta;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.Map;
import java.util.TreeMap;

/**
 * Capture by triggers. They write the log inside the writer's transaction, so whatever a snapshot
 * sees is in it already.
 */
final class TriggerCapture implements Capture {
  private static final String DELTA =
      "SELECT snapshot::text, changes, notes, bytes, largest, oldest_at::text, ";
  private static final String ARM =
      "SELECT setval('pgwarren.doorbell', 1) = 1 WHERE pg_sequence_last_value('pgwarren.doorbell') = 0";
  // A writer takes this lock before it looks at the fence, and keeps it until it ends.
  private static final String WRITERS =
      """
      SELECT l.virtualtransaction, coalesce('process ' || l.pid, 'a prepared transaction')
      FROM pg_locks l JOIN pg_database d ON d.oid = l.database
      WHERE l.relation = 'pgwarren.log_segment'::regclass AND d.datname = current_database()
      """;

  private final Session session;
  private final TriggerManager triggers;

  TriggerCapture(Session session) {
    this.session = session;
    triggers = new TriggerManager(session);
  }

  @Override
  public boolean sync() throws SQLException {
    return triggers.sync();
  }

  @Override
  public boolean hasWork() {
    return triggers.hasWork();
  }

  @Override
  public Map<String, String> obstacles() {
    return triggers.obstacles();
  }

  @Override
  public boolean renew(String table) throws SQLException {
    return triggers.capture(table);
  }

  @Override
  public boolean releaseAll() throws SQLException {
    return triggers.releaseAll();
  }

  @Override
  public LogDelta survey(Batch earlier, boolean thorough) throws SQLException {
    return session.one(
        DELTA + "catalog_changed FROM pgwarren.survey(?::pg_snapshot, ?)",
        TriggerCapture::delta,
        earlier.snapshot(),
        thorough);
  }

  @Override
  public LogDelta measure(String earlier, String later) throws SQLException {
    return session.one(
        DELTA
            + "ddl FROM CAST(? AS pg_snapshot) snapshot, pgwarren.measure(?::pg_snapshot, snapshot)",
        TriggerCapture::delta,
        later,
        earlier);
  }

  private static LogDelta delta(ResultSet row) throws SQLException {
    return new LogDelta(
        row.getString(1),
        new Batch.Size(row.getLong(2), row.getLong(3), row.getLong(4), row.getLong(5)),
        row.getString(6),
        row.getBoolean(7));
  }

  @Override
  public Doorbell doorbell() throws SQLException {
    session.execute("SET synchronous_commit = off; LISTEN pgwarren_doorbell");
    return new Notifications(
        session, session.holds("SELECT current_setting('max_prepared_transactions') = '0'"));
  }

  private record Notifications(Session session, boolean works) implements Doorbell {
    @Override
    public boolean arm() throws SQLException {
      return session.holds(ARM);
    }

    @Override
    public void await(int millis) throws SQLException {
      session.pg().getNotifications(millis);
    }
  }

  @Override
  public boolean fenced() throws SQLException {
    return session.holds("SELECT pg_sequence_last_value('pgwarren.log_segment') = -1");
  }

  @Override
  public void fence(boolean up) throws SQLException {
    if (!up && !fenced()) {
      return;
    }
    // The row lock keeps the log's rotation, which sets the same sequence, from undoing this.
    session.transaction(
        () -> {
          session.execute(
              "SET LOCAL synchronous_commit = on; UPDATE pgwarren.installation SET floor = floor");
          session.update("SELECT setval('pgwarren.log_segment', ?)", up ? -1 : 0);
        });
  }

  @Override
  public Map<String, String> writers() throws SQLException {
    Map<String, String> writers = new TreeMap<>();
    session.list(WRITERS, row -> writers.put(row.getString(1), row.getString(2)));
    return writers;
  }

  @Override
  public void free(long passed) throws SQLException {
    session.update("SELECT pgwarren.clean_log(?)", passed);
  }
}
