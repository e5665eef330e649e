package dev.pgwarren.debezium;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.rabbitmq.client.AMQP;
import com.rabbitmq.client.Channel;
import io.debezium.engine.ChangeEvent;
import io.debezium.engine.DebeziumEngine;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeoutException;

/**
 * Publishes a batch, waits for its confirms and then commits it. Like Debezium Server's sink for
 * RabbitMQ, it takes no tombstones.
 *
 * @param sendsKeys whether to send each record's key, which that sink drops, in the header {@code
 *     key}
 */
record RabbitSink(Channel channel, String exchange, String routingKey, boolean sendsKeys)
    implements DebeziumEngine.ChangeConsumer<ChangeEvent<String, String>> {
  private static final int PERSISTENT = 2;
  private static final long CONFIRM_MILLIS = 600_000;

  @Override
  public void handleBatch(
      List<ChangeEvent<String, String>> batch,
      DebeziumEngine.RecordCommitter<ChangeEvent<String, String>> committer)
      throws InterruptedException {
    try {
      for (ChangeEvent<String, String> event : batch) {
        AMQP.BasicProperties properties =
            new AMQP.BasicProperties.Builder()
                .deliveryMode(PERSISTENT)
                .headers(sendsKeys && event.key() != null ? Map.of("key", event.key()) : Map.of())
                .build();
        channel.basicPublish(exchange, routingKey, properties, event.value().getBytes(UTF_8));
      }
      channel.waitForConfirmsOrDie(CONFIRM_MILLIS);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    } catch (TimeoutException e) {
      throw new IllegalStateException("the broker did not confirm a batch", e);
    }
    for (ChangeEvent<String, String> event : batch) {
      committer.markProcessed(event);
    }
    committer.markBatchFinished();
  }

  @Override
  public boolean supportsTombstoneEvents() {
    return false;
  }
}
