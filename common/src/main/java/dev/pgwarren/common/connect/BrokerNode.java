package dev.pgwarren.common.connect;

import com.rabbitmq.client.ConnectionFactory;
import com.rabbitmq.client.DefaultSaslConfig;
import com.rabbitmq.client.SocketConfigurator;
import dev.pgwarren.common.text.Nearest;
import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import javax.net.ssl.SNIHostName;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.SSLSocket;

/** One host of a broker URL, with RabbitMQ's URI parameters. */
final class BrokerNode {
  private static final int LARGEST_MESSAGE = 128 << 20;
  private static final String NUMBER = "\\d{1,5}";
  private static final String ANY = ".+";
  private static final Map<String, String> PARAMETERS =
      Map.of(
          "heartbeat", NUMBER,
          "connection_timeout", "\\d{1,8}",
          "channel_max", NUMBER,
          "auth_mechanism", "(?i)plain|external",
          "cacertfile", ANY,
          "certfile", ANY,
          "keyfile", ANY,
          "password", ANY,
          "verify", "verify_peer|verify_none",
          "server_name_indication", "[A-Za-z0-9]([A-Za-z0-9.-]*[A-Za-z0-9])?");
  private static final List<String> NEED_TLS = List.of("cacertfile", "certfile", "keyfile");

  private final Url url;
  private final Address address;

  private BrokerNode(Url url, Address address) {
    this.url = url;
    this.address = address;
  }

  /** Throws IllegalArgumentException, with a reason that holds no secret, for bad text. */
  static List<BrokerNode> parse(String text) {
    Url url = Url.parse(text);
    if (!url.scheme().matches("amqps?")) {
      throw new IllegalArgumentException("it starts with neither amqp:// nor amqps://");
    }
    boolean secure = url.scheme().equals("amqps");
    url.query().forEach((key, value) -> check(key, value, secure));
    if (url.query().containsKey("keyfile") && !url.query().containsKey("certfile")) {
      throw new IllegalArgumentException("keyfile needs certfile");
    }
    List<BrokerNode> nodes = new ArrayList<>();
    for (int i = 0; i < url.hosts().size(); i++) {
      int usualPort = secure ? 5671 : 5672;
      nodes.add(new BrokerNode(url, Address.of(url.hosts().get(i), url.ports().get(i), usualPort)));
    }
    return nodes;
  }

  private static void check(String key, String value, boolean secure) {
    String form = PARAMETERS.get(key);
    if (form == null) {
      throw new IllegalArgumentException(
          "a parameter is unknown; " + Nearest.hint(key, PARAMETERS.keySet()));
    }
    if (!value.matches(form)) {
      throw new IllegalArgumentException("the value of " + key + " is not valid");
    }
    if (!secure && NEED_TLS.contains(key)) {
      throw new IllegalArgumentException(key + " needs amqps://; amqp:// is not encrypted");
    }
  }

  Address address() {
    return address;
  }

  String user() {
    return url.user().isEmpty() ? "guest" : url.user();
  }

  /** By the URI standard {@code amqp://host/} means the empty name, which nobody intends. */
  String vhost() {
    return url.path().isEmpty() ? "/" : url.path();
  }

  boolean usesCertificate() {
    return parameter("auth_mechanism", "").toLowerCase(Locale.ROOT).equals("external");
  }

  ConnectionFactory factory() {
    ConnectionFactory factory = new ConnectionFactory();
    factory.setHost(address.host());
    factory.setPort(address.port());
    factory.setUsername(user());
    factory.setPassword(
        url.password().isEmpty() && user().equals("guest") ? "guest" : url.password());
    factory.setVirtualHost(vhost());
    factory.setAutomaticRecoveryEnabled(false);
    factory.setRequestedHeartbeat(number("heartbeat", 10, 65_535));
    factory.setRequestedChannelMax(number("channel_max", 2047, 65_535));
    factory.setConnectionTimeout(number("connection_timeout", 10_000, Integer.MAX_VALUE));
    factory.setHandshakeTimeout(20_000); // Half of it is allowed for each of two steps.
    factory.setMaxInboundMessageBodySize(LARGEST_MESSAGE);
    if (usesCertificate()) {
      factory.setSaslConfig(DefaultSaslConfig.EXTERNAL);
    }
    if (url.scheme().equals("amqps")) {
      secure(factory);
    }
    return factory;
  }

  private void secure(ConnectionFactory factory) {
    boolean verify = !parameter("verify", "").equals("verify_none");
    Tls tls =
        new Tls(
            verify,
            parameter("cacertfile", ""),
            List.of(),
            parameter("certfile", ""),
            parameter("keyfile", ""),
            parameter("password", ""));
    String name = parameter("server_name_indication", "");
    SocketConfigurator checkName =
        socket -> {
          socket.setTcpNoDelay(true);
          SSLParameters parameters = ((SSLSocket) socket).getSSLParameters();
          parameters.setEndpointIdentificationAlgorithm(verify ? "HTTPS" : "");
          if (!name.isEmpty()) {
            parameters.setServerNames(List.of(new SNIHostName(name)));
          }
          ((SSLSocket) socket).setSSLParameters(parameters);
        };
    factory.setSocketFactory(tls.context().getSocketFactory());
    factory.setSocketConfigurator(checkName);
  }

  private int number(String key, int fallback, int most) {
    return Math.min(most, Integer.parseInt(parameter(key, "" + fallback)));
  }

  private String parameter(String key, String fallback) {
    return url.query().getOrDefault(key, fallback);
  }

  @Override
  public String toString() {
    String vhost = URLEncoder.encode(vhost(), StandardCharsets.UTF_8).replace("+", "%20");
    return url.scheme() + "://" + (usesCertificate() ? "" : user() + "@") + address + "/" + vhost;
  }
}
