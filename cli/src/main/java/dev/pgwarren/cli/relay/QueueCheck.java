package dev.pgwarren.cli.relay;

import com.rabbitmq.client.AMQP;
import com.rabbitmq.client.Channel;
import com.rabbitmq.client.Connection;
import com.rabbitmq.client.ShutdownSignalException;
import dev.pgwarren.common.connect.Broker;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import java.io.IOException;
import java.util.concurrent.TimeoutException;

/** Checks that a broker's user can send straight to a queue. It delivers nothing. */
final class QueueCheck {
  private static final int MILLIS_TO_CLOSE = 2000;

  private QueueCheck() {}

  static void require(Broker broker, String queue) throws IOException, TimeoutException {
    Connection connection = broker.open("pgwarren snapshot");
    try {
      // A broker under an alarm would never answer the trial.
      connection.addBlockedListener(
          reason ->
              connection.abort(
                  AMQP.RESOURCE_ERROR,
                  "the broker has paused publishing: " + reason,
                  MILLIS_TO_CLOSE),
          () -> {});
      if (isMissing(connection.createChannel(), queue)) {
        throw Failure.usage("there is no queue " + queue + " on " + broker)
            .hint("declare it and bind it to the feed's exchange, then ask for the snapshot");
      }
      tryToPublish(connection.createChannel(), queue);
    } finally {
      connection.abort(MILLIS_TO_CLOSE);
    }
  }

  private static boolean isMissing(Channel channel, String queue) throws IOException {
    try {
      channel.queueDeclarePassive(queue);
      return false;
    } catch (IOException e) {
      return switch (Faults.replyCode(e)) {
        case AMQP.NOT_FOUND -> true;
        // Another connection's exclusive queue; or a broker that tells only those who may configure
        // it.
        case AMQP.RESOURCE_LOCKED, AMQP.ACCESS_REFUSED -> false;
        default -> throw e;
      };
    }
  }

  private static void tryToPublish(Channel channel, String queue) throws IOException {
    try {
      channel.txSelect();
      channel.basicPublish("", queue, null, new byte[0]);
      channel.txRollback();
    } catch (IOException | ShutdownSignalException e) {
      if (Faults.replyCode(e) != AMQP.ACCESS_REFUSED) {
        throw e;
      }
      throw Failure.of(
              Condition.BROKER_ERROR, "the broker's user may not write to the default exchange")
          .detail(Faults.describe(e))
          .hint("with rabbitmqctl set_permissions, let the user write to amq.default");
    }
  }
}
