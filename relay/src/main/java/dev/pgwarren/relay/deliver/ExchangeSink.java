package dev.pgwarren.relay.deliver;

import com.rabbitmq.client.AMQP;
import com.rabbitmq.client.Channel;
import com.rabbitmq.client.Connection;
import com.rabbitmq.client.ShutdownSignalException;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.relay.report.Rejection;
import dev.pgwarren.relay.report.RouteReport;
import dev.pgwarren.relay.route.Destination.Exchange;
import dev.pgwarren.relay.route.Mapping;
import dev.pgwarren.relay.route.Route;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.TreeMap;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/**
 * Publishes to an exchange and waits for the confirms.
 *
 * <p>The window starts at one event and doubles with each success. After a refusal it starts again,
 * which singles out a message that the broker will never take, and repeats little into a full
 * queue.
 */
final class ExchangeSink implements Sink {
  private static final int WIDEST_WINDOW = 4096;
  private static final int CONFIRM_TIMEOUT_MS = 60_000;
  private static final int CLOSE_TIMEOUT_MS = 1000;
  private static final int PERSISTENT = 2;

  private final Exchange exchange;
  private final RouteReport report;
  private final Connection connection;
  private Channel channel;
  private int window = 1;

  private ExchangeSink(Exchange exchange, RouteReport report, Connection connection)
      throws IOException {
    this.exchange = exchange;
    this.report = report;
    this.connection = connection;
    this.channel = openChannel(connection, exchange, report);
  }

  static ExchangeSink open(Route route, Exchange exchange, RouteReport report)
      throws IOException, TimeoutException {
    String name =
        Objects.requireNonNullElse(exchange.connectionName(), "pgwarren relay " + route.name());
    Connection connection = exchange.broker().open(name);
    try {
      return new ExchangeSink(exchange, report, connection);
    } catch (IOException | RuntimeException e) {
      connection.abort(CLOSE_TIMEOUT_MS);
      throw e;
    }
  }

  @Override
  public int window() {
    return window;
  }

  @Override
  public Outcome send(List<Event> events)
      throws IOException, TimeoutException, InterruptedException {
    if (events.isEmpty()) {
      ShutdownSignalException closed = channel.getCloseReason();
      if (closed != null) {
        throw closed;
      }
      return new Outcome(0, new TreeMap<>());
    }
    TreeMap<Integer, Rejection> rejected = new TreeMap<>();
    List<Integer> eventOfMessage = new ArrayList<>();
    Confirms confirms = new Confirms(channel.getNextPublishSeqNo());
    channel.addConfirmListener(confirms);
    try {
      for (int i = 0; i < events.size(); i++) {
        try {
          for (Mapping mapping : exchange.mappings()) {
            Message message = Message.of(mapping, events.get(i).payload());
            eventOfMessage.add(i);
            publish(message, events.get(i).messageId());
          }
        } catch (Rejection e) {
          rejected.put(i, e);
        }
      }
      awaitConfirms();
      channel.removeConfirmListener(confirms);
    } catch (ShutdownSignalException e) {
      if (Faults.replyCode(e) != AMQP.PRECONDITION_FAILED) {
        throw e;
      }
      channel = openChannel(connection, exchange, report);
      if (events.size() == 1) {
        rejected.put(0, new Rejection("refused", Faults.describe(e)));
        return new Outcome(1, rejected);
      }
    }
    int accepted = confirms.acceptedRun();
    int finished = accepted < eventOfMessage.size() ? eventOfMessage.get(accepted) : events.size();
    if (finished == 0 && window == 1) {
      throw new IOException("the broker refused a message, as it does when a bound queue is full");
    }
    window = finished == events.size() ? Math.min(window * 2, WIDEST_WINDOW) : 1;
    rejected.tailMap(finished).clear();
    report.delivered(finished - rejected.size());
    return new Outcome(finished, rejected);
  }

  @Override
  public void close() {
    connection.abort(CLOSE_TIMEOUT_MS);
  }

  private void publish(Message message, @Nullable String messageId) throws IOException {
    AMQP.BasicProperties properties =
        new AMQP.BasicProperties.Builder()
            .contentType(exchange.contentType())
            .messageId(messageId)
            .deliveryMode(messageId == null ? null : PERSISTENT)
            .build();
    channel.basicPublish(exchange.name(), message.key(), true, properties, message.body());
  }

  private void awaitConfirms() throws InterruptedException, TimeoutException {
    try {
      channel.waitForConfirms(CONFIRM_TIMEOUT_MS);
    } catch (TimeoutException e) {
      throw new TimeoutException("the broker confirms nothing, as during a memory or disk alarm");
    }
  }

  private static Channel openChannel(Connection connection, Exchange exchange, RouteReport report)
      throws IOException {
    Channel channel = connection.createChannel();
    try {
      if (!exchange.name().isEmpty()) { // The default exchange always exists.
        channel.exchangeDeclarePassive(exchange.name());
      }
    } catch (IOException e) {
      if (Faults.replyCode(e) != AMQP.NOT_FOUND) {
        throw e;
      }
      channel = declare(connection, exchange);
    }
    channel.confirmSelect();
    channel.addReturnListener(back -> report.unroutable(back.getExchange(), back.getRoutingKey()));
    return channel;
  }

  private static Channel declare(Connection connection, Exchange exchange) throws IOException {
    Channel channel = connection.createChannel();
    try {
      channel.exchangeDeclare(exchange.name(), exchange.type(), true);
      LoggerFactory.getLogger(ExchangeSink.class)
          .info("declared the {} exchange \"{}\"", exchange.type(), exchange.name());
      return channel;
    } catch (IOException e) {
      if (Faults.replyCode(e) != AMQP.PRECONDITION_FAILED) {
        throw e;
      }
      // Someone else may have declared it first, in their own way.
      Channel fresh = connection.createChannel();
      fresh.exchangeDeclarePassive(exchange.name());
      return fresh;
    }
  }
}
