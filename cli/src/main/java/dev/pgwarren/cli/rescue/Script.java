package dev.pgwarren.cli.rescue;

import dev.pgwarren.publisher.rescue.LostLog;
import java.io.PrintWriter;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * The report as one transaction for the new primary. Only the rows that are ready have a statement
 * that runs; the others' are comments, each under a mark.
 *
 * <p>A write runs its table's checks, defaults and index expressions. So the statements are in
 * temporary {@code SECURITY DEFINER} functions of the table's owner, as that code could undo a
 * {@code SET ROLE}. Each is called once, since the code could also alter it.
 */
final class Script implements Listing {
  // The server holds a function's plans until it is dropped.
  private static final int FUNCTION_STATEMENTS = 1000;
  private static final int FUNCTION_CHARACTERS = 4 << 20;
  private static final String HEAD =
      """
      --
      -- Review this, then run it on the new primary: psql -X -v ON_ERROR_STOP=1 -f FILE
      -- It fails as a whole if a row has changed since it was written. A statement that is a comment does not run.
      -- Triggers and foreign keys stay quiet, as on a replica: what they did on the old primary is among the rows.
      BEGIN;
      SET LOCAL client_encoding = 'UTF8';
      SET LOCAL search_path = pg_catalog, pg_temp;
      SET LOCAL session_replication_role = replica;
      """;
  // The settings are those under which the values were logged.
  private static final String OPEN =
      """
      CREATE FUNCTION pg_temp.pgwarren_rescue() RETURNS void LANGUAGE plpgsql SECURITY DEFINER
        SET search_path = pg_catalog, pg_temp SET row_security = off SET standard_conforming_strings = on
        SET TimeZone = 'UTC' SET DateStyle = 'ISO, MDY' SET IntervalStyle = postgres SET extra_float_digits = 3 SET bytea_output = hex
        SET lc_monetary = 'C' SET xmloption = content SET array_nulls = on SET quote_all_identifiers = off
      AS %s DECLARE pgwarren_done boolean; BEGIN SET CONSTRAINTS ALL DEFERRED;
      """;
  // A deferred trigger or a held cursor would otherwise run at the commit, as the session's role.
  private static final String CLOSE =
      """
      SET CONSTRAINTS ALL IMMEDIATE; END %s;
      ALTER FUNCTION pg_temp.pgwarren_rescue() OWNER TO %s;
      SELECT pg_temp.pgwarren_rescue();
      CLOSE ALL; SET LOCAL search_path = pg_catalog, pg_temp;
      DROP FUNCTION pg_temp.pgwarren_rescue();
      """;

  // A deferred trigger can defer itself again. From version 18, it runs as the role that queued it.
  private static final String COMMIT =
      """
      DO $$ DECLARE name text := (
        SELECT min(tgrelid::regclass::text) FROM pg_locks JOIN pg_trigger ON tgrelid = relation JOIN pg_class c ON c.oid = tgrelid
        WHERE pid = pg_backend_pid() AND tgdeferrable AND tgenabled IN ('A', 'R') AND NOT pg_has_role(relowner, session_user, 'MEMBER'));
      BEGIN
        IF name IS NOT NULL AND current_setting('server_version_num')::int < 180000 THEN
          RAISE 'a deferred trigger on % could run at the commit with your rights', name USING HINT = 'Log in as its owner, or disable it.';
        END IF;
      END $$;
      COMMIT;
      """;

  private final PrintWriter out;
  private final Map<String, Long> highest = new TreeMap<>();
  private int statements;
  private long characters;

  Script(PrintWriter out) {
    this.out = out;
  }

  @Override
  public void begin(LostLog.Overview overview, boolean complete) {
    new Summary(this::comment).begin(overview, complete);
    out.print(HEAD);
  }

  @Override
  public void beginTable(Table table) {
    out.print("\n");
    comment("TABLE " + table.old().name());
    Summary.warnings(table).forEach(this::comment);
    if (table.old().truncated()) {
      open();
      comment("TRUNCATED: this would also delete what the new primary has written since");
      out.print("-- DELETE FROM ONLY " + ScriptText.name(table.now().name()) + ";\n");
    }
  }

  @Override
  public void change(
      Table table,
      LostChange change,
      LostChange.State state,
      LostChange.@Nullable Current current) {
    if (state == LostChange.State.PRESENT) {
      return;
    }
    Statements sql = new Statements(table.now(), table.old().keySize());
    boolean changed = state == LostChange.State.CHANGED;
    List<@Nullable String> before = change.before();
    List<@Nullable String> after = change.after();
    String statement;
    if (after == null) {
      statement = sql.delete(change.row(), !changed);
    } else if (before == null || (changed && current == null)) {
      statement = sql.insert(after);
    } else {
      statement = sql.update(before, after, !changed);
    }
    for (int copy = 0; copy < change.copies(); copy++) {
      open();
      if (changed) {
        comment(
            "CHANGED: the new primary has "
                + (current == null
                    ? "no such row"
                    : table.old().keySize() == 0
                        ? "only " + current.copies() + " of these rows"
                        : sql.shown(current.values())));
      } else if (state == LostChange.State.DOUBTFUL) {
        comment(
            "DOUBTFUL: "
                + (change.ambiguous()
                    ? "the log gives several rows for this key"
                    : current == null
                        ? "see the table's heading"
                        : "the new primary has an equal row"));
      }
      out.print((state == LostChange.State.READY ? "" : "-- ") + statement + "\n");
      characters += statement.length();
      if (++statements > FUNCTION_STATEMENTS || characters > FUNCTION_CHARACTERS) {
        close(table);
      }
    }
    if (after != null) {
      noteSequences(table.now(), after);
    }
  }

  private void noteSequences(NewTable table, List<@Nullable String> row) {
    for (int i = 0; i < row.size(); i++) {
      String sequence = table.columns().get(i).sequence();
      String value = row.get(i);
      if (sequence != null && value != null && value.matches("\\d{1,18}")) {
        highest.merge(sequence, Long.parseLong(value), Math::max);
      }
    }
  }

  @Override
  public void endTable(Table table, Counts counts) {
    close(table);
    comment(table.old().name() + ": " + Summary.text(counts));
  }

  @Override
  public void end() {
    out.print("\n");
    if (!highest.isEmpty()) {
      comment("The old primary may have handed out numbers that the new one has yet to reach.");
    }
    highest.forEach(
        (sequence, value) ->
            out.print(
                "SELECT setval(%1$s, %2$d) WHERE coalesce(pg_sequence_last_value(%1$s), 0) < %2$d;\n"
                    .formatted(ScriptText.value(sequence), value)));
    out.print(COMMIT);
  }

  private void open() {
    if (statements == 0) {
      out.print(OPEN.formatted(ScriptText.QUOTE));
      statements = 1;
    }
  }

  private void close(Table table) {
    if (statements > 0) {
      out.print(CLOSE.formatted(ScriptText.QUOTE, ScriptText.name(table.now().owner())));
    }
    statements = 0;
    characters = 0;
  }

  private void comment(String text) {
    out.print(ScriptText.comment(text) + "\n");
  }
}
