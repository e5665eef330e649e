package dev.pgwarren.publisher.stream;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.publisher.batch.BatchStore;
import dev.pgwarren.publisher.capture.InstallationStore;
import dev.pgwarren.publisher.plan.Batch;
import dev.pgwarren.publisher.send.Transfer;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.util.List;

/** Serves what a confined applier has missed, and its stream's catalog. */
record ShapedReplays(Upstream upstream, Streams streams, String stream) {
  void replay(Session session, Transfer transfer, Message.Replay request)
      throws SQLException, IOException, InterruptedException {
    Batch newest = upstream.recent().newest();
    RuleFaults faults = new RuleFaults(upstream, streams, transfer);
    Streams.View view = faults.view(stream);
    BatchStore store = new BatchStore(session, newest.position().history());
    Batch from =
        store
            .find(request.from().batch())
            .filter(
                batch ->
                    batch.position().equals(request.from())
                        && batch.number() >= view.member().since())
            .orElseThrow(Reason.NOT_IN_LOG::refusal);
    Batch to =
        store
            .spanAfter(from, Math.min(request.until(), newest.number()))
            .orElseThrow(Reason.NOT_IN_LOG::refusal)
            .to();
    streams.quiet().stopAt(stream, to);
    Shape shape = view.shape();
    Outbox outbox = outbox(transfer, from, to, faults, view);
    outbox.notes(shape.history().notes(from.number(), to.number()));
    try (RuleSessions sessions = new RuleSessions(upstream.primary(), false)) {
      Pass.Means means = upstream.means(sessions, session, null);
      Pass pass =
          new Pass(
              means, shape, shape.tables().values(), List.of(view.member()), from.number(), outbox);
      if (!means.changes().read(from, to, pass)) {
        throw (InstallationStore.read(session).retainedAfter() > from.number()
                ? Reason.NOT_IN_LOG
                : Reason.LOG_DAMAGED)
            .refusal();
      }
      pass.finish(to);
    }
    outbox.finishAll();
  }

  // Always at the newest batch. A promoted primary's first is from before its streams had rules.
  void baseline(Transfer transfer) throws SQLException, IOException, InterruptedException {
    RuleFaults faults = new RuleFaults(upstream, streams, transfer);
    Streams.View view = faults.view(stream);
    Batch at = upstream.recent().newest();
    if (at.catalogVersion() != view.shape().version()) {
      throw Reason.SCHEMA_CHANGED.refusal();
    }
    streams.quiet().stopAt(stream, at);
    Outbox outbox = outbox(transfer, at, at, faults, view);
    outbox.notes(view.shape().history().notes(-1, at.number()));
    outbox.finishAll();
  }

  private static Outbox outbox(
      Transfer transfer, Batch from, Batch to, RuleFaults faults, Streams.View view) {
    return new Outbox(transfer.transfer(), from, to, 1) {
      @Override
      void send(int member, Message.BatchPart part, ByteBuffer payload)
          throws IOException, InterruptedException {
        transfer.send(part, payload);
      }

      @Override
      public void failed(ShapedTable table, SQLException cause)
          throws SQLException, IOException, InterruptedException {
        faults.requireSound(view, table);
      }
    };
  }
}
