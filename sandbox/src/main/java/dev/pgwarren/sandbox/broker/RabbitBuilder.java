package dev.pgwarren.sandbox.broker;

import dev.pgwarren.sandbox.host.Needs;
import dev.pgwarren.sandbox.host.Programs;
import dev.pgwarren.sandbox.host.Settings;
import dev.pgwarren.sandbox.host.TlsFiles;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Describes private nodes of the installed RabbitMQ. Where there is none, a test is skipped. */
public final class RabbitBuilder {
  private final List<String> config = new ArrayList<>();
  private @Nullable TlsFiles tls;

  RabbitBuilder() {}

  static String forcedKind() {
    return Settings.choice("broker", "auto", "docker", "installed", "embedded");
  }

  static boolean available() {
    return !forcedKind().equals("embedded")
        && Programs.find("rabbitmq-server").isPresent()
        && Programs.find("epmd").isPresent();
  }

  /** A line of rabbitmq.conf. */
  public RabbitBuilder config(String line) {
    config.add(line);
    return this;
  }

  /** Adds a TLS listener, on {@link RabbitNode#tlsPort}. */
  public RabbitBuilder tls(TlsFiles files) {
    tls = files;
    return this;
  }

  public RabbitNode start() {
    return node(List.of());
  }

  public RabbitCluster startCluster(int size) {
    RabbitNode first = start();
    List<RabbitNode> nodes = new ArrayList<>(List.of(first));
    while (nodes.size() < size) {
      nodes.add(node(List.of(first)));
    }
    return new RabbitCluster(List.copyOf(nodes));
  }

  private RabbitNode node(List<RabbitNode> seed) {
    Needs.that(available(), "an installed rabbitmq-server");
    List<String> lines = new ArrayList<>(config);
    if (tls != null) {
      lines.add("ssl_options.cacertfile = " + tls.authority());
      lines.add("ssl_options.certfile = " + tls.certificate());
      lines.add("ssl_options.keyfile = " + tls.key());
    }
    if (seed.isEmpty()) {
      return new RabbitNode(new ErlangNetwork(), lines, tls != null);
    }
    lines.add("cluster_formation.peer_discovery_backend = classic_config");
    lines.add("cluster_formation.classic_config.nodes.1 = " + seed.get(0).name());
    return new RabbitNode(seed.get(0).network(), lines, tls != null);
  }
}
