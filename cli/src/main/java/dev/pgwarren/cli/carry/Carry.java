package dev.pgwarren.cli.carry;

import dev.pgwarren.common.check.Finding;
import dev.pgwarren.common.check.Finding.Level;
import dev.pgwarren.common.check.Findings;
import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;

/**
 * Carries what the stream does not, from the database that takes the application's writes to the
 * one that is to take them. For the way back, make another with the two exchanged.
 *
 * <pre>
 * plan                          obstacles, warnings, estimate     nothing need be installed
 * before the applier starts     settings                          but not yet largeObjects
 * once the copy is done         settings, largeObjects            then Readiness.ofMove
 * once the switch is decided    settings, largeObjects, unlogged  before any hook and the fence
 * fenced and drained            largeObjects                      before the new primary opens
 * after the switch              compareLargeObjects               and none of the above
 * when the move is finished     typedTables, and unlogged to the one that was fed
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

  private static final List<String> KINDS =
      List.of("login", "setting", "database-owner", "database-grants", LargeObjects.NAME);
  private static final String TABLES =
      """
      SELECT count(*), coalesce(sum(greatest(reltuples, 0)::bigint), 0), coalesce(sum(pg_table_size(c.oid)), 0)
      FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
      WHERE relkind = 'r' AND c.oid >= 16384 AND nspname <> 'pgwarren' AND NOT starts_with(nspname, 'pg_')
        AND NOT EXISTS (SELECT FROM pg_depend WHERE (classid, objid, deptype) = (c.tableoid, c.oid, 'e'))
      """;

  private final Session from;
  private final Session to;
  private final LargeObjects largeObjects;

  public Carry(Session from, Session to) {
    this.from = from;
    this.to = to;
    largeObjects = new LargeObjects(from, to);
  }

  /**
   * What stands in the way, each with its fix. It tries what a move would do, and rolls that back.
   * The part is "primary" for {@code from} and "replica" for {@code to}.
   *
   * <p>An ERROR means that the move must not begin. A WARNING lets it begin, but will keep it from
   * being ready: its condition is the {@link Lack#name} by which a user can go without.
   */
  public List<Finding> obstacles() throws SQLException {
    List<Finding> all = new ArrayList<>();
    Findings replica = new Findings("replica", all);
    largeObjects.refuseOthers(replica);
    Rights rights = new Rights(from, to);
    String roles = "SELECT rolname FROM pg_roles";
    List<String> present = to.texts(roles);
    List<String> created = new ArrayList<>();
    List<Lack> lacks = new ArrayList<>();
    Step.rehearse(
        to,
        () -> {
          lacks.addAll(carrySettings());
          lacks.addAll(largeObjects.prepare());
          lacks.addAll(rights.ofPublic());
          lacks.addAll(rights.ofOwners());
          created.addAll(to.texts(roles));
        });
    created.removeAll(present);
    lacks.addAll(LeftOut.between(from, to).lacks());
    lacks.addAll(new Servers(from, to).missingExtensions());
    lacks.addAll(rights.wayBack());
    lacks.addAll(rights.ofOwnSchema());
    for (Lack lack : lacks) {
      boolean old = lack.problem().startsWith(Rights.OLD);
      String fix = old ? lack.fix() : rights.withRoles(lack.fix(), created);
      (old ? new Findings("primary", all) : replica)
          .add(Level.WARNING, lack.name(), lack.problem(), fix, null);
    }
    return all;
  }

  /** What differs between the two servers and can change results. It never stops a move. */
  public List<Finding> warnings() throws SQLException {
    List<Finding> all = new ArrayList<>();
    Findings findings = new Findings("replica", all);
    new Servers(from, to).warn(findings);
    new Roles(from, to).warn(findings);
    for (String remark : LeftOut.between(from, to).remarks()) {
      if (!LeftOut.isCarried(remark)) {
        findings.hint(Level.WARNING, "not_carried", "a move does not carry " + remark, null);
      }
    }
    return all;
  }

  /** For the plan. It reads a sample of the large objects, to time them. */
  public Estimate estimate() throws SQLException {
    LargeObjectReader.Cost cost = new LargeObjectReader(from).cost();
    return from.one(
        TABLES,
        row ->
            new Estimate(
                row.getLong(1),
                row.getLong(2),
                row.getLong(3),
                cost.count(),
                cost.bytes(),
                cost.seconds()));
  }

  /**
   * Carries the database's owner, grants and settings, and its roles with their settings and
   * passwords. Returns what it could not, which {@link #lacks} names too.
   *
   * <p>Do not call it after a hook has run, which may have made the old database read-only.
   */
  public List<Lack> settings() throws SQLException {
    List<Lack> lacks = new ArrayList<>();
    Step.commit(to, () -> lacks.addAll(carrySettings()));
    return lacks;
  }

  /**
   * Makes the same tables unlogged, and returns those that it could not. This rewrites them, and a
   * crash of {@code to} then empties them, so call it only when the switch is about to happen.
   */
  public List<Lack> unlogged() throws SQLException {
    return new Unlogged(from, to).carry();
  }

  /**
   * Makes the large objects of {@code to} equal to those of {@code from}, with their owners, grants
   * and comments. It overwrites and removes, so never call it once {@code to} has taken the
   * application's writes. If the last call returns a lack that the user has not accepted, give the
   * switch up.
   */
  public Carried largeObjects() throws SQLException {
    return largeObjects.carry();
  }

  /**
   * For after the switch: names the large objects that were changed on {@code from} too late to be
   * carried, and changes nothing. A new instance cannot tell those from the ones that {@code to}
   * has changed since, and names both.
   */
  public List<Lack> compareLargeObjects() throws SQLException {
    return largeObjects.compare();
  }

  /**
   * For the end of a move, when {@code to} follows nothing any more: makes the same tables typed.
   * Returns what it could not, which changes no result and should only be shown.
   */
  public List<Lack> typedTables() throws SQLException {
    return new TypedTables(from, to).carry();
  }

  /** Names the powers, such as CREATEDB, that the database's roles have only on {@code from}. */
  public List<String> ungivenPowers() throws SQLException {
    List<String> lines = new ArrayList<>();
    new Roles(from, to)
        .ungivenPowers()
        .forEach((role, powers) -> lines.add(String.join(", ", powers) + " of role " + role));
    return lines;
  }

  /**
   * What {@link #settings} and {@link #largeObjects} would leave lacking, if they ran now, and what
   * would keep a move alone from going back. It changes nothing.
   */
  public List<Lack> lacks() throws SQLException {
    List<Lack> lacks = new ArrayList<>(new Rights(from, to).ofOwnSchema());
    Step.rehearse(
        to,
        () -> {
          lacks.addAll(carrySettings());
          lacks.addAll(largeObjects.prepare());
        });
    return lacks;
  }

  /** What {@code to} lacks of these as it stands, for a promotion that carries nothing. */
  public List<Lack> differences() throws SQLException {
    List<Lack> lacks = new ArrayList<>();
    for (Step.Stage stage : stages()) {
      stage.plan().stream().filter(Step::needed).forEach(step -> lacks.add(step.lack()));
    }
    return lacks;
  }

  /** Whether it is of a kind about which {@link #lacks} has the last word. */
  public static boolean covers(Lack lack) {
    return lack.among(KINDS);
  }

  private List<Lack> carrySettings() throws SQLException {
    List<Lack> lacks = new ArrayList<>();
    for (Step.Stage stage : stages()) {
      for (Step step : stage.plan()) {
        step.run(to).ifPresent(lacks::add);
      }
    }
    return lacks;
  }

  // Each is planned once those before it have run.
  private List<Step.Stage> stages() throws SQLException {
    Roles roles = new Roles(from, to);
    DatabaseProperties database = new DatabaseProperties(from, to);
    return List.of(
        roles::missing,
        roles::logins,
        database::owner,
        database::grants,
        new StoredSettings(from, to, roles.names())::plan);
  }
}
