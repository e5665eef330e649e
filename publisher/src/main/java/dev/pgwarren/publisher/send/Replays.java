package dev.pgwarren.publisher.send;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.publisher.batch.BatchStore;
import dev.pgwarren.publisher.batch.RecentBatches;
import dev.pgwarren.publisher.batch.Span;
import dev.pgwarren.publisher.capture.InstallationStore;
import dev.pgwarren.publisher.plan.Batch;
import java.io.IOException;
import java.sql.SQLException;

/** Serves what an applier has missed, from the log. */
public record Replays(RecentBatches recent) {
  public void replay(Session session, Transfer transfer, Message.Replay request)
      throws SQLException, IOException, InterruptedException {
    Batch newest = recent.newest();
    BatchStore store = new BatchStore(session, newest.position().history());
    Batch from =
        store
            .find(request.from().batch())
            .filter(b -> b.position().equals(request.from()))
            .orElse(null);
    Span span = from == null ? null : store.spanAfter(from, request.until()).orElse(null);
    if (span == null) {
      transfer.decline("the log has nothing after that position", null, null);
    } else if (!new LogReader(session).send(span, transfer)) {
      boolean cleaned = InstallationStore.read(session).retainedAfter() > span.from().number();
      transfer.decline(
          "the primary's log has lost records of the batches after " + span.from().number(),
          cleaned ? null : Condition.LOG_DAMAGED,
          "copy the replica afresh: pgwarren resync --name NAME");
    }
  }

  public void baseline(Session session, Transfer transfer, Message.Baseline request)
      throws SQLException, IOException, InterruptedException {
    Batch at = recent.newest();
    if (request.first()) {
      at = new BatchStore(session, at.position().history()).find(0).orElse(at);
    }
    if (!new LogReader(session).sendBaseline(at, transfer)) {
      transfer.decline("the log has moved on", null, null);
    }
  }
}
