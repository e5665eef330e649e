package dev.pgwarren.sandbox.broker;

import com.rabbitmq.client.Connection;
import com.rabbitmq.client.ConnectionFactory;
import dev.pgwarren.sandbox.host.Docker;
import dev.pgwarren.sandbox.host.Needs;
import java.io.IOException;
import java.util.concurrent.TimeoutException;

/** A throwaway broker with one user, who may do everything in the virtual host {@code /}. */
public interface Broker extends AutoCloseable {
  String USER = "warren";
  String PASSWORD = "sandbox-secret";

  /** RabbitMQ in a container, else the installed RabbitMQ, else the embedded broker. */
  static Broker startAny() {
    String kind = RabbitBuilder.forcedKind();
    return kind.equals("docker") || (kind.equals("auto") && Docker.answers())
        ? new ContainerBroker()
        : startLocal();
  }

  /** The installed RabbitMQ, else the embedded broker. */
  static Broker startLocal() {
    return RabbitBuilder.forcedKind().equals("installed") || RabbitBuilder.available()
        ? RabbitNode.builder().start()
        : EmbeddedBroker.start();
  }

  default String host() {
    return "127.0.0.1";
  }

  int port();

  /** {@code amqp://user:password@host:port}. */
  default String url() {
    return "amqp://%s:%s@%s:%d".formatted(USER, PASSWORD, host(), port());
  }

  /** The same broker through a local proxy. */
  default String urlVia(int localPort) {
    return "amqp://%s:%s@127.0.0.1:%d".formatted(USER, PASSWORD, localPort);
  }

  default Connection connect() throws IOException, TimeoutException {
    ConnectionFactory factory = new ConnectionFactory();
    factory.setHost(host());
    factory.setPort(port());
    factory.setUsername(USER);
    factory.setPassword(PASSWORD);
    factory.setAutomaticRecoveryEnabled(false);
    return factory.newConnection();
  }

  boolean isRabbitMq();

  /** Skips the calling test on the embedded broker. */
  default void needRabbitMq() {
    Needs.that(isRabbitMq(), "RabbitMQ");
  }

  /** Runs {@code rabbitmqctl} and returns its output. Skips the test on the embedded broker. */
  String ctl(String... args);

  @Override
  void close();
}
