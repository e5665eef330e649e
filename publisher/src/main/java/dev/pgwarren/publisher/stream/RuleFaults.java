package dev.pgwarren.publisher.stream;

import dev.pgwarren.common.access.TableAccess;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.publisher.send.Transfer;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Stops a stream whose rule fails on a row that the primary has, and lets it go on once that row is
 * fixed. The row is named in the publisher's log and in {@code status}, never to an applier.
 */
record RuleFaults(Upstream upstream, Streams streams, Transfer transfer) {
  private static final int CHUNK = 2000;

  /** What the stream may see. Throws a refusal while it is stopped. */
  Streams.View view(String stream) throws SQLException, IOException, InterruptedException {
    Streams.View view = streams.view(stream);
    Member.Fault fault = view.member().fault();
    if (fault != null) {
      ShapedTable table = view.shape().tables().get(fault.table());
      if (!fault.retry().due()) {
        throw Reason.RULE_FAILED.refusal();
      } else if (table != null) {
        requireSound(view, table);
      }
      streams.fault(view.member(), null);
    }
    return view;
  }

  /** Returns if the rule works on every row that the table has now. */
  void requireSound(Streams.View view, ShapedTable table)
      throws SQLException, IOException, InterruptedException {
    long began = System.nanoTime();
    try (RuleSessions sessions = new RuleSessions(upstream.primary(), false);
        Shutdown.Registration watch = upstream.snapshots().watch(sessions.log(), transfer)) {
      for (ShapedTable link : table.chain()) {
        String problem = problem(sessions, view, link);
        if (problem != null) {
          Ticker retry = new Ticker(Duration.ofMillis(500));
          retry.restAfter(began, 10);
          streams.fault(view.member(), new Member.Fault(table.id(), problem, retry));
          throw Reason.RULE_FAILED.refusal();
        }
      }
    }
  }

  private static @Nullable String problem(
      RuleSessions sessions, Streams.View view, ShapedTable table)
      throws SQLException, IOException, InterruptedException {
    Session session = sessions.log();
    session.begin();
    TableAccess access = null;
    try {
      session.execute("SET LOCAL lock_timeout = '2s'");
      access = TableLocks.take(session, sessions.now(), view.shape(), table.chain()).access();
      RuleSql.bind(session, view.shape(), view.member().values());
      access.query(
          "SELECT count(pg_column_size(pgwarren_rows.*)) FROM ("
              + new RuleSql(view.shape().parameters()).shaped(table)
              + ") pgwarren_rows",
          sql -> Queries.list(session, sql, row -> true));
      return null;
    } catch (SQLException e) {
      if (Queries.passing(e)) {
        throw e;
      }
      String row =
          access == null || SqlState.SYNTAX_OR_ACCESS_RULE.is(e)
              ? null
              : failingRow(
                  access, new Evaluator(sessions, view.shape(), List.of(view.member())), table);
      return "the rule for "
          + table.source().name()
          + " fails"
          + (row == null ? ": " + Faults.describe(e) : row);
    } finally {
      session.rollback();
    }
  }

  private static @Nullable String failingRow(
      TableAccess access, Evaluator evaluator, ShapedTable table)
      throws SQLException, IOException, InterruptedException {
    List<Row> rows = new ArrayList<>();
    access.query(
        RuleSql.unshaped(table),
        sql -> {
          Queries.each(
              access.session(),
              sql,
              result -> {
                if (rows.size() == CHUNK) {
                  if (failure(evaluator, table, rows) != null) {
                    return false;
                  }
                  rows.clear();
                }
                return rows.add(Row.read(result, 1, table.columns().size()));
              });
          return true;
        });
    List<Row> suspects = rows;
    while (suspects.size() > 1) {
      List<Row> half = suspects.subList(0, suspects.size() / 2);
      suspects =
          failure(evaluator, table, half) != null
              ? half
              : suspects.subList(half.size(), suspects.size());
    }
    SQLException cause = failure(evaluator, table, suspects);
    if (cause == null) {
      return null;
    }
    List<String> key = table.source().key().isEmpty() ? table.columns() : table.source().keyNames();
    String values = suspects.get(0).literal(key.stream().map(table.columns()::indexOf).toList());
    return " on the row (%s)=%.200s: %s"
        .formatted(String.join(", ", key), values, Faults.describe(cause));
  }

  private static @Nullable SQLException failure(
      Evaluator evaluator, ShapedTable table, List<Row> rows) throws SQLException {
    try {
      evaluator.evaluate(table, rows, true);
      return null;
    } catch (SQLException e) {
      if (Queries.passing(e)) {
        throw e;
      }
      return e;
    }
  }
}
