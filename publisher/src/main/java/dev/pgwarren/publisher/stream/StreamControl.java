package dev.pgwarren.publisher.stream;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.toSet;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.common.transport.Peer;
import dev.pgwarren.common.transport.PublisherEnd;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.publisher.plan.Installation;
import dev.pgwarren.publisher.registry.BufferedRegistry;
import dev.pgwarren.publisher.registry.ControlState;
import dev.pgwarren.publisher.send.Transfer;
import dev.pgwarren.publisher.session.Appliers;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;

/**
 * Answers the confined appliers. They never reach the main stream's control loop, and each message
 * to them is made here, member by member, or passes {@link #confine}.
 */
final class StreamControl implements Appliers.Answers, AutoCloseable {
  private static final Duration REPLAY_PATIENCE = Duration.ofSeconds(30);
  private static final List<String> NO_TABLE = List.of("pgwarren.none");

  /**
   * @param member the stream as it was when the transfer began; null if it had ended
   */
  private record Running(Transfer transfer, String stream, @Nullable Member member) {}

  private final Upstream upstream;
  private final Streams streams;
  private final BufferedRegistry registry;
  private final Appliers appliers;
  private final List<Running> running = new ArrayList<>();
  // Hundreds of appliers may ask at once, and each replay takes a few of the primary's sessions.
  private final Semaphore replays = new Semaphore(4, true);
  private final Ticker sweeping = new Ticker(Duration.ofMillis(100));
  private volatile Set<String> listening = Set.of();

  StreamControl(Upstream upstream, Streams streams, PublisherEnd end, Session session)
      throws SQLException {
    this.upstream = upstream;
    this.streams = streams;
    registry = new BufferedRegistry(session, upstream.recent());
    appliers = new Appliers(this, end, session, upstream.context().metrics());
  }

  /** The streams that have an applier. */
  Set<String> listening() {
    return listening;
  }

  /** Handles these messages, and does what is due. */
  void work(List<PublisherEnd.Incoming> messages) throws SQLException, IOException {
    appliers.take(messages);
    if (sweeping.due()) {
      sweep();
      registry.flushIfDue(upstream.state().get().awaited());
    }
  }

  @Override
  public String history() {
    return upstream.state().get().installation().history();
  }

  @Override
  public Appliers.Standing admit(Peer peer, Message.Status claimed) throws SQLException {
    ControlState now = upstream.state().get();
    Installation installation = now.installation();
    String stream = requireNonNull(peer.stream());
    Member member = streams.member(stream);
    long newest = upstream.recent().newest().number();
    // A confined applier's word cannot retire this primary, and an ended stream holds no log.
    Message.Status status =
        new Message.Status(
            claimed.identity(),
            claimed.position(),
            member == null ? newest : claimed.needs(),
            null,
            claimed.report());
    return new Appliers.Standing(
        registry.admit(peer.name(), status, installation, now.awaited()),
        newest,
        Math.max(installation.retainedAfter(), member == null ? 0 : member.since()),
        installation.ancestor(),
        now.ordersFor(peer.name()).stream()
            .map(order -> confine(order, streams.tables(stream)))
            .toList(),
        null,
        null);
  }

  /** No applier sets the pace of the live stream, which the other streams share. */
  @Override
  public void pace(Message.Taken taken) {}

  @Override
  public Map<Long, List<String>> origins() {
    return Map.of();
  }

  /** An operator's patterns may name hidden tables, so they become the stream's own. */
  static Order confine(Order order, List<TableName> tables) {
    TablePatterns patterns = TablePatterns.parse(order.tables());
    if (order.ofSchema() || patterns.isAll()) {
      return new Order(
          order.id(), order.kind(), order.ofSchema() ? Order.SCHEMA : TablePatterns.all().texts());
    }
    List<String> names = tables.stream().filter(patterns::matches).map(TableName::sql).toList();
    return new Order(order.id(), order.kind(), names.isEmpty() ? NO_TABLE : names);
  }

  @Override
  public Transfer start(long id, Message request, Peer peer, Transfer.Post post) {
    String stream = requireNonNull(peer.stream());
    Member member = streams.member(stream);
    Transfer transfer =
        new Transfer(id, (message, payload) -> post.send(confine(message), payload));
    running.add(new Running(transfer, stream, member));
    if (request instanceof Message.Open open) {
      upstream
          .snapshots()
          .start(
              upstream.primary(),
              transfer,
              open,
              new ShapedSnapshot(upstream, streams, stream, transfer));
      return transfer;
    }
    ShapedReplays shaped = new ShapedReplays(upstream, streams, stream);
    transfer.limit(Message.WINDOW, REPLAY_PATIENCE);
    transfer.start(
        upstream.primary(),
        "replay",
        gate(member == null ? new Semaphore(1) : member.replays()),
        (reader, to) -> {
          if (request instanceof Message.Replay replay) {
            shaped.replay(reader, to, replay);
          } else {
            shaped.baseline(to);
          }
        });
    return transfer;
  }

  private Transfer.Gate gate(Semaphore ofStream) {
    return new Transfer.Gate() {
      @Override
      public void enter() throws InterruptedException {
        ofStream.acquire();
        try {
          replays.acquire();
        } catch (InterruptedException e) {
          ofStream.release();
          throw e;
        }
      }

      @Override
      public void leave(long idle) {
        replays.release();
        ofStream.release();
      }
    };
  }

  /** Lets through only the kinds of message that are built from shaped rows, and no free text. */
  static Message confine(Message message) {
    if (message instanceof Message.Declined declined) {
      return Reason.confine(declined);
    } else if (message instanceof Message.BatchPart
        || message instanceof Message.RowsPart
        || message instanceof Message.Opened
        || message instanceof Message.Turn
        || message instanceof Message.Divided) {
      return message;
    }
    throw new IllegalStateException("a confined applier may not get " + message.getClass());
  }

  private void sweep() {
    appliers.sweep();
    for (Iterator<Running> all = running.iterator(); all.hasNext(); ) {
      Running each = all.next();
      if (each.transfer().over()) {
        all.remove();
      } else if (!Objects.equals(each.member(), streams.member(each.stream()))) {
        each.transfer().breakOff("its stream has changed");
        all.remove();
      }
    }
    listening =
        appliers.peers().stream().map(peer -> requireNonNull(peer.stream())).collect(toSet());
  }

  @Override
  public void close() {
    appliers.close();
  }
}
