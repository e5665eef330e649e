package dev.pgwarren.publisher.stream;

import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.process.IdleBackoff;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.transport.PublisherEnd;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Image;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Note;
import dev.pgwarren.common.wire.RecordWriter;
import dev.pgwarren.publisher.plan.Batch;
import dev.pgwarren.publisher.send.MessageSink;
import dev.pgwarren.publisher.send.Transfer;
import io.prometheus.metrics.core.metrics.Counter;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Sends each new batch to the streams that have an applier and a change in it; {@link QuietStreams}
 * says when the others hear of it. Whatever goes wrong for an entry, its streams only get a gap;
 * each applier then asks for a replay, which finds the cause for that stream alone.
 */
final class LiveStreams {
  private static final Logger LOG = LoggerFactory.getLogger(LiveStreams.class);
  // Further behind, a replay's joined batches are the quicker way.
  private static final int FURTHEST = 200;

  private final Upstream upstream;
  private final Streams streams;
  private final QuietStreams quiet;
  private final PublisherEnd end;
  private final Tap tap;
  private final Supplier<Set<String>> listening;
  private final Counter sentBytes;
  private Batch sent;

  LiveStreams(
      Upstream upstream,
      Streams streams,
      PublisherEnd end,
      Tap tap,
      Supplier<Set<String>> listening) {
    this.upstream = upstream;
    this.streams = streams;
    quiet = streams.quiet();
    this.end = end;
    this.tap = tap;
    this.listening = listening;
    sentBytes = MessageSink.sentBytes(upstream.context().metrics());
    sent = upstream.recent().newest();
  }

  void run(RuleSessions sessions, Shutdown stop)
      throws SQLException, IOException, InterruptedException {
    Pass.Means means = null;
    while (!stop.requested()) {
      boolean news =
          upstream.recent().awaitAfter(sent.number(), Duration.ofMillis(quiet.restMillis(sent)));
      Batch newest = news ? upstream.recent().newest() : sent;
      Set<String> unserved = new HashSet<>(listening.get());
      quiet.listening(unserved, sent, IdleBackoff.now());
      tap.wanted(!unserved.isEmpty());
      if (news && !unserved.isEmpty() && newest.number() - sent.number() <= FURTHEST) {
        means = means == null ? upstream.means(sessions, sessions.log(), tap) : means;
        // Asked after the batches were cut, so a stream whose row went in one of them gets none.
        Map<String, List<Streams.View>> entries =
            streams.views(unserved).stream()
                .filter(view -> view.member().since() <= sent.number())
                .collect(Collectors.groupingBy(view -> view.member().entry()));
        for (Batch next;
            sent.number() < newest.number()
                && (next = upstream.recent().find(sent.number() + 1)) != null;
            sent = next) {
          send(next, entries, means);
          tap.release(next.number());
        }
        entries
            .values()
            .forEach(views -> views.forEach(view -> unserved.remove(view.member().name())));
      }
      sent = newest;
      tap.release(sent.number());
      sessions.release(sent.number());
      if (news) {
        unserved.forEach(stream -> quiet.skipped(stream, newest));
      }
      for (String stream : quiet.due(sent, upstream.state().get().awaited(), IdleBackoff.now())) {
        if (!catchUp(stream)) {
          broadcast(stream, new Message.Heartbeat(sent.position()), ByteBuffer.allocate(0));
        }
      }
    }
  }

  /** Sends the empty batches that a stream has not heard of, and returns whether there were any. */
  private boolean catchUp(String stream) throws IOException {
    List<QuietStreams.Run> runs = quiet.catchUp(stream, sent, IdleBackoff.now());
    for (QuietStreams.Run run : runs) {
      broadcast(
          stream, Outbox.part(0, run.from(), run.to(), 0, true, null), new RecordWriter().take());
    }
    return !runs.isEmpty();
  }

  /** Removes the entries that cannot have it. */
  private void send(Batch batch, Map<String, List<Streams.View>> entries, Pass.Means means)
      throws SQLException, IOException, InterruptedException {
    // An applier takes definitions from the live stream only in a batch that says it has some.
    entries
        .values()
        .removeIf(
            views ->
                batch.catalogVersion() != batch.number()
                    && !views
                        .get(0)
                        .shape()
                        .history()
                        .notes(sent.number(), batch.number())
                        .isEmpty());
    Map<String, Share> shares = new HashMap<>();
    entries.forEach((name, views) -> shares.put(name, new Share(batch, views, means)));
    for (Share share : shares.values()) {
      share.notes(share.shape.history().notes(sent.number(), batch.number()));
    }
    Changes.Listener all =
        new Changes.Listener() {
          @Override
          public void image(long table, long seq, int sign, Image image) {
            shares.values().forEach(share -> share.pass.image(table, seq, sign, image));
          }

          @Override
          public void note(Note note) {
            shares.values().forEach(share -> share.pass.note(note));
          }

          @Override
          public boolean partDone() throws SQLException, IOException, InterruptedException {
            each(shares, share -> share.pass.partDone());
            return !shares.isEmpty();
          }
        };
    if (shares.isEmpty() || !means.changes().read(sent, batch, all)) {
      shares.clear();
    }
    each(
        shares,
        share -> {
          share.pass.finish(batch);
          share.finish();
        });
    if (entries.keySet().retainAll(shares.keySet())) {
      means.sessions().release(Long.MAX_VALUE);
    }
  }

  private interface Step {
    void run(Share share) throws SQLException, IOException, InterruptedException;
  }

  private static void each(Map<String, Share> shares, Step step)
      throws SQLException, IOException, InterruptedException {
    for (Map.Entry<String, Share> share : List.copyOf(shares.entrySet())) {
      try {
        step.run(share.getValue());
      } catch (SQLException | Transfer.Refusal e) {
        if (e instanceof SQLException error && SqlState.CONNECTION_EXCEPTION.is(error)) {
          throw error;
        }
        LOG.debug("stream {} is left to replays", share.getKey(), e);
        shares.remove(share.getKey());
      }
    }
  }

  private void broadcast(String stream, Message message, ByteBuffer payload) throws IOException {
    byte[] body = new Envelope(sent.position().history(), message, payload).encode();
    end.broadcast(stream, body);
    sentBytes.labelValues("streams").inc(body.length);
  }

  /** One entry's work on one batch. */
  private final class Share extends Outbox {
    final Shape shape;
    final Pass pass;
    private final Batch batch;
    private final List<Member> members;

    Share(Batch batch, List<Streams.View> views, Pass.Means means) {
      super(0, sent, batch, views.size());
      this.batch = batch;
      shape = views.get(0).shape();
      members = views.stream().map(Streams.View::member).toList();
      pass = new Pass(means, shape, shape.tables().values(), members, sent.number(), this);
    }

    @Override
    void send(int member, Message.BatchPart part, ByteBuffer payload) throws IOException {
      String stream = members.get(member).name();
      if (part.part() == 0) {
        catchUp(stream);
      }
      broadcast(stream, part, payload);
      if (part.last()) {
        quiet.sent(stream, batch, IdleBackoff.now());
      }
    }

    @Override
    public void failed(ShapedTable table, SQLException cause) throws SQLException {
      throw cause;
    }
  }
}
