package dev.pgwarren.relay.deliver;

import com.rabbitmq.client.AMQP;
import com.rabbitmq.client.Channel;
import com.rabbitmq.client.Connection;
import com.rabbitmq.client.ShutdownSignalException;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.relay.report.Rejection;
import dev.pgwarren.relay.report.RouteReport;
import dev.pgwarren.relay.route.Destination.Exchange;
import dev.pgwarren.relay.route.Mapping;
import dev.pgwarren.relay.route.Route;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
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
  private final Set<String> returned = ConcurrentHashMap.newKeySet();
  private Channel channel;
  private int window = 1;

  private ExchangeSink(Exchange exchange, RouteReport report, Connection connection)
      throws IOException {
    this.exchange = exchange;
    this.report = report;
    this.connection = connection;
    this.channel = openChannel();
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
  public Outcome send(List<Event> events, Session.Work meanwhile)
      throws IOException, SQLException, TimeoutException, InterruptedException {
    if (events.isEmpty()) {
      ShutdownSignalException closed = channel.getCloseReason();
      if (closed != null) {
        throw closed;
      }
      return new Outcome(0, new TreeMap<>());
    }
    returned.clear();
    TreeMap<Integer, Rejection> rejected = new TreeMap<>();
    List<Integer> eventOfMessage = new ArrayList<>();
    Confirms confirms = new Confirms(channel.getNextPublishSeqNo());
    channel.addConfirmListener(confirms);
    try {
      for (int i = 0; i < events.size(); i++) {
        try {
          for (Mapping mapping : exchange.mappings()) {
            Message message = Message.of(mapping, events.get(i));
            eventOfMessage.add(i);
            publish(message, events.get(i));
          }
        } catch (Rejection e) {
          rejected.put(i, e);
        }
      }
      meanwhile.run();
      awaitConfirms();
      channel.removeConfirmListener(confirms);
    } catch (ShutdownSignalException e) {
      // The user may lack the default exchange, which only a snapshot for one queue needs.
      if (Faults.replyCode(e) != AMQP.PRECONDITION_FAILED
          && (Faults.replyCode(e) != AMQP.ACCESS_REFUSED
              || events.stream().allMatch(event -> queueOf(event) == null))) {
        throw e;
      }
      channel = openChannel();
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
    finished = routed(events.subList(0, finished), rejected);
    window = finished == events.size() ? Math.min(window * 2, WIDEST_WINDOW) : 1;
    rejected.tailMap(finished).clear();
    report.delivered(finished - rejected.size());
    return new Outcome(finished, rejected);
  }

  // How many of the accepted events come before one that is to wait for a queue.
  private int routed(List<Event> accepted, Map<Integer, Rejection> rejected) {
    Duration limit = exchange.keepUnroutable();
    for (int i = 0; limit != null && i < accepted.size(); i++) {
      // A consumer that has gone since it asked for a snapshot holds up no other.
      if (returned.contains(String.valueOf(accepted.get(i).messageId()))
          && queueOf(accepted.get(i)) == null) {
        if (accepted.get(i).age().compareTo(limit) < 0) {
          return i;
        }
        rejected.put(i, new Rejection("unroutable", "no queue was bound for it within keep-for"));
      }
    }
    return accepted.size();
  }

  @Override
  public void close() {
    connection.abort(CLOSE_TIMEOUT_MS);
  }

  private void publish(Message message, Event event) throws IOException {
    String messageId = event.messageId();
    Origin origin = event.origin();
    AMQP.BasicProperties properties =
        new AMQP.BasicProperties.Builder()
            .contentType(exchange.contentType())
            .messageId(messageId)
            .headers(origin == null ? null : origin.headers())
            .deliveryMode(messageId == null ? null : PERSISTENT)
            .build();
    // One channel keeps its messages to a queue in order, whichever exchange they go through.
    String queue = queueOf(event);
    channel.basicPublish(
        queue == null ? exchange.name() : "",
        queue == null ? message.key() : queue,
        true,
        properties,
        message.body());
  }

  private static @Nullable String queueOf(Event event) {
    Origin origin = event.origin();
    return origin == null ? null : origin.queue();
  }

  private void awaitConfirms() throws InterruptedException, TimeoutException {
    try {
      channel.waitForConfirms(CONFIRM_TIMEOUT_MS);
    } catch (TimeoutException e) {
      throw new TimeoutException("the broker confirms nothing, as during a memory or disk alarm");
    }
  }

  private Channel openChannel() throws IOException {
    Channel opened = connection.createChannel();
    try {
      if (!exchange.name().isEmpty()) { // The default exchange always exists.
        opened.exchangeDeclarePassive(exchange.name());
      }
    } catch (IOException e) {
      opened =
          switch (Faults.replyCode(e)) {
            case AMQP.NOT_FOUND -> declare(connection, exchange);
            // Some versions of RabbitMQ want the configure permission even to ask.
            case AMQP.ACCESS_REFUSED -> connection.createChannel();
            default -> throw e;
          };
    }
    opened.confirmSelect();
    opened.addReturnListener(
        back -> {
          // The broker returns a message before it confirms it.
          returned.add(String.valueOf(back.getProperties().getMessageId()));
          report.unroutable(back.getExchange(), back.getRoutingKey());
        });
    return opened;
  }

  private static Channel declare(Connection connection, Exchange exchange) throws IOException {
    Channel channel = connection.createChannel();
    try {
      channel.exchangeDeclare(exchange.name(), exchange.type(), exchange.durable());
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
