package dev.pgwarren.sandbox.broker;

import java.util.List;

/** Private RabbitMQ nodes that form one cluster. */
public record RabbitCluster(List<RabbitNode> nodes) implements AutoCloseable {
  public RabbitNode node(int index) {
    return nodes.get(index);
  }

  public List<String> urls() {
    return nodes.stream().map(RabbitNode::url).toList();
  }

  @Override
  public void close() {
    nodes.forEach(RabbitNode::close);
  }
}
