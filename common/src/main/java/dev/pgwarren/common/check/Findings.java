package dev.pgwarren.common.check;

import com.rabbitmq.client.ShutdownSignalException;
import dev.pgwarren.common.check.Finding.Level;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.ConditionException;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.failure.SqlState;
import java.io.IOException;
import java.sql.SQLException;
import java.util.List;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** Collects the findings about one part. A step that fails is a finding, and the others go on. */
public final class Findings {
  private final String part;
  private final List<Finding> all;

  /** One check, or several that need each other. */
  public interface Step {
    void run() throws SQLException, IOException, TimeoutException;
  }

  /** Checks that use a database. */
  public interface Visit {
    void run(Session session) throws SQLException;
  }

  /** Adds to the given list. */
  public Findings(String part, List<Finding> all) {
    this.part = part;
    this.all = all;
  }

  public void ok(String condition, String message) {
    hint(Level.OK, condition, message, null);
  }

  public void hint(Level level, String condition, String message, @Nullable String hint) {
    add(level, condition, message, null, hint);
  }

  public void sql(Level level, String condition, String message, String sql) {
    add(level, condition, message, sql, null);
  }

  public void add(
      Level level, String condition, String message, @Nullable String sql, @Nullable String hint) {
    all.add(new Finding(level, part, condition, message, sql, hint));
  }

  /** Makes a finding of each row of a query, whose columns are a message, SQL and a hint. */
  public void each(Level level, String condition, Session session, String query, Object... values)
      throws SQLException {
    all.addAll(
        session.list(
            query,
            row ->
                new Finding(
                    level, part, condition, row.getString(1), row.getString(2), row.getString(3)),
            values));
  }

  /** Returns whether the step ran to its end. */
  public boolean attempt(Step step) {
    try {
      step.run();
      return true;
    } catch (Failure e) {
      String[] text = e.text().replace("\n    ", "\n").split("\n  hint: ", 2);
      hint(
          Level.ERROR,
          e.exitCode() == 2 ? "wrong_config" : e.condition().text(),
          text[0].replace("\n  ", "\n"),
          text.length > 1 ? text[1] : null);
    } catch (SQLException e) {
      failed(
          e,
          ConditionException.is(e, Condition.UNREACHABLE) || SqlState.CONNECTION_EXCEPTION.is(e));
    } catch (IOException | TimeoutException | ShutdownSignalException e) {
      failed(e, ConditionException.is(e, Condition.UNREACHABLE) || Faults.replyCode(e) == 0);
    }
    return false;
  }

  /** Logs in with a session in which the server itself refuses every write. */
  public void visit(Database database, Visit visit) {
    attempt(
        () -> {
          try (Session session = database.open("check")) {
            ok("connected", database + " runs PostgreSQL " + session.text("SHOW server_version"));
            if (session.holds("SELECT pg_is_in_recovery()")) {
              hint(
                  Level.ERROR,
                  "read_only",
                  "this server is a physical standby",
                  "name a server that takes writes");
            }
            session.execute(
                "SET default_transaction_read_only = on; SET lock_timeout = '2s'; SET statement_timeout = '60s'");
            visit.run(session);
          }
        });
  }

  private void failed(Exception error, boolean unreachable) {
    hint(
        Level.ERROR,
        unreachable ? "unreachable" : "check_failed",
        Faults.describe(error),
        unreachable ? "check the URL, and that the server is running" : null);
  }
}
