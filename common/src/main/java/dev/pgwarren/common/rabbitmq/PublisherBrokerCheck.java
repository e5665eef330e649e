package dev.pgwarren.common.rabbitmq;

import com.rabbitmq.client.BuiltinExchangeType;
import dev.pgwarren.common.check.BrokerProbe;
import dev.pgwarren.common.check.Findings;
import dev.pgwarren.common.connect.Broker;
import dev.pgwarren.common.transport.Peer;

/** Whether a broker user can do all that a publisher does. */
public final class PublisherBrokerCheck {
  private PublisherBrokerCheck() {}

  /** What it needs besides, for a further stream. */
  public static void further(Broker broker, String stream, Findings findings) {
    Topology topology = new Topology(stream);
    BrokerProbe.visit(
        broker,
        findings,
        "let this user configure, write to and read from pgwarren."
            + stream
            + " and pgwarren."
            + stream
            + ".control",
        probe -> {
          boolean hasLive = probe.needExchange(topology.liveExchange());
          if (probe.needExchange(topology.controlExchange()) && hasLive) {
            probe.need("declare the stream's exchanges", topology::declareExchanges);
            probe.needPublish(topology.liveExchange(), "");
          }
        });
  }

  public static void run(Broker broker, String stream, Findings findings) {
    Topology topology = new Topology(stream);
    String own = "pgwarren\\." + stream + "(\\.control|\\.publisher\\..+)?";
    String remedy =
        BrokerProbe.permissions("^" + own + "$", "^(amq\\.default|" + own + ")$", "^" + own + "$");
    BrokerProbe.visit(
        broker,
        findings,
        remedy,
        probe -> {
          String live = topology.liveExchange();
          String control = topology.controlExchange();
          boolean hasLive = probe.needExchange(live);
          boolean hasControl = probe.needExchange(control);
          if (hasLive && hasControl) {
            probe.need("declare the stream's exchanges", topology::declareExchanges);
          } else if (hasLive) {
            probe.need(
                "declare " + live,
                channel -> channel.exchangeDeclare(live, BuiltinExchangeType.FANOUT, true));
          }
          if (hasLive) {
            probe.needPublish(live, "");
          }
          String queue = topology.controlQueue(Peer.newSession());
          probe.needQueue(queue, hasControl ? control : null);
          probe.needPublish("", queue);
        });
  }
}
