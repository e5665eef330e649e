package dev.pgwarren.applier.postgres.objects;

import dev.pgwarren.applier.postgres.session.TrustedSchemas;
import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.failure.SqlState;
import java.sql.SQLException;
import java.util.HashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Runs the statements of one transaction's work on objects. None that fails ends it. */
final class Ddl {
  private static final int LOCKS_OF_RELATION = 8;

  /** Steps that stand or fall together. Returns why they fell. */
  interface Steps {
    @Nullable String run() throws SQLException;
  }

  private final Session session;
  private final boolean manual;
  private final Set<Long> touched = new HashSet<>();
  private int locks;
  private boolean exhausted;
  private int attempts;

  /** {@code locks} is how many it may take. With {@code manual}, every statement is refused. */
  Ddl(Session session, boolean manual, int locks) {
    this.session = session;
    this.manual = manual;
    this.locks = locks;
  }

  /** Whether the object may be changed now. A relation and its parts get the same answer. */
  boolean affords(SchemaObject object) {
    long whole = object.parent() == 0 ? object.id() : object.parent();
    if (!manual && !touched.contains(whole)) {
      if (locks <= 0) {
        exhausted = true;
        return false;
      }
      touched.add(whole);
      locks -= object.relation() == 0 ? 1 : LOCKS_OF_RELATION;
    }
    return true;
  }

  /** Whether some work was left for another transaction. */
  boolean exhausted() {
    return exhausted;
  }

  /** While this stays the same, it has changed nothing. */
  int attempts() {
    return attempts;
  }

  /** Returns why it failed, or null. */
  @Nullable String run(String sql) throws SQLException {
    return run(sql, null);
  }

  /** The same for the definition of what this role will own. */
  @Nullable String run(String sql, @Nullable String owner) throws SQLException {
    attempts++;
    if (manual) {
      return "the schema policy is manual";
    }
    SQLException error = TrustedSchemas.attempt(session, sql, owner);
    // Class 58 is how a missing extension or library shows.
    if (error != null && Faults.isTransient(error) && !SqlState.UNDEFINED_FILE.is(error)) {
      throw error;
    }
    return error == null ? null : Faults.describe(error);
  }

  @Nullable String together(Steps steps) throws SQLException {
    session.execute("SAVEPOINT objects");
    String problem = steps.run();
    attempts++;
    session.execute(problem == null ? "RELEASE objects" : "ROLLBACK TO objects; RELEASE objects");
    return problem;
  }
}
