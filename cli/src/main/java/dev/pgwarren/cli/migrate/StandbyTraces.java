package dev.pgwarren.cli.migrate;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.publisher.admin.Deadline;
import java.sql.SQLException;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/**
 * Removes what a promotion leaves on the tables of a former standby. The application is running, so
 * it locks one table at a time, and never waits long.
 */
public record StandbyTraces(Session session, String stream, Deadline deadline) {
  private static final String READ_ONLY_TRIGGERS =
      """
      SELECT format('DROP TRIGGER IF EXISTS %I ON %s', tgname, tgrelid::regclass) FROM pg_trigger
      WHERE starts_with(tgname, '_pgwarren_read_only') AND NOT pgwarren.replica_is_read_only(tgrelid)
      """;
  private static final String GUARDED_CHECKS =
      """
      SELECT conrelid::regclass, relowner::regrole, conname, pg_get_constraintdef(k.oid), obj_description(k.oid, 'pg_constraint'),
        nullif(reloftype, 0)::regtype
      FROM pg_constraint k JOIN pg_class c ON c.oid = conrelid
      WHERE contype = 'c' AND coninhcount = 0 AND pg_get_constraintdef(k.oid) LIKE '%pgwarren.applier%'
        AND conrelid IN (SELECT relation FROM pgwarren.replica_table WHERE stream = ?)
      """;
  // What CheckGuard writes, as the server prints it.
  private static final Pattern GUARD =
      Pattern.compile(
          "(?s)CHECK \\(\\s*CASE\\s+WHEN \\(current_setting\\('pgwarren\\.applier'.*?IS TRUE\\)"
              + "\\s+ELSE\\s(.*)\\sEND\\)( NO INHERIT)?( NOT VALID)?");

  private record Check(
      String table,
      String owner,
      String name,
      String definition,
      @Nullable String comment,
      @Nullable String type) {}

  public void remove() throws SQLException {
    for (String drop : session.texts(READ_ONLY_TRIGGERS)) {
      briefly(drop);
    }
    for (Check check :
        session.list(
            GUARDED_CHECKS,
            row ->
                new Check(
                    row.getString(1),
                    row.getString(2),
                    row.getString(3),
                    row.getString(4),
                    row.getString(5),
                    row.getString(6)),
            stream)) {
      unguard(check);
    }
  }

  // The plain check is validated beside the guarded one, so a kill leaves that for the next run.
  private void unguard(Check check) throws SQLException {
    Matcher guard = GUARD.matcher(check.definition());
    if (!guard.matches()) {
      return;
    }
    String alter = "ALTER TABLE " + check.table();
    briefly(
        "%s DROP CONSTRAINT IF EXISTS pgwarren_plain, ADD CONSTRAINT pgwarren_plain CHECK (%s)%s NOT VALID"
            .formatted(alter, guard.group(1), guard.group(2) == null ? "" : guard.group(2)));
    if (guard.group(3) == null) {
      validate(check);
    }
    String name = Sql.name(check.name());
    String comment = check.comment();
    String rename = alter + " RENAME CONSTRAINT pgwarren_plain TO " + name;
    if (check.type() != null) {
      // PostgreSQL renames no constraint of a typed table.
      rename = "%1$s NOT OF; %2$s; %1$s OF %3$s".formatted(alter, rename, check.type());
    }
    briefly(
        "%1$s DROP CONSTRAINT %2$s; %3$s; COMMENT ON CONSTRAINT %2$s ON %4$s IS %5$s"
            .formatted(
                alter,
                name,
                rename,
                check.table(),
                comment == null ? "NULL" : Sql.literal(comment)));
  }

  // It reads more than its row, so rows that passed it once may not pass it now.
  private void validate(Check check) throws SQLException {
    try {
      session.transaction(
          () ->
              session.execute(
                  "SET LOCAL ROLE %s; SET LOCAL search_path TO DEFAULT; ALTER TABLE %s VALIDATE CONSTRAINT pgwarren_plain"
                      .formatted(check.owner(), check.table())));
    } catch (SQLException e) {
      if (Faults.isTransient(e)) {
        throw e;
      }
      LoggerFactory.getLogger(StandbyTraces.class)
          .warn(
              "the check {} of {} binds every write as before, but is now marked NOT VALID: {}",
              check.name(),
              check.table(),
              Faults.describe(e).replace("pgwarren_plain", check.name()));
    }
  }

  private void briefly(String statements) throws SQLException {
    while (true) {
      try {
        session.transaction(
            () -> session.execute("SET LOCAL lock_timeout = '150ms'; " + statements));
        return;
      } catch (SQLException e) {
        if (!SqlState.LOCK_NOT_AVAILABLE.is(e)) {
          throw e;
        }
      }
      deadline.rest("a lock", () -> "a long transaction is in the way of: " + statements);
    }
  }
}
