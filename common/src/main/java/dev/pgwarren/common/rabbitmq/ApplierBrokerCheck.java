package dev.pgwarren.common.rabbitmq;

import dev.pgwarren.common.check.BrokerProbe;
import dev.pgwarren.common.check.Finding.Level;
import dev.pgwarren.common.check.Findings;
import dev.pgwarren.common.connect.Broker;
import dev.pgwarren.common.transport.Peer;

/** Whether a broker user can do all that one replica's applier does. */
public final class ApplierBrokerCheck {
  private ApplierBrokerCheck() {}

  public static void run(Broker broker, String stream, String name, Findings findings) {
    Topology topology = new Topology(stream);
    Peer peer = new Peer(name, Peer.newSession());
    String live = "^pgwarren\\." + stream;
    String queues = "replica\\." + name + "\\..+";
    String remedy =
        BrokerProbe.permissions(
                live + "\\." + queues + "$",
                live + "\\.(control|" + queues + ")$",
                live + "(\\." + queues + ")?$")
            + "\nrabbitmqctl set_topic_permissions -p VHOST USER %s '^%s\\.[0-9a-f]+$' '^$'"
                .formatted(topology.controlExchange(), name);
    BrokerProbe.visit(
        broker,
        findings,
        remedy,
        probe -> {
          boolean declared =
              probe.exists(topology.liveExchange(), topology.liveQueue(peer))
                  && probe.exists(topology.controlExchange());
          probe.needQueue(topology.liveQueue(peer), declared ? topology.liveExchange() : null);
          if (declared) {
            probe.needPublish(topology.controlExchange(), Topology.routingKey(peer));
          } else {
            findings.hint(
                Level.NOTE,
                "no_exchange",
                "the stream " + stream + " has no exchanges on this broker yet",
                "start its publisher, or check --stream");
          }
        });
  }
}
