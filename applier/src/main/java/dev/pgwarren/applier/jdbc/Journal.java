package dev.pgwarren.applier.jdbc;

import static java.util.Objects.requireNonNullElse;

import dev.pgwarren.applier.replica.TargetException;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.process.FaultPoint;
import java.sql.SQLException;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Runs DDL so that a crash between any two statements loses nothing. Where DDL commits by itself,
 * the statements are first stored, in the transaction that records their result, and each is struck
 * off once it has run. One that was under way has run if its table is no longer as it was.
 */
final class Journal implements Dialect.Statements {
  private static final Logger LOG = LoggerFactory.getLogger(Journal.class);

  /** {@code before} is the table's definition when the statement was begun. */
  private record Entry(Dialect.Ddl ddl, @Nullable String before) {}

  private final StateTables state;
  private final Link link;
  private long serial;
  private boolean added;
  private boolean pending = true;

  Journal(StateTables state) {
    this.state = state;
    link = state.link();
  }

  @Override
  public void add(Dialect.Ddl ddl) throws SQLException {
    if (link.dialect().transactionalDdl()) {
      execute(ddl);
      return;
    }
    state.put(StateTables.JOURNAL, "%012d".formatted(serial++), new Entry(ddl, null));
    added = true;
    pending = true;
  }

  /** Whether statements have been stored since the last {@link #run}. */
  boolean added() {
    return added;
  }

  /** Runs what is stored. Outside a transaction, and on the connection that holds the lock. */
  void run() throws SQLException {
    if (!pending) {
      return;
    }
    for (Map.Entry<String, Entry> stored :
        state.read(StateTables.JOURNAL, Entry.class).entrySet()) {
      Dialect.Ddl ddl = stored.getValue().ddl();
      String definition = link.dialect().definition(link, ddl.table());
      if (definition.equals(requireNonNullElse(stored.getValue().before(), definition))) {
        state.put(StateTables.JOURNAL, stored.getKey(), new Entry(ddl, definition));
        FaultPoint.reach("applier.journal");
        try {
          execute(ddl);
        } catch (Failure e) {
          // A table that is missing is planned afresh, or not at all if it is no longer wanted.
          if (definition.isEmpty()) {
            state.remove(StateTables.JOURNAL, stored.getKey());
          }
          throw e;
        }
        FaultPoint.reach("applier.journal");
      }
      state.remove(StateTables.JOURNAL, stored.getKey());
    }
    added = false;
    pending = false;
  }

  private void execute(Dialect.Ddl ddl) throws SQLException {
    String problem = attempt(ddl.sql());
    String repair = ddl.repair();
    if (problem != null && repair != null && attempt(repair) == null) {
      problem = attempt(ddl.sql());
    }
    if (problem != null && ddl.optional()) {
      LOG.warn("going on without: {}: {}", ddl.sql(), problem);
    } else if (problem != null) {
      throw Failure.of(Condition.SCHEMA_CHANGE_FAILED, "cannot change the replica's schema")
          .detail(ddl.sql() + "\n" + problem)
          .hint(
              "fix the cause on the replica, or make the change there yourself; the applier tries again");
    }
  }

  private @Nullable String attempt(String sql) throws SQLException {
    try {
      link.execute(sql);
      return null;
    } catch (SQLException e) {
      if (link.dialect().classify(e) == TargetException.Kind.TRANSIENT) {
        throw e;
      }
      return Link.describe(e);
    }
  }
}
