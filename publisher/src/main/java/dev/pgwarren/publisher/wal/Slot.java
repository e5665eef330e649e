package dev.pgwarren.publisher.wal;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.SqlState;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import org.postgresql.replication.LogSequenceNumber;

/** A database's replication slot, and what the schema pgwarren has recorded of it. */
public record Slot(Session session) {
  static final String PUBLICATION = "pgwarren_wal";

  /** So many bytes of WAL are worth a query, to read them or to pass over them. */
  static final long FAR = Long.getLong("pgwarren.wal-backlog", 16 << 20);

  // A copy of the database on the same server has another id, and so never finds the original's.
  private static final String ITS_ROW =
      " FROM pg_replication_slots WHERE slot_name = pgwarren.slot_name() AND database = current_database()";
  private static final String USAGE =
      """
      SELECT pgwarren.slot_name(), (SELECT count(*) FROM pgwarren.decoded_tables()),
        coalesce(s.wal_status, 'lost'), coalesce(pg_current_wal_lsn() - s.restart_lsn, 0),
        greatest(0, pg_current_wal_lsn() - p.lsn),
        round(greatest(0, extract(epoch FROM clock_timestamp() - p.committed_at))::numeric, 1)
      FROM (SELECT * FROM pgwarren.wal_progress ORDER BY lsn DESC LIMIT 1) p LEFT JOIN (SELECT *%s) s ON true
      """
          .formatted(ITS_ROW);

  /**
   * What a slot holds back.
   *
   * @param tables how many are captured from WAL
   * @param state as {@code wal_status} in {@code pg_replication_slots}
   * @param retainedBytes the WAL that the server keeps for it
   * @param unreadBytes the WAL that has yet to be decoded
   * @param decodedSecondsAgo the age of the last commit that was
   */
  public record Usage(
      String name,
      long tables,
      String state,
      long retainedBytes,
      long unreadBytes,
      double decodedSecondsAgo) {}

  /** Whether the schema is of a release that can have one. The other methods need that. */
  public boolean possible() throws SQLException {
    return session.holds("SELECT to_regclass('pgwarren.wal_progress') IS NOT NULL");
  }

  /** Empty unless changes are being captured from WAL. It reads any release's schema. */
  public Optional<Usage> usage() throws SQLException {
    return !possible() || position().isEmpty() || !session.holds("SELECT pgwarren.is_original()")
        ? Optional.empty()
        : session.first(
            USAGE,
            row ->
                new Usage(
                    row.getString(1),
                    row.getLong(2),
                    row.getString(3),
                    row.getLong(4),
                    row.getLong(5),
                    row.getDouble(6)));
  }

  /** The position from which the server keeps WAL for it, or 0. */
  public long oldest() throws SQLException {
    return number(session.text("SELECT coalesce(max(restart_lsn), '0/0')" + ITS_ROW));
  }

  /**
   * Has the publisher give every table triggers and drop the slot, for so many seconds from now.
   */
  public void suspend(long seconds) throws SQLException {
    session.update(
        "UPDATE pgwarren.installation SET wal_held_until = now() + ? * interval '1 second' WHERE capture = 'wal'",
        seconds);
  }

  /** Removes it and the publication, whatever is still in them. */
  public void drop() throws SQLException {
    session.execute("SELECT pgwarren.reset_publication(false)");
    whenFree("pg_drop_replication_slot(slot_name)");
  }

  /** How far the server has flushed its WAL, and so how far a slot can be read. */
  long flushed() throws SQLException {
    return number(session.text("SELECT pg_current_wal_flush_lsn()"));
  }

  String name() throws SQLException {
    return session.text("SELECT pgwarren.slot_name()");
  }

  /** The log holds all that committed before this position. Empty if there is no slot to read. */
  Optional<Long> position() throws SQLException {
    return session.first(
        "SELECT max(lsn) FROM pgwarren.wal_progress",
        row -> row.getString(1) == null ? null : number(row.getString(1)));
  }

