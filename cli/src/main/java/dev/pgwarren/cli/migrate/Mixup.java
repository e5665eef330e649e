package dev.pgwarren.cli.migrate;

import dev.pgwarren.common.check.Finding.Level;
import dev.pgwarren.common.check.Findings;
import dev.pgwarren.common.check.PrimaryOutline;
import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;

/**
 * Notices a URL that names the wrong database. A move replaces the new database's owner, grants and
 * settings, and some of the plan's fixes destroy, so neither must reach one that is in use.
 */
final class Mixup {
  private static final int SHOWN = 3;
  private static final String TABLES =
      """
      SELECT format('%I.%I', nspname, relname) FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
      WHERE relkind IN ('r', 'p') AND c.oid >= 16384 AND nspname !~ '^(pgwarren$|pg_)'
        AND NOT EXISTS (SELECT FROM pg_depend WHERE (classid, objid, deptype) = (c.tableoid, c.oid, 'e'))
      ORDER BY 1
      """;

  private Mixup() {}

  /**
   * Adds an error, and returns true, if it has found one.
   *
   * @param meant whether the user has shown that the new database is known to hold something
   */
  static boolean found(Session old, Session next, boolean meant, Findings findings)
      throws SQLException {
    if (PrimaryOutline.identify(old).equals(PrimaryOutline.identify(next))) {
      findings.hint(
          Level.ERROR, "is_primary", "this database is the primary itself", "check --replica");
      return true;
    }
    List<String> moving = old.texts(TABLES);
    List<String> others = new ArrayList<>(next.texts(TABLES));
    others.removeAll(new HashSet<>(moving));
    if (others.isEmpty() || (meant && !moving.isEmpty())) {
      return false;
    }
    findings.hint(
        Level.ERROR,
        "has_other_tables",
        "it has tables that the old database lacks: "
            + String.join(", ", others.subList(0, Math.min(SHOWN, others.size())))
            + (others.size() > SHOWN ? " and " + (others.size() - SHOWN) + " more" : ""),
        moving.isEmpty()
            ? "the old one has no table at all, so --primary and --replica may be exchanged"
            : "check --replica, and move into an empty database\n"
                + "or give --adopt: those tables stay, and the database gets the old one's owner, grants and settings");
    return true;
  }
}
