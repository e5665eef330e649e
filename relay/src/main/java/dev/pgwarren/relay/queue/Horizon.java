package dev.pgwarren.relay.queue;

import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;
import java.util.Collections;
import java.util.List;

/**
 * Finds an event id at or below which no event can still commit.
 *
 * <p>Ids are not in commit order, so a reader cannot carry on from the last id that it saw. Nor can
 * it always start from zero: while any old snapshot is open, it would walk over every deleted event
 * each time. A writer locks the table before it draws an id and until it ends. So we note the
 * newest id and then the lock's holders; once all of those have ended, that id is settled.
 */
public final class Horizon {
  private static final String PREPARED = "prepared";
  private static final String NEWEST_ID = "SELECT pgwarren.lowest_next_id() - 1";
  // A transaction changes its name here when it is prepared, so any prepared one may be ours.
  private static final String WRITERS =
      """
      SELECT CASE WHEN pid IS NULL THEN 'prepared' ELSE virtualtransaction END FROM pg_locks
      WHERE relation = ANY (?::text[]::regclass[]) AND mode = 'RowExclusiveLock'
        AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
      """;

  private final String[] tables;
  private long settled;
  private long noted;
  private List<String> notedWriters = List.of();

  /** For the rows of these tables, whose ids come from {@code next_id}. */
  public Horizon(String... tables) {
    this.tables = tables.clone();
  }

  /** Looks again, outside any transaction, and returns the highest id known to be settled. */
  public long advance(Session session) throws SQLException {
    long newest = session.number(NEWEST_ID);
    List<String> writers = session.texts(WRITERS, (Object) tables);
    if (!writers.contains(PREPARED) && Collections.disjoint(writers, notedWriters)) {
      settled = writers.isEmpty() ? newest : noted;
      noted = newest;
      notedWriters = writers;
    }
    return settled;
  }
}
