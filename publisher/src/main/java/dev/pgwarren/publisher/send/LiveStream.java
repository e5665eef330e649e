package dev.pgwarren.publisher.send;

import com.rabbitmq.client.Channel;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Topology;
import dev.pgwarren.publisher.batch.Batch;
import dev.pgwarren.publisher.batch.RecentBatches;
import dev.pgwarren.publisher.batch.Span;
import io.prometheus.metrics.core.metrics.Counter;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.time.Duration;

/** Sends each new batch to the fanout exchange, once however many replicas there are. */
public final class LiveStream implements MessageSink {
  private static final Counter CHANGES =
      Counter.builder()
          .name("pgwarren_published_changes_total")
          .help("Row changes sent on the live stream")
          .register();

  private final Channel channel;
  private final Topology topology;
  private final RecentBatches recent;
  private final FlowControl flowControl;
  private Batch sent;

  /** Starts at the newest batch. An applier that lacks earlier ones asks for them. */
  public LiveStream(
      Channel channel, Topology topology, RecentBatches recent, FlowControl flowControl) {
    this.flowControl = flowControl;
    this.channel = channel;
    this.topology = topology;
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
        CHANGES.inc(next.size().changes());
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
    channel.basicPublish(topology.liveExchange(), "", Topology.JSON, body);
    SENT.labelValues("live").inc(body.length);
  }

  private void heartbeat() throws IOException, InterruptedException {
    send(new Message.Heartbeat(sent.position()), ByteBuffer.allocate(0));
  }
}
