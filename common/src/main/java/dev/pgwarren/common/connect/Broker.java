package dev.pgwarren.common.connect;

import com.rabbitmq.client.AMQP;
import com.rabbitmq.client.AuthenticationFailureException;
import com.rabbitmq.client.Connection;
import com.rabbitmq.client.ConnectionFactory;
import com.rabbitmq.client.MalformedFrameException;
import com.rabbitmq.client.ShutdownSignalException;
import com.rabbitmq.client.impl.DefaultExceptionHandler;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import java.io.IOException;
import java.net.ConnectException;
import java.net.NoRouteToHostException;
import java.net.SocketTimeoutException;
import java.net.UnknownHostException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.TimeoutException;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import javax.net.ssl.SSLSocketFactory;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A RabbitMQ broker, or the nodes of a cluster. Safe to share between threads. */
public final class Broker {
  private static final Logger LOG = LoggerFactory.getLogger(Broker.class);
  private static final Set<Integer> REFUSALS =
      Set.of(AMQP.NOT_ALLOWED, AMQP.ACCESS_REFUSED, AMQP.NOT_FOUND, AMQP.INVALID_PATH);

  private final List<BrokerNode> nodes;
  private final @Nullable SecretFile<List<BrokerNode>> secret;
  private volatile int lastReached;

  private Broker(List<BrokerNode> nodes, @Nullable SecretFile<List<BrokerNode>> secret) {
    this.nodes = nodes;
    this.secret = secret;
  }

  /** Each item is a URL, or several with commas or spaces between them. */
  public static Broker parse(List<String> urls) {
    List<BrokerNode> nodes = new ArrayList<>();
    try {
      for (String item : urls) {
        for (String url : item.strip().split("[,\\s]+(?=amqps?://)", -1)) {
          nodes.addAll(BrokerNode.parse(url));
        }
      }
    } catch (IllegalArgumentException e) {
      throw Failure.usage("the URL of the broker is not valid")
          .detail(e.getMessage())
          .hint("write amqp://user:password@host:5672/vhost\n" + Url.ESCAPES);
    }
    if (nodes.isEmpty()) {
      throw Failure.usage("the list of broker URLs is empty");
    }
    return new Broker(List.copyOf(nodes), null);
  }

  /**
   * As {@link #parse(List)}, for URLs that may have come from a {@link SecretFile}.
   *
   * @param file reads that file again
   */
  public static Broker parse(List<String> urls, @Nullable Supplier<String> file) {
    Broker first = parse(urls);
    return file == null
        ? first
        : new Broker(
            first.nodes,
            new SecretFile<>(
                "the broker",
                first.nodes,
                () -> parse(List.of(file.get())).nodes,
                nodes ->
                    nodes.stream().map(node -> List.of(node.address(), node.vhost())).toList()));
  }

  /**
   * Connects to the first node that answers, starting with the last one that did. The connection
   * does not recover by itself.
   *
   * @param name shown in the broker's list of connections
   * @throws IOException if no node is ready
   * @throws Failure if waiting will not help
   */
  public Connection open(String name) throws IOException, TimeoutException {
    List<String> reasons = new ArrayList<>();
    List<BrokerNode> nodes = secret == null ? this.nodes : secret.current();
    int first = lastReached;
    for (int i = 0; i < nodes.size(); i++) {
      int index = (first + i) % nodes.size();
      BrokerNode node = nodes.get(index);
      try {
        Connection connection = connect(node, name);
        lastReached = index;
        if (secret != null) {
          secret.accepted();
        }
        return connection;
      } catch (IOException | TimeoutException | ShutdownSignalException e) {
        Optional<Failure> permanent = permanent(e, node);
        if (permanent.isPresent() && secret != null) {
          throw new IOException(secret.tolerate(permanent.get()));
        } else if (permanent.isPresent()) {
          throw permanent.get();
        }
        reasons.add(node.address().unreachable(e));
      }
    }
    throw new IOException("cannot reach the broker at " + String.join(" or ", reasons));
  }

  private static Connection connect(BrokerNode node, String name)
      throws IOException, TimeoutException {
    ConnectionFactory factory = node.factory();
    factory.setExceptionHandler(new OneLineLog());
    factory.setThreadFactory(
        task -> {
          Thread thread = new Thread(task, "pgwarren-amqp");
          thread.setDaemon(true);
          return thread;
        });
    return factory.newConnection(name);
  }

  private static Optional<Failure> permanent(Exception error, BrokerNode node) {
    String server = "the broker at " + node.address();
    String text = Faults.describe(error);
    String hint;
    if (error instanceof AuthenticationFailureException) {
      hint =
          node.usesCertificate()
              ? "the broker needs a user with the name in the client certificate"
              : "check the password of user \"%s\"; guest may log in only from the broker's own host"
                  .formatted(node.user());
    } else if (text.startsWith("No compatible authentication mechanism")) {
      hint = "check auth_mechanism in the URL against the broker's auth_mechanisms";
    } else if (REFUSALS.contains(Faults.replyCode(error)) && !text.contains("limit")) {
      hint =
          "check that the virtual host \"%s\" exists, and that user \"%s\" has permissions in it"
              .formatted(node.vhost(), node.user());
    } else if (isOtherProtocol(error)) {
      hint = "check the port: amqp:// is usually 5672, and amqps:// 5671";
      text = "what answers there is not plain AMQP 0-9-1";
    } else {
      return tlsRefusal(error, server)
          .or(() -> alertBehind(error, node).flatMap(alert -> tlsRefusal(alert, server)));
    }
    return Optional.of(
        Failure.of(Condition.LOGIN_REFUSED, "cannot log in to " + server).detail(text).hint(hint));
  }

  private static Optional<Failure> tlsRefusal(Exception error, String server) {
    return Tls.refusal(error, server, "cacertfile", "certfile and keyfile");
  }

  private static Optional<IOException> alertBehind(Exception error, BrokerNode node) {
    boolean neverAnswered =
        error instanceof ConnectException
            || error instanceof NoRouteToHostException
            || error instanceof UnknownHostException
            || error instanceof SocketTimeoutException
            || error instanceof TimeoutException;
    return !neverAnswered && node.factory().getSocketFactory() instanceof SSLSocketFactory tls
        ? TlsAlert.fetch(tls, node.address())
        : Optional.empty();
  }

  private static boolean isOtherProtocol(Throwable error) {
    Throwable cause = error.getCause();
    return error instanceof MalformedFrameException || (cause != null && isOtherProtocol(cause));
  }

  /** The URLs as they were understood, without secrets. */
  @Override
  public String toString() {
    return nodes.stream().map(BrokerNode::toString).collect(Collectors.joining(","));
  }

  private static final class OneLineLog extends DefaultExceptionHandler {
    @Override
    public void handleUnexpectedConnectionDriverException(Connection connection, Throwable error) {
      LOG.debug("the connection to the broker was lost", error); // Its user reports that.
    }

    @Override
    protected void log(String message, Throwable error) {
      LOG.warn("{}: {}", message, Faults.describe(error));
    }
  }
}
