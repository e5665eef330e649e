package dev.pgwarren.applier.postgres.schema;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.policy.SchemaPolicy;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Runs the statements of a schema change or, under {@code schema: manual}, only writes them down.
 */
final class Ddl {
  private static final Logger LOG = LoggerFactory.getLogger(Ddl.class);

  private final Session session;
  private final SchemaPolicy policy;
  private final List<String> script = new ArrayList<>();
  private boolean blocked;

  Ddl(Session session, SchemaPolicy policy) {
    this.session = session;
    this.policy = policy;
  }

  Session session() {
    return session;
  }

  boolean manual() {
    return policy == SchemaPolicy.MANUAL;
  }

  boolean drops() {
    return policy != SchemaPolicy.ADDITIVE;
  }

  /** How many statements have been run or written down. */
  int count() {
    return script.size();
  }

  /** A statement without which rows cannot be applied. */
  void require(String sql) throws SQLException {
    script.add(sql);
    if (manual()) {
      blocked = true;
      return;
    }
    try {
      session.execute(sql);
    } catch (SQLException e) {
      throw failure(sql, e);
    }
  }

  /** A statement that rows can do without. If it fails, that is logged. */
  void wish(String sql) throws SQLException {
    SQLException error = attempt(sql);
    if (error != null) {
      LOG.warn("going on without: {}: {}", sql, Faults.describe(error));
    }
  }

  /** Tries a statement inside a transaction, and returns why it failed, if it did. */
  @Nullable SQLException attempt(String sql) throws SQLException {
    script.add(sql);
    if (manual()) {
      return null;
    }
    try {
      session.execute("SAVEPOINT ddl; " + sql + "\n; RELEASE ddl");
      return null;
    } catch (SQLException e) {
      if (Faults.isPassing(e)) {
        throw e;
      }
      session.execute("ROLLBACK TO ddl; RELEASE ddl");
      return e;
    }
  }

  /** Under {@code schema: manual}, stops for what is required, or else logs what is advised. */
  void conclude() {
    String text = script.stream().map(sql -> sql.strip() + ";").collect(joining("\n"));
    if (blocked) {
      throw Failure.of(
              Condition.SCHEMA_CHANGE_NEEDED,
              "the replica's schema must change, and it is set to manual")
          .detail(text)
          .hint("run these statements on the replica, and the applier resumes by itself");
    }
    if (manual() && !script.isEmpty()) {
      LOG.warn("the primary's schema has changed; to match it, run on the replica:\n{}", text);
    }
  }

  boolean blocked() {
    return blocked;
  }

  /** Throws a passing fault as it is. */
  static Failure failure(String sql, SQLException cause) throws SQLException {
    if (Faults.isPassing(cause)) {
      throw cause;
    }
    return Failure.of(Condition.SCHEMA_CHANGE_FAILED, "cannot change the replica's schema")
        .detail(sql + "\n" + Faults.describe(cause))
        .hint(
            Faults.state(cause).equals("42501")
                ? "the applier's role must own the tables, and have CREATE on the database and their schemas"
                : "mend the cause on the replica, or make the change there yourself; the applier tries again");
  }
}
