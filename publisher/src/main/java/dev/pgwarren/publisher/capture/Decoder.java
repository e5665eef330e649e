package dev.pgwarren.publisher.capture;

import java.sql.SQLException;

/**
 * The part of capture that adds changes to the log after they have committed. It serves one thread
 * at a time, which must give it snapshots in the order in which they were taken.
 */
public interface Decoder {
  /** For a primary that has only triggers. */
  Decoder NONE = new Decoder() {};

  /** Whether the log may lack changes that a snapshot sees. */
  default boolean active() {
    return false;
  }

  /** Whether there is a sign of a change that is not in the log yet. */
  default boolean pending() throws SQLException {
    return false;
  }

  /**
   * Returns once the log holds all that the later snapshot sees. No older snapshot may become a
   * batch afterwards.
   *
   * @param earlier the newest batch's snapshot
   * @return false if that failed, and the later snapshot must not become a batch either
   */
  default boolean complete(String earlier, String later) throws SQLException {
    return true;
  }

  /** Does its periodic work, also while no batch is cut. */
  default void maintain(String earlier) throws SQLException {}
}
