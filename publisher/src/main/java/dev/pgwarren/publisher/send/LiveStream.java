package dev.pgwarren.publisher.send;

import dev.pgwarren.common.process.Metrics;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.transport.PublisherEnd;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.publisher.batch.RecentBatches;
import dev.pgwarren.publisher.batch.Span;
import dev.pgwarren.publisher.plan.Batch;
import io.prometheus.metrics.core.metrics.Counter;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.time.Duration;

/** Sends each new batch to all appliers, once however many replicas there are. */
public final class LiveStream implements MessageSink {
  private final PublisherEnd end;
  private final Counter changes;
  private final Counter sentBytes;
  private final RecentBatches recent;
  private final FlowControl flowControl;
  private Batch sent;

  /** Starts at the newest batch. An applier that lacks earlier ones asks for them. */
  public LiveStream(
      PublisherEnd end, RecentBatches recent, FlowControl flowControl, Metrics metrics) {
    this.flowControl = flowControl;
    this.end = end;
    changes =
        metrics.counter("pgwarren_published_changes_total", "Row changes sent on the live stream");
    sentBytes = MessageSink.sentBytes(metrics);
    this.recent = recent;
    sent = recent.newest();
  }

  public void run(LogReader log, Shutdown stop)
      throws SQLException, IOException, InterruptedException {
    heartbeat();
    while (!stop.requested()) {
      if (!recent.awaitAfter(sent.number(), Duration.ofSeconds(1))) {
        heartbeat();
        continue;
      }
      Batch next = recent.find(sent.number() + 1);
      if (next != null && log.send(new Span(sent, next, next.size()), this)) {
        changes.inc(next.size().changes());
        sent = next;
      } else {
        sent = recent.newest();
        heartbeat();
      }
    }
  }

  @Override
  public long transfer() {
    return 0;
  }

  @Override
  public void send(Message message, ByteBuffer payload) throws IOException, InterruptedException {
    if (message instanceof Message.BatchPart part) {
      flowControl.await(part.to().batch(), part.part());
    }
    byte[] body = new Envelope(sent.position().history(), message, payload).encode();
    end.broadcast(body);
    sentBytes.labelValues("live").inc(body.length);
  }

  private void heartbeat() throws IOException, InterruptedException {
    send(new Message.Heartbeat(sent.position()), ByteBuffer.allocate(0));
  }
}
