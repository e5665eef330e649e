package dev.pgwarren.publisher.session;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.process.IdleBackoff;
import dev.pgwarren.common.process.Metrics;
import dev.pgwarren.common.transport.Peer;
import dev.pgwarren.common.transport.PublisherEnd;
import dev.pgwarren.common.wire.BadMessage;
import dev.pgwarren.common.wire.Encoding;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Refusals;
import dev.pgwarren.publisher.batch.RecentBatches;
import dev.pgwarren.publisher.catalog.TableOrigins;
import dev.pgwarren.publisher.copy.Snapshots;
import dev.pgwarren.publisher.plan.Admission;
import dev.pgwarren.publisher.plan.ApplierSession;
import dev.pgwarren.publisher.plan.Installation;
import dev.pgwarren.publisher.registry.ControlState;
import dev.pgwarren.publisher.registry.Registry;
import dev.pgwarren.publisher.registry.Requests;
import dev.pgwarren.publisher.registry.TwoPrimaries;
import dev.pgwarren.publisher.send.FlowControl;
import dev.pgwarren.publisher.send.MessageSink;
import dev.pgwarren.publisher.send.Replays;
import dev.pgwarren.publisher.send.Transfer;
import io.prometheus.metrics.core.metrics.Counter;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Supplier;

/** Answers appliers: acknowledges each report, and takes their {@link ApplierSession}'s actions. */
public final class ControlLoop implements AutoCloseable {
  private record Client(ApplierSession session, Map<Long, Transfer> transfers, Encoding encoding) {
    void cancelAll() {
      transfers.values().forEach(Transfer::cancel);
    }
  }

  private final Database primary;
  private final Session session;
  private final PublisherEnd end;
  private final RecentBatches recent;
  private final Snapshots snapshots;
  private final FlowControl flowControl;
  private final Supplier<ControlState> state;
  private final Registry registry;
  private final TableOrigins origins;
  private final TwoPrimaries twoPrimaries;
  private final RivalWatch rivals;
  private final Counter sentBytes;
  private final Refusals refusals;
  private final Map<Peer, Client> clients = new HashMap<>();

  public ControlLoop(
      Database primary,
      Session session,
      PublisherEnd end,
      RecentBatches recent,
      Snapshots snapshots,
      FlowControl flowControl,
      Supplier<ControlState> state,
      Metrics metrics)
      throws SQLException {
    this.primary = primary;
    this.session = session;
    this.end = end;
    this.recent = recent;
    this.snapshots = snapshots;
    this.flowControl = flowControl;
    this.state = state;
    origins = new TableOrigins(session);
    registry = new Registry(session, recent);
    twoPrimaries = new TwoPrimaries(session);
    refusals = new Refusals(metrics);
    rivals =
        new RivalWatch(
            end, primary.toString(), () -> state.get().installation(), twoPrimaries, refusals);
    sentBytes = MessageSink.sentBytes(metrics);
  }

  /** Before any replica is fed. */
  public void meetRivals() throws SQLException, IOException, InterruptedException {
    rivals.join();
  }

  /** Handles the next message, if one arrives within a second. */
  public void work() throws SQLException, IOException, InterruptedException {
    try {
      rivals.work();
      PublisherEnd.Incoming incoming = end.poll(1000);
      if (incoming != null) {
        handle(incoming.from(), Envelope.decode(incoming.body()), incoming.accepts());
      }
    } catch (BadMessage e) {
      refusals.count(e);
    } catch (SQLException e) {
      // The database has refused a value that the message holds.
      if (!SqlState.DATA_EXCEPTION.is(e)) {
        throw e;
      }
      refusals.count(BadMessage.malformed(Faults.describe(e)));
    }
    sweep();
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
      act(client.session().next(message, client.transfers().keySet()), message, peer, client);
    }
  }

  private void act(ApplierSession.Action action, Message message, Peer peer, Client client)
      throws SQLException, IOException {
    long id = message instanceof Message.OfTransfer about ? about.transfer() : 0;
    switch (action) {
      case IGNORE -> {}
      case PACE -> flowControl.taken((Message.Taken) message);
      case ANSWER_ORDER -> {
        Message.Done done = (Message.Done) message;
        new Requests(session).answer(done.order(), peer.name(), done.outcome());
      }
      case SEND_ORIGINS -> post(peer, new Message.Origins(id, origins.all()));
      case START -> client.transfers().put(id, start(id, message, peer, client.encoding()));
      case PASS -> Objects.requireNonNull(client.transfers().get(id)).take(message);
      case END -> Objects.requireNonNull(client.transfers().remove(id)).cancel();
    }
  }

  private void acknowledge(Peer peer, Message.Status status, Encoding encoding)
      throws SQLException, IOException {
    ControlState now = state.get();
    Installation installation = twoPrimaries.current(now.installation());
    Admission.Decision decision = registry.admit(peer.name(), status, installation, now.awaited());
    if (decision.supersedes()) {
      twoPrimaries.superseded(
          "replica " + peer.name() + " follows a primary that was promoted in this one's place");
    }
    if (!decision.answered()) {
      return;
    }
    Map<Long, Transfer> transfers = Map.of();
    if (decision.served()) {
      Client client =
          clients.computeIfAbsent(
              peer, key -> new Client(new ApplierSession(), new HashMap<>(), encoding));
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
            recent.newest().number(),
            installation.retainedAfter(),
            installation.ancestor(),
            List.copyOf(transfers.keySet()),
            decision.served() ? now.ordersFor(peer.name()) : List.of(),
            decision.served() ? primary.toString() : null,
            origins.version(),
            decision.pause(),
            transfers.values().stream().filter(Transfer::idle).map(Transfer::transfer).toList()));
  }

  private Transfer start(long id, Message request, Peer peer, Encoding encoding) {
    Transfer transfer =
        new Transfer(id, (message, payload) -> post(peer, message, payload, encoding));
    Replays replays = new Replays(recent);
    if (request instanceof Message.Replay replay) {
      transfer.start(primary, "replay", (reader, to) -> replays.replay(reader, to, replay));
    } else if (request instanceof Message.Baseline baseline) {
      transfer.start(primary, "replay", (reader, to) -> replays.baseline(reader, to, baseline));
    } else {
      snapshots.start(primary, transfer, (Message.Open) request);
    }
    return transfer;
  }

  private void sweep() {
    long now = IdleBackoff.now();
    for (Iterator<Client> all = clients.values().iterator(); all.hasNext(); ) {
      Client client = all.next();
      if (end.paused()) {
        client.session().alive(now);
      } else if (client.session().expired(now)) {
        client.cancelAll();
        all.remove();
      }
    }
  }

  private String history() {
    return state.get().installation().history();
  }

  private void post(Peer peer, Message message) throws IOException {
    post(peer, message, ByteBuffer.allocate(0), Encoding.JSON);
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
