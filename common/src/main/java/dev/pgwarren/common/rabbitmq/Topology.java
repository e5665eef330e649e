package dev.pgwarren.common.rabbitmq;

import com.rabbitmq.client.AMQP;
import com.rabbitmq.client.BuiltinExchangeType;
import com.rabbitmq.client.Channel;
import dev.pgwarren.common.transport.Peer;
import dev.pgwarren.common.wire.BadMessage;
import java.io.IOException;
import java.util.regex.Pattern;

/**
 * A stream's exchanges and queues. A queue's name carries its replica's, and so does the routing
 * key of all that an applier sends, so that broker permissions can confine each applier.
 */
public record Topology(String stream) {
  private static final Pattern KEY = Pattern.compile("([\\w-]{1,63})\\.([0-9a-f]{1,32})");

  public static final AMQP.BasicProperties JSON =
      new AMQP.BasicProperties.Builder().contentType("application/json").build();

  public static String routingKey(Peer peer) {
    return peer.name() + "." + peer.session();
  }

  static Peer peerOf(String routingKey) {
    var parts = KEY.matcher(routingKey);
    if (!parts.matches()) {
      throw BadMessage.malformed("its routing key names no replica");
    }
    return new Peer(parts.group(1), parts.group(2));
  }

  public String liveExchange() {
    return "pgwarren." + stream;
  }

  public String controlExchange() {
    return liveExchange() + ".control";
  }

  /** On which the stream's publishers hear of each other. */
  public String publishersExchange() {
    return liveExchange() + ".publisher.all";
  }

  public String controlQueue(String session) {
    return liveExchange() + ".publisher." + session;
  }

  /** Bound to the fanout exchange. */
  public String liveQueue(Peer peer) {
    return liveExchange() + ".replica." + routingKey(peer) + ".live";
  }

  /** For what one applier alone has asked for. */
  public String directQueue(Peer peer) {
    return liveExchange() + ".replica." + routingKey(peer) + ".direct";
  }

  public void declareExchanges(Channel channel) throws IOException {
    channel.exchangeDeclare(liveExchange(), BuiltinExchangeType.FANOUT, true);
    channel.exchangeDeclare(controlExchange(), BuiltinExchangeType.TOPIC, true);
  }
}
