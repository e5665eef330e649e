package dev.pgwarren.common.check;

import com.rabbitmq.client.AMQP;
import com.rabbitmq.client.Channel;
import com.rabbitmq.client.Connection;
import com.rabbitmq.client.ShutdownSignalException;
import dev.pgwarren.common.check.Finding.Level;
import dev.pgwarren.common.connect.Broker;
import dev.pgwarren.common.failure.Faults;
import java.io.IOException;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Tries a broker user's permissions, and leaves nothing behind: its queues are exclusive, and its
 * messages are rolled back.
 */
public final class BrokerProbe {
  private final Connection connection;
  private final Findings findings;
  private final String remedy;

  /** Something to try on a channel of its own, since a refusal closes the channel. */
  public interface Trial {
    void run(Channel channel) throws IOException;
  }

  /** Checks that use the broker. */
  public interface Visit {
    void run(BrokerProbe probe) throws IOException;
  }

  private BrokerProbe(Connection connection, Findings findings, String remedy) {
    this.connection = connection;
    this.findings = findings;
    this.remedy = remedy;
  }

  /** Logs in. The remedy is the hint for a permission that is missing. */
  public static void visit(Broker broker, Findings findings, String remedy, Visit visit) {
    findings.attempt(
        () -> {
          Connection connection = broker.open("pgwarren check");
          try {
            Map<String, Object> server = connection.getServerProperties();
            findings.ok(
                "connected",
                broker + " runs " + server.get("product") + " " + server.get("version"));
            connection.addBlockedListener(
                reason ->
                    connection.abort(
                        AMQP.RESOURCE_ERROR, "the broker has paused publishing: " + reason, 1000),
                () -> {});
            visit.run(new BrokerProbe(connection, findings, remedy));
          } finally {
            connection.abort(2000);
          }
        });
  }

  /** The command that gives a user these permissions, each a regular expression. */
  public static String permissions(String configure, String write, String read) {
    return "rabbitmqctl set_permissions -p VHOST USER '%s' '%s' '%s'"
        .formatted(configure, write, read);
  }

  /**
   * Asks by publishing, since RabbitMQ 4.2.6 and 4.3.0 want the configure permission for a passive
   * declaration. An exchange that the user may not write to is taken to exist.
   */
  public boolean exists(String exchange) throws IOException {
    return exchange.isEmpty() || finds(channel -> publish(channel, exchange, "check"));
  }

  /** The same for an exchange that the user only reads from, by binding a queue to it. */
  public boolean exists(String exchange, String queue) throws IOException {
    return finds(channel -> bind(channel, queue, exchange));
  }

  /** Permissions go by name alone, so a queue of that name shows it without leaving an exchange. */
  public boolean mayDeclare(String exchange) throws IOException {
    return refusal(channel -> declareQueue(channel, exchange)).map(Faults::replyCode).orElse(0)
        != AMQP.ACCESS_REFUSED;
  }

  /** Finds a missing exchange that the user may not declare. Returns whether it exists. */
  public boolean needExchange(String exchange) throws IOException {
    boolean exists = exists(exchange);
    if (!exists && !mayDeclare(exchange)) {
      findings.hint(
          Level.ERROR,
          "broker_permission",
          "the exchange " + exchange + " does not exist, and the user may not declare it",
          remedy);
    }
    return exists;
  }

  /** Declares a queue, binds it if an exchange is given, and reads from it. */
  public void needQueue(String queue, @Nullable String exchange) throws IOException {
    need(
        "use the queue " + queue,
        channel -> {
          bind(channel, queue, exchange);
          channel.basicGet(queue, true);
        });
  }

  public void needPublish(String exchange, String key) throws IOException {
    need(
        "publish to " + (exchange.isEmpty() ? "the default exchange" : exchange),
        channel -> publish(channel, exchange, key));
  }

  /** Makes a finding if the broker refuses the trial. */
  public void need(String action, Trial trial) throws IOException {
    Optional<Exception> refusal = refusal(trial);
    if (refusal.isPresent()) {
      boolean differs = Faults.replyCode(refusal.get()) == AMQP.PRECONDITION_FAILED;
      findings.hint(
          Level.ERROR,
          differs ? "exchange_differs" : "broker_permission",
          "cannot " + action + "\n" + Faults.describe(refusal.get()),
          differs ? "delete that exchange, or choose another --stream" : remedy);
    }
  }

  private boolean finds(Trial trial) throws IOException {
    return refusal(trial).map(Faults::replyCode).orElse(0) != AMQP.NOT_FOUND;
  }

  private Optional<Exception> refusal(Trial trial) throws IOException {
    Channel channel = connection.createChannel();
    try {
      trial.run(channel);
      channel.abort();
      return Optional.empty();
    } catch (IOException | ShutdownSignalException e) {
      if (!connection.isOpen() || Faults.replyCode(e) == 0) {
        throw e;
      }
      return Optional.of(e);
    }
  }

  private static void publish(Channel channel, String exchange, String key) throws IOException {
    channel.txSelect();
    channel.basicPublish(exchange, key, null, new byte[0]);
    channel.txRollback();
  }

  private static void bind(Channel channel, String queue, @Nullable String exchange)
      throws IOException {
    declareQueue(channel, queue);
    if (exchange != null) {
      channel.queueBind(queue, exchange, "check");
    }
  }

  private static void declareQueue(Channel channel, String name) throws IOException {
    channel.queueDeclare(name, false, true, true, Map.of());
  }
}
