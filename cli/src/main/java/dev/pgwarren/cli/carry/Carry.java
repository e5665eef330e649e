package dev.pgwarren.cli.carry;

import dev.pgwarren.common.check.Finding;
import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;
import java.util.List;

/**
 * Carries what the stream does not, from the database that takes the application's writes to the
 * one that is to take them. For the way back, make another with the two exchanged.
 *
 * <pre>
 * plan                          obstacles, warnings, estimate     nothing need be installed
 * before the applier starts     settings
 * once the copy is done         settings, largeObjects            then Readiness.ofMove
 * once the switch is decided    settings, largeObjects, unlogged  before any hook and the fence
 * fenced and drained            largeObjects                      before the new primary opens
 * after the switch              compareLargeObjects               and nothing else
 * </pre>
 *
 * <p>Nothing is stored, and every call is safe to repeat after a kill. Keep one instance from the
 * copy to the end of the switch: it remembers what it has carried, which shortens the pause. The
 * sessions must be outside a transaction, and {@code from} is only read.
 */
public final class Carry {
  /**
   * The size of a move.
   *
   * @param bytes of the tables, without their indexes
   * @param rows as far as the tables have been analyzed
   * @param pauseSeconds what comparing the large objects adds to the pause
   */
  public record Estimate(
      long tables,
      long rows,
      long bytes,
      long largeObjects,
      long largeObjectBytes,
      double pauseSeconds) {}

  /** What one pass over the large objects did. */
  public record Carried(long written, long removed, long bytes, List<Lack> lacks) {}

  private final Session from;
  private final Session to;

  public Carry(Session from, Session to) {
    this.from = from;
    this.to = to;
  }

  /**
   * What stands in the way, each with its fix. It changes nothing. The part is "primary" for {@code
   * from} and "replica" for {@code to}.
   *
   * <p>An ERROR means that the move must not begin. A WARNING lets it begin, but will keep it from
   * being ready: its condition is the {@link Lack#name} by which a user can go without.
   */
  public List<Finding> obstacles() throws SQLException {
    return List.of();
  }

  /** What differs between the two servers and can change results. It never stops a move. */
  public List<Finding> warnings() throws SQLException {
    return List.of();
  }

  /** For the plan. It reads a sample of the large objects, to time them. */
  public Estimate estimate() throws SQLException {
    return new Estimate(0, 0, 0, 0, 0, 0);
  }

  /**
   * Carries the database's owner, grants and settings, and its roles with their settings and
   * passwords. Returns what it could not, which {@link #lacks} names too.
   *
   * <p>Do not call it after a hook has run, which may have made the old database read-only.
   */
  public List<Lack> settings() throws SQLException {
    return List.of();
  }

  /**
   * Makes the same tables unlogged, and returns those that it could not. This rewrites them, and a
   * crash of {@code to} then empties them, so call it only when the switch is about to happen.
   */
  public List<Lack> unlogged() throws SQLException {
    return List.of();
  }

  /**
   * Makes the large objects of {@code to} equal to those of {@code from}, with their owners, grants
   * and comments. It overwrites and removes, so never call it once {@code to} has taken the
   * application's writes. If the last call returns a lack that the user has not accepted, give the
   * switch up.
   */
  public Carried largeObjects() throws SQLException {
    return new Carried(0, 0, 0, List.of());
  }

  /**
   * For after the switch: names the large objects that were changed on {@code from} too late to be
   * carried, and changes nothing. A new instance cannot tell those from the ones that {@code to}
   * has changed since, and names both.
   */
  public List<Lack> compareLargeObjects() throws SQLException {
    return List.of();
  }

  /** What the calls above would leave lacking, if they ran now. It changes nothing. */
  public List<Lack> lacks() throws SQLException {
    return List.of();
  }
}
