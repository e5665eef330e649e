package dev.pgwarren.publisher.failover;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.publisher.admin.Deadline;
import java.sql.SQLException;
import java.util.Collection;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;

/** Makes every write to a captured table fail, at once and with no lock on any of them. */
record Fence(Session session) {
  // A writer takes this lock before it looks at the fence, and keeps it until it ends.
  private static final String WRITERS =
      """
      SELECT l.virtualtransaction, coalesce('process ' || l.pid, 'a prepared transaction')
      FROM pg_locks l JOIN pg_database d ON d.oid = l.database
      WHERE l.relation = 'pgwarren.log_segment'::regclass AND d.datname = current_database()
      """;

  boolean isUp() throws SQLException {
    return session.holds("SELECT pg_sequence_last_value('pgwarren.log_segment') = -1");
  }

  void raise() throws SQLException {
    set(-1);
  }

  void lower() throws SQLException {
    if (isUp()) {
      set(0);
    }
  }

  /** Waits for the transactions that wrote before the fence went up. */
  void awaitWriters(Deadline deadline) throws SQLException {
    Map<String, String> inFlight = writers();
    while (!inFlight.isEmpty()) {
      Set<String> earlier = inFlight.keySet();
      Collection<String> names = inFlight.values();
      deadline.rest(
          "open transactions to end",
          () -> "still open on the primary: " + String.join(", ", names));
      inFlight = writers();
      // PREPARE gives a transaction another id.
      inFlight
          .entrySet()
          .removeIf(
              writer ->
                  !earlier.contains(writer.getKey()) && writer.getValue().startsWith("process"));
    }
  }

  private Map<String, String> writers() throws SQLException {
    Map<String, String> writers = new TreeMap<>();
    session.list(WRITERS, row -> writers.put(row.getString(1), row.getString(2)));
    return writers;
  }

  // The row lock keeps the log's rotation, which sets the same sequence, from undoing this.
  private void set(int segment) throws SQLException {
    session.transaction(
        () -> {
          session.execute(
              "SET LOCAL synchronous_commit = on; UPDATE pgwarren.installation SET floor = floor");
          session.update("SELECT setval('pgwarren.log_segment', ?)", segment);
        });
  }
}
