package dev.pgwarren.publisher.stream;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.toSet;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.process.IdleBackoff;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.common.transport.Peer;
import dev.pgwarren.common.transport.PublisherEnd;
import dev.pgwarren.common.wire.BadMessage;
import dev.pgwarren.common.wire.Encoding;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Refusals;
import dev.pgwarren.publisher.plan.Admission;
import dev.pgwarren.publisher.plan.ApplierSession;
import dev.pgwarren.publisher.plan.Installation;
import dev.pgwarren.publisher.registry.BufferedRegistry;
import dev.pgwarren.publisher.registry.ControlState;
import dev.pgwarren.publisher.registry.Requests;
import dev.pgwarren.publisher.send.MessageSink;
import dev.pgwarren.publisher.send.Transfer;
import io.prometheus.metrics.core.metrics.Counter;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.time.Duration;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;

/**
 * Answers the confined appliers. They never reach the main stream's control loop, and each message
 * to them is made here, member by member, or passes {@link #confine}.
 */
final class StreamControl implements AutoCloseable {
  private static final Duration REPLAY_PATIENCE = Duration.ofSeconds(30);
  private static final List<String> NO_TABLE = List.of("pgwarren.none");

  /**
   * @param member the stream as it was when the transfers began; null once it has ended
   */
  private record Client(
      ApplierSession session,
      Map<Long, Transfer> transfers,
      Encoding encoding,
      @Nullable Member member) {
    void cancelAll() {
      transfers.values().forEach(Transfer::cancel);
    }
  }

  private final Upstream upstream;
  private final Streams streams;
  private final PublisherEnd end;
  private final Session session;
  private final BufferedRegistry registry;
  private final Refusals refusals;
  private final Counter sentBytes;
  private final Map<Peer, Client> clients = new HashMap<>();
  // Hundreds of appliers may ask at once, and each replay takes a few of the primary's sessions.
  private final Semaphore replays = new Semaphore(4, true);
  private final Ticker sweeping = new Ticker(Duration.ofMillis(100));
  private volatile Set<String> listening = Set.of();

  StreamControl(Upstream upstream, Streams streams, PublisherEnd end, Session session)
      throws SQLException {
    this.upstream = upstream;
    this.streams = streams;
    this.end = end;
    this.session = session;
    registry = new BufferedRegistry(session, upstream.recent());
    refusals = new Refusals(upstream.context().metrics());
    sentBytes = MessageSink.sentBytes(upstream.context().metrics());
  }

  /** The streams that have an applier. */
  Set<String> listening() {
    return listening;
  }

  /** Handles a message, if there is one, and does what is due. */
  void work(PublisherEnd.@Nullable Incoming incoming) throws SQLException, IOException {
    try {
      if (incoming != null) {
        handle(incoming.from(), Envelope.decode(incoming.body()), incoming.accepts());
      }
    } catch (BadMessage e) {
      refusals.count(e);
    } catch (SQLException e) {
      if (!SqlState.DATA_EXCEPTION.is(e)) {
        throw e;
      }
      refusals.count(BadMessage.malformed(Faults.describe(e)));
    }
    if (sweeping.due()) {
      sweep();
      registry.flushIfDue(upstream.state().get().awaited());
    }
  }

  private void handle(Peer peer, Envelope envelope, Encoding encoding)
      throws SQLException, IOException {
    Message message = envelope.message();
    Client client = clients.get(peer);
    if (client != null) {
      client.transfers().values().removeIf(Transfer::over);
    }
    if (message instanceof Message.Status status) {
      acknowledge(peer, status, encoding);
    } else if (client != null && envelope.history().equals(history())) {
      long id = message instanceof Message.OfTransfer about ? about.transfer() : 0;
      switch (client.session().next(message, client.transfers().keySet())) {
        // No applier sets the pace of the live stream, which the other streams share.
        case IGNORE, PACE -> {}
        case ANSWER_ORDER ->
            new Requests(session)
                .answer(
                    ((Message.Done) message).order(),
                    peer.name(),
                    ((Message.Done) message).outcome());
        case SEND_ORIGINS ->
            post(peer, new Message.Origins(id, Map.of()), ByteBuffer.allocate(0), Encoding.JSON);
        case START -> client.transfers().put(id, start(id, message, peer, client));
        case PASS -> requireNonNull(client.transfers().get(id)).take(message);
        case END -> requireNonNull(client.transfers().remove(id)).cancel();
      }
    }
  }

  private void acknowledge(Peer peer, Message.Status claimed, Encoding encoding)
      throws SQLException, IOException {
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
    Admission.Decision decision = registry.admit(peer.name(), status, installation, now.awaited());
    if (!decision.answered()) {
      return;
    }
    Map<Long, Transfer> transfers = Map.of();
    if (decision.served()) {
      Client client =
          clients.computeIfAbsent(
              peer, key -> new Client(new ApplierSession(), new HashMap<>(), encoding, member));
      client.session().alive(IdleBackoff.now());
      transfers = client.transfers();
    } else {
      Optional.ofNullable(clients.remove(peer)).ifPresent(Client::cancelAll);
    }
    Position position = status.position();
    post(
        peer,
        new Message.Ack(
            position == null ? null : position.history(),
            decision.verdict(),
            newest,
            Math.max(installation.retainedAfter(), member == null ? 0 : member.since()),
            installation.ancestor(),
            List.copyOf(transfers.keySet()),
            decision.served()
                ? now.ordersFor(peer.name()).stream()
                    .map(order -> confine(order, streams.tables(stream)))
                    .toList()
                : List.of(),
            null,
            null,
            decision.pause(),
            transfers.values().stream().filter(Transfer::idle).map(Transfer::transfer).toList()),
        ByteBuffer.allocate(0),
        Encoding.JSON);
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

  private Transfer start(long id, Message request, Peer peer, Client client) {
    String stream = requireNonNull(peer.stream());
    Transfer transfer =
        new Transfer(
            id, (message, payload) -> post(peer, confine(message), payload, client.encoding()));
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
    Member member = client.member();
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
    long now = IdleBackoff.now();
    for (Iterator<Map.Entry<Peer, Client>> all = clients.entrySet().iterator(); all.hasNext(); ) {
      Map.Entry<Peer, Client> each = all.next();
      Client client = each.getValue();
      Member member = streams.member(requireNonNull(each.getKey().stream()));
      if (end.paused()) {
        client.session().alive(now);
      } else if (client.session().expired(now)) {
        client.cancelAll();
        all.remove();
        continue;
      }
      if (!Objects.equals(member, client.member())) {
        client
            .transfers()
            .values()
            .forEach(transfer -> transfer.breakOff("its stream has changed"));
        each.setValue(new Client(client.session(), client.transfers(), client.encoding(), member));
      }
    }
    listening =
        clients.keySet().stream().map(peer -> requireNonNull(peer.stream())).collect(toSet());
  }

  private String history() {
    return upstream.state().get().installation().history();
  }

  private void post(Peer peer, Message message, ByteBuffer payload, Encoding encoding)
      throws IOException {
    byte[] body = encoding.encode(new Envelope(history(), message, payload));
    end.send(peer, body);
    sentBytes.labelValues("direct").inc(body.length);
  }

  @Override
  public void close() {
    clients.values().forEach(Client::cancelAll);
  }
}
