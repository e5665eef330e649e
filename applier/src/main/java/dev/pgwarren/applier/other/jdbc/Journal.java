package dev.pgwarren.applier.other.jdbc;

import dev.pgwarren.applier.replica.TargetException;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.process.FaultPoint;
import java.sql.SQLException;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Runs DDL so that a crash between any two statements loses nothing. Where DDL commits by itself,
 * the statements are first stored, in the transaction that records their result, and each is struck
 * off once it has run. One that was under way has run if its table has changed as it should.
 */
final class Journal implements Dialect.Statements {
  /** {@code before} is the table's definition when the statement was begun. */
  private record Entry(Dialect.Ddl ddl, @Nullable String before) {}

  private final StateTables state;
  private final Link link;
  private final BiConsumer<Dialect.Ddl, String> failures;
  private long serial;
  private boolean added;
  private boolean pending = true;

  /** {@code failures} hears of each optional statement that fails, with the reason. */
  Journal(StateTables state, BiConsumer<Dialect.Ddl, String> failures) {
    this.state = state;
    this.failures = failures;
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
      if (!hasRun(ddl, stored.getValue().before(), definition)) {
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

  // The user may have changed the table meanwhile: in the statement's place, or to let it run.
  private boolean hasRun(Dialect.Ddl ddl, @Nullable String before, String now) throws SQLException {
    Map<String, String> expected = ddl.columns();
    if (before == null || before.equals(now)) {
      return false;
    } else if (expected == null || before.isEmpty() || now.isEmpty()) {
      return true;
    }
    Map<String, String> types = new TreeMap<>(String.CASE_INSENSITIVE_ORDER);
    types.putAll(link.dialect().columns(link, ddl.table()));
    return !expected.isEmpty()
        && expected.entrySet().stream()
            .allMatch(column -> types.getOrDefault(column.getKey(), "").matches(column.getValue()));
  }

  private void execute(Dialect.Ddl ddl) throws SQLException {
    SQLException error = attempt(ddl.sql());
    String repair = ddl.repair();
    if (error != null
        && repair != null
        && link.dialect().refusesValues(error)
        && attempt(repair) == null) {
      error = attempt(ddl.sql());
    }
    if (error != null && ddl.optional()) {
      failures.accept(ddl, Link.describe(error));
    } else if (error != null) {
      throw Failure.of(Condition.SCHEMA_CHANGE_FAILED, "cannot change the replica's schema")
          .detail(ddl.sql() + "\n" + Link.describe(error))
          .hint(
              "fix the cause on the replica, or make the change there yourself; the applier tries again");
    }
  }

  private @Nullable SQLException attempt(String sql) throws SQLException {
    try {
      link.execute(sql);
      return null;
    } catch (SQLException e) {
      if (link.dialect().classify(e) == TargetException.Kind.TRANSIENT) {
        throw e;
      }
      return e;
    }
  }
}
