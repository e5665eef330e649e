package dev.pgwarren.common.connect;

import com.rabbitmq.client.Connection;
import com.rabbitmq.client.ConnectionFactory;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.TimeoutException;

/** A RabbitMQ broker, or the nodes of a cluster. */
public final class Broker {
  private final Url url;

  private Broker(Url url) {
    this.url = url;
  }

  public static Broker parse(List<String> urls) {
    return new Broker(Url.parse(urls.get(0)));
  }

  public Connection open(String name) throws IOException, TimeoutException {
    Address address = Address.of(url.hosts().get(0), url.ports().get(0), 5672);
    ConnectionFactory factory = new ConnectionFactory();
    factory.setHost(address.host());
    factory.setPort(address.port());
    factory.setUsername(url.user().isEmpty() ? "guest" : url.user());
    factory.setPassword(url.user().isEmpty() ? "guest" : url.password());
    factory.setVirtualHost(url.path().isEmpty() ? "/" : url.path());
    factory.setAutomaticRecoveryEnabled(false);
    return factory.newConnection(name);
  }

  @Override
  public String toString() {
    return url.toString();
  }
}
