package dev.pgwarren.publisher.capture;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Ticker;
import java.sql.SQLException;
import java.time.Duration;

/** Logs the sequences that have moved. No trigger sees that, so they are read, a page at a time. */
public final class SequenceLogger {
  private static final String START = "";
  private static final int IDLE_REST = 500;

  private final Session session;
  private final Ticker due = new Ticker(Duration.ofMillis(450));
  private String position = START;
  private long batchSeen = -1;

  public SequenceLogger(Session session) {
    this.session = session;
  }

  /** Reads them all if rows have changed since the last time, and otherwise just the next page. */
  public void logIfDue(long newestBatch) throws SQLException {
    if (!due.expired()) {
      return;
    }
    long began = System.nanoTime();
    if (newestBatch == batchSeen) {
      logPage();
      due.restAfter(began, IDLE_REST);
    } else {
      batchSeen = newestBatch;
      logAll();
      due.restAfter(began);
    }
  }

  public void logAll() throws SQLException {
    position = START;
    do {
      logPage();
    } while (!position.equals(START));
  }

  private void logPage() throws SQLException {
    position = session.text("SELECT coalesce(pgwarren.log_sequences(?), '')", position);
  }
}
