package dev.pgwarren.publisher.capture;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.publisher.plan.Batch;
import dev.pgwarren.publisher.plan.LogDelta;
import java.sql.SQLException;
import java.util.Map;

/**
 * What fills a primary's log, on one session. The rest of the publisher asks only this of it and of
 * a {@link Decoder}, and otherwise reads the log.
 */
public interface Capture {
  /** Says that writes may have reached the log. A signal can be missed, so it is polled too. */
  interface Doorbell {
    /** Whether it rings at all on this server. */
    boolean works();

    /** Has the next writer ring. Returns whether one has rung since the last call. */
    boolean arm() throws SQLException;

    void await(int millis) throws SQLException;
  }

  static Capture on(Session session) {
    return new TriggerCapture(session);
  }

  /**
   * Captures the tables that the allowlist selects, and no others. Returns false if one of them is
   * locked and still without capture.
   */
  boolean sync() throws SQLException;

  /** Whether another {@link #sync} may find something to do, though the catalog stays as it is. */
  boolean hasWork();

  /** The tables that cannot be captured for now, and why. */
  Map<String, String> obstacles();

  /** Captures a table afresh, so that every replica copies it. Returns false if it is locked. */
  boolean renew(String table) throws SQLException;

  /** Stops capturing every table that it can. Returns false if one is locked. */
  boolean releaseAll() throws SQLException;

  /**
   * Takes the session's snapshot, and measures the log from an earlier batch up to there. That
   * leaves out what a {@link Decoder} has yet to add.
   *
   * @param thorough compare the catalog even with no sign of DDL
   */
  LogDelta survey(Batch earlier, boolean thorough) throws SQLException;

  /** The same between two snapshots that have been taken. */
  LogDelta measure(String earlier, String later) throws SQLException;

  /** The session then serves only that. */
  Doorbell doorbell() throws SQLException;

  boolean fenced() throws SQLException;

  /** Makes every write to a captured table fail, at once, or lets writes in again. */
  void fence(boolean up) throws SQLException;

  /** The open transactions that may have written, by their ids, each with a name for messages. */
  Map<String, String> writers() throws SQLException;

  /** Frees the log up to this batch, in the caller's transaction. */
  void free(long passed) throws SQLException;
}