  /** Frees it of an earlier reader, and makes it ready to give all after this stored position. */
  void takeOver(long position) throws SQLException, SlotException {
    release();
    String damage =
        session
            .first(
                """
                SELECT CASE WHEN wal_status = 'lost' OR restart_lsn IS NULL THEN 'the server has removed WAL that it needs'
                  WHEN plugin IS DISTINCT FROM 'pgoutput' OR confirmed_flush_lsn > ?::pg_lsn THEN 'something else has read from it'
                  ELSE '' END
                """
                    + ITS_ROW,
                row -> row.getString(1),
                text(position))
            .orElse("it is gone, as after a failover or pg_upgrade");
    if (!damage.isEmpty()) {
      throw SlotException.lost(damage);
    }
    // A reader starts at the oldest position, and decodes again what we have. Advancing decodes
    // nothing. The first call confirms the position, and only the second brings the oldest near it.
    for (int call = 0; call < 2 && position - oldest() > FAR; call++) {
      flush(0, position);
      advance(position);
    }
  }

  /** A decoder for what follows the recorded position. */
  Pgoutput decoder() throws SQLException {
    Map<Long, Long> orders = new HashMap<>();
    session.list(
        "SELECT rel, max(seq) FROM pgwarren.log_event WHERE kind = 'ordered' GROUP BY 1",
        row -> orders.put(row.getLong(1), row.getLong(2)));
    return new Pgoutput(
        session.number("SELECT pg_snapshot_xmax(pg_current_snapshot())::text::bigint"), orders);
  }

  /**
   * Makes it afresh, which waits for the server's open transactions that have written. Returns its
   * first position, which a crash may leave unrecorded.
   */
  long create() throws SQLException {
    whenFree("pg_drop_replication_slot(slot_name)");
    session.execute("SELECT pgwarren.reset_publication(true)");
    // The server keeps WAL for it during the wait, too.
    session.execute("SET lock_timeout = '1min'");
    return number(
        session.text(
            "SELECT lsn FROM pg_create_logical_replication_slot(pgwarren.slot_name(), 'pgoutput')"));
  }

  /** Records the first position, after which tables may join the publication. */
  void begin(long position) throws SQLException {
    session.update(
        """
        WITH earlier AS (
          INSERT INTO pgwarren.log_event (txid, seq, kind, rel)
          SELECT txid, seq + 1, 'ordered', rel FROM pgwarren.log_event WHERE kind = 'truncate')
        INSERT INTO pgwarren.wal_progress VALUES (?::pg_lsn, now())
        """,
        text(position));
  }

  /** Forgets the positions between these two, and flushes the log, also to synchronous standbys. */
  void flush(long from, long position) throws SQLException {
    session.update(
        "DELETE FROM pgwarren.wal_progress WHERE lsn >= ?::pg_lsn AND lsn < ?::pg_lsn",
        text(from),
        text(position));
  }

  /** Whether a replication connection of ours that reports a position would count as a standby. */
  boolean readerWouldBeSynchronous() throws SQLException {
    return session.holds("SELECT current_setting('synchronous_standby_names') ~* '[*]|pgwarren'");
  }

  /** Moves it on with no replication connection. */
  void advance(long position) throws SQLException {
    whenFree("pg_replication_slot_advance(slot_name, '" + text(position) + "')");
  }

  // Ends the server process that reads it for a publisher which is gone.
  private void release() throws SQLException {
    for (int tries = 0; tries < 500 && session.holds("SELECT active" + ITS_ROW); tries++) {
      session.execute(
          tries == 0
              ? "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE starts_with(application_name, 'pgwarren ')"
                  + (" AND pg_has_role(usesysid, 'USAGE') AND pid = (SELECT active_pid"
                      + ITS_ROW
                      + ")")
              : "SELECT pg_sleep(0.01)");
    }
  }

  private void whenFree(String call) throws SQLException {
    release();
    try {
      session.execute("SELECT " + call + ITS_ROW);
    } catch (SQLException e) {
      // A slot whose making was given up goes by itself.
      if (!SqlState.UNDEFINED_OBJECT.is(e)) {
        throw e;
      }
    }
  }

  static String text(long position) {
    return LogSequenceNumber.valueOf(position).asString();
  }

  static long number(String position) {
    return LogSequenceNumber.valueOf(position).asLong();
  }
}
