package dev.pgwarren.common.rabbitmq;

import com.rabbitmq.client.AMQP;
import com.rabbitmq.client.Channel;
import com.rabbitmq.client.Connection;
import dev.pgwarren.common.connect.Broker;
import dev.pgwarren.common.failure.Faults;
import java.io.IOException;
import java.util.concurrent.TimeoutException;

/** Removes what a stream leaves on the broker. Its queues go with their connections. */
public final class StreamExchanges {
  /** What came of {@link #remove}. */
  public enum Result {
    REMOVED,
    ABSENT,
    IN_USE
  }

  private StreamExchanges() {}

  /**
   * Removes both exchanges, or neither while a publisher or an applier has a queue on one: after a
   * promotion, the stream goes on from another database.
   */
  public static Result remove(Broker broker, String stream) throws IOException, TimeoutException {
    Topology topology = new Topology(stream);
    try (Connection connection = broker.open("pgwarren uninstall " + stream)) {
      Result control = remove(connection, topology.controlExchange());
      Result live =
          control == Result.IN_USE ? control : remove(connection, topology.liveExchange());
      if (live == Result.IN_USE && control == Result.REMOVED) {
        topology.declareExchanges(connection.createChannel());
      }
      return live == Result.ABSENT ? control : live;
    }
  }

  // A refusal closes the channel, so each exchange gets its own.
  private static Result remove(Connection connection, String exchange) throws IOException {
    Channel channel = connection.createChannel();
    try {
      channel.exchangeDeclarePassive(exchange);
      channel.exchangeDelete(exchange, true);
      return Result.REMOVED;
    } catch (IOException e) {
      return switch (Faults.replyCode(e)) {
        case AMQP.NOT_FOUND -> Result.ABSENT;
        case AMQP.PRECONDITION_FAILED -> Result.IN_USE;
        default -> throw e;
      };
    }
  }
}
