package dev.pgwarren.publisher.registry;

import dev.pgwarren.common.wire.Order;
import dev.pgwarren.publisher.plan.Installation;
import java.util.List;

/**
 * What the answers to appliers draw on, as last read from the primary.
 *
 * @param awaited the batch that a command last waited for
 */
public record ControlState(
    Installation installation, List<Requests.Request> pending, long awaited) {
  public List<Order> ordersFor(String replica) {
    return pending.stream()
        .filter(request -> replica.equals(request.replica()))
        .map(Requests.Request::order)
        .toList();
  }
}
