package dev.pgwarren.e2e.relay;

import static org.assertj.core.api.Assertions.assertThat;

import com.rabbitmq.client.Channel;
import com.rabbitmq.client.Delivery;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Wait;
import dev.pgwarren.sandbox.postgres.Db;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/**
 * A consumer of a feed, on an exclusive queue. It keeps every message, and applies them in order.
 */
public final class FeedConsumer {
  /** How long a message may take. {@code -Dfeed.patience} sets it, in seconds. */
  public static final Duration PATIENCE = Duration.ofSeconds(Long.getLong("feed.patience", 60));

  private final String exchange;
  private final String queue;
  private final List<String> defaultKey;
  private final List<FeedMessage> messages = new ArrayList<>();
  private final Set<String> ids = new HashSet<>();
  private final Map<String, ConsumedTable> tables = new HashMap<>();
  private int applied;

  /**
   * Binds to a fanout exchange that is not durable.
   *
   * @param defaultKey the key's columns, for messages that have no {@code key} header
   */
  public FeedConsumer(Rig rig, String exchange, String... defaultKey) throws Exception {
    this.exchange = exchange;
    this.defaultKey = List.of(defaultKey);
    Channel channel = Inbox.channel(rig);
    channel.exchangeDeclare(exchange, "fanout", false);
    queue = channel.queueDeclare().getQueue();
    channel.queueBind(queue, exchange, "");
    channel.basicConsume(queue, true, (tag, delivery) -> receive(delivery), tag -> {});
  }

  /** On a new exchange, for tables whose key is {@code id}. */
  public static FeedConsumer byId(Rig rig) throws Exception {
    return new FeedConsumer(rig, Shared.uniqueName("feed"), "id");
  }

  public String exchange() {
    return exchange;
  }

  String queue() {
    return queue;
  }

  /** What has come so far, without repeats. */
  public synchronized List<FeedMessage> messages() {
    return messages.stream().filter(message -> !message.repeat()).toList();
  }

  /** The same for one table of the schema {@code public}. */
  public List<FeedMessage> messages(String table) {
    return messages().stream().filter(each -> each.table().equals("public." + table)).toList();
  }

  public List<String> ops(String table) {
    return messages(table).stream().map(FeedMessage::op).toList();
  }

  /** Returns the bodies, once there are at least so many. */
  public List<String> awaitBodies(Child relay, int count) {
    relay.await("send " + count + " messages", PATIENCE, () -> messages().size() >= count);
    return messages().stream().map(FeedMessage::body).toList();
  }

  /** Waits until it holds the rows of these tables of {@code public}, which must have some. */
  public void awaitEqual(Child relay, Db db, String... names) {
    Map<String, ExpectedTable> expected =
        ExpectedTable.read(db, "public\\.(" + String.join("|", names) + ")");
    assertThat(expected).hasSize(names.length);
    assertThat(expected.values()).anyMatch(table -> !table.rows().isEmpty());
    Optional<String> difference = awaitDifference(relay, expected);
    relay.checkAlive();
    assertThat(difference).isEmpty();
    assertThat(expected.keySet())
        .as("tables that could be compared")
        .noneMatch(name -> table(name).isDoubtful());
  }

  /**
   * Waits until it holds the rows of the tables whose qualified names match the regular expression.
   * Returns how it still differs when the time is up, or the relay has ended.
   */
  public Optional<String> lastingDifference(Child relay, Db db, String regex, List<String> except) {
    Map<String, ExpectedTable> expected = ExpectedTable.read(db, regex);
    except.forEach(expected::remove);
    return awaitDifference(relay, expected);
  }

  private Optional<String> awaitDifference(Child relay, Map<String, ExpectedTable> expected) {
    return Wait.until(PATIENCE, () -> difference(expected).isEmpty() || !relay.isAlive())
            && relay.isAlive()
        ? Optional.empty()
        : difference(expected);
  }

  private synchronized Optional<String> difference(Map<String, ExpectedTable> expected) {
    while (applied < messages.size()) {
      FeedMessage message = messages.get(applied++);
      table(message.table()).apply(message);
    }
    return expected.entrySet().stream()
        .filter(each -> !table(each.getKey()).isDoubtful())
        .flatMap(
            each ->
                each.getValue().differenceOf(table(each.getKey()).rows()).stream()
                    .map(text -> "the consumer's " + each.getKey() + " " + text))
        .findFirst();
  }

  private synchronized ConsumedTable table(String name) {
    return tables.computeIfAbsent(name, absent -> new ConsumedTable(defaultKey));
  }

  private synchronized void receive(Delivery delivery) {
    messages.add(FeedMessage.of(delivery, !ids.add(delivery.getProperties().getMessageId())));
  }
}
