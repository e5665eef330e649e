package dev.pgwarren.cli.sync;

import dev.pgwarren.common.check.PrimaryOutline;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.text.Plural;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;

/**
 * The signs that a URL names the wrong database, for a command that is about to install in both.
 *
 * @param same whether both name one database
 * @param exchanged whether the replica has tables, and the primary none
 * @param otherTables those of the replica that the primary lacks
 */
public record Mixup(boolean same, boolean exchanged, List<String> otherTables) {
  private static final int SHOWN = 3;
  private static final String TABLES =
      """
      SELECT format('%I.%I', nspname, relname) FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
      WHERE relkind IN ('r', 'p') AND c.oid >= 16384 AND nspname !~ '^(pgwarren$|pg_)'
        AND NOT EXISTS (SELECT FROM pg_depend WHERE (classid, objid, deptype) = (c.tableoid, c.oid, 'e'))
      ORDER BY 1
      """;

  /** Changes nothing. */
  public static Mixup of(Session primary, Session replica) throws SQLException {
    List<String> tables = primary.texts(TABLES);
    List<String> others = new ArrayList<>(replica.texts(TABLES));
    others.removeAll(new HashSet<>(tables));
    return new Mixup(
        PrimaryOutline.identify(primary).equals(PrimaryOutline.identify(replica)),
        tables.isEmpty() && !others.isEmpty(),
        others);
  }

  /** Names the first few. */
  public String otherTablesText() {
    return Plural.some(otherTables, SHOWN);
  }
}
