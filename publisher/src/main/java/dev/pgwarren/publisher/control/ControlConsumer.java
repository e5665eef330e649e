package dev.pgwarren.publisher.control;

import dev.pgwarren.common.failure.Faults;
import com.rabbitmq.client.Channel;
import com.rabbitmq.client.Delivery;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.wire.BadMessage;
import dev.pgwarren.common.wire.Encoding;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Refusals;
import dev.pgwarren.common.wire.Report;
import dev.pgwarren.common.wire.Topology;
import dev.pgwarren.common.wire.Verdict;
import dev.pgwarren.publisher.batch.BatchCutter;
import dev.pgwarren.publisher.capture.Installation;
import dev.pgwarren.publisher.registry.ControlState;
import dev.pgwarren.publisher.registry.Registry;
import dev.pgwarren.publisher.registry.Requests;
import dev.pgwarren.publisher.send.FlowControl;
import dev.pgwarren.publisher.send.MessageSink;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.time.Duration;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Supplier;

/** Reads the control queue: acknowledges each report, and starts, paces and ends transfers. */
public final class ControlConsumer implements AutoCloseable {

  private static final Duration SILENCE = Duration.ofSeconds(30);
  private static final int TRANSFERS_EACH = 24;

  /**
   * An applier's connection that has been accepted, and the highest transfer that it has asked for.
   */
  private record Client(
      Ticker silence, Map<Long, Transfer> transfers, AtomicLong newest, Encoding encoding) {
    void cancelAll() {
      transfers.values().forEach(Transfer::cancel);
    }
  }

  private final Database primary;
  private final Session session;
  private final Channel out;
  private final Topology topology;
  private final BatchCutter cutter;
  private final Snapshots snapshots;
  private final Supplier<ControlState> state;
  private final Registry registry;
  private final TableOrigins origins;
  private final FlowControl flowControl = new FlowControl();
  private final BlockingQueue<Delivery> inbox = new ArrayBlockingQueue<>(4096);
  private final Map<Topology.Peer, Client> clients = new HashMap<>();
  private final Ticker quiet = Ticker.after(Duration.ofSeconds(3));
  private final String queue;
  private volatile boolean paused;

  public ControlConsumer(
      Database primary,
      Session session,
      Channel out,
      Topology topology,
      BatchCutter cutter,
      CopyLimits limits,
      Supplier<ControlState> state)
      throws SQLException {
    this.primary = primary;
    this.session = session;
    this.out = out;
    this.topology = topology;
    this.cutter = cutter;
    snapshots = new Snapshots(primary, cutter, limits);
    this.state = state;
    queue = topology.controlQueue(Topology.newSession());
    origins = new TableOrigins(session);
    registry = new Registry(session, cutter.recent());
  }

  /** What appliers say of their progress through the live stream. */
  public FlowControl flowControl() {
    return flowControl;
  }

  /** What overflows the inbox is dropped: appliers repeat whatever goes unanswered. */
  public void listen(Channel in) throws IOException {
    in.queueDeclare(queue, false, true, true, Map.of("x-max-length-bytes", 16L << 20));
    in.queueBind(queue, topology.controlExchange(), "#");
    in.basicConsume(queue, true, (tag, delivery) -> inbox.offer(delivery), tag -> in.abort());
  }

  /** An alarm keeps appliers from reporting, so their silence means nothing while it lasts. */
  public void paused(boolean value) {
    paused = value;
  }

  /** Handles the next message, if one arrives within a second. */
  public void work(Channel in) throws SQLException, IOException, InterruptedException {
    // A binding goes with its exchange, and the broker tells nobody.
    if (quiet.due()) {
      in.queueBind(queue, topology.controlExchange(), "#");
    }

    Delivery delivery = inbox.poll(1, TimeUnit.SECONDS);
    if (delivery != null) {
      quiet.restart();
      try {
        handle(
            sender(delivery),
            Envelope.decode(delivery.getBody()),
            Encoding.accepted(delivery.getProperties().getHeaders()));
      } catch (BadMessage e) {
        Refusals.count(e);
      } catch (SQLException e) {
        // The database has refused a value that the message holds.
        if (!Faults.state(e).startsWith("22")) {
          throw e;
        }
        Refusals.count(BadMessage.malformed(Faults.describe(e)));
      }
    }
    sweep();
  }

  // The broker checks a routing key's permission only where a message is first published.
  private Topology.Peer sender(Delivery delivery) {
    Map<String, Object> headers = delivery.getProperties().getHeaders();
    if (!delivery.getEnvelope().getExchange().equals(topology.controlExchange())
        || (headers != null && headers.containsKey("x-death"))) {
      throw BadMessage.malformed("it was not published to the control exchange itself");
    }
    return Topology.Peer.ofRoutingKey(delivery.getEnvelope().getRoutingKey());
  }

  private void handle(Topology.Peer peer, Envelope envelope, Encoding encoding)
      throws SQLException, IOException {
    Message message = envelope.message();
    if (message instanceof Message.Status status) {
      acknowledge(peer, status, encoding);
      return;
    }
    Client client = clients.get(peer);
    if (client == null || !envelope.history().equals(state.get().installation().history())) {
      return;
    }
    if (message instanceof Message.Taken taken) {
      flowControl.taken(taken.batch(), taken.parts());
    } else if (message instanceof Message.Done done) {
      new Requests(session).answer(done.order(), peer.name(), done.outcome());
    } else if (message instanceof Message.AskOrigins ask) {
      post(peer, new Message.Origins(ask.transfer(), origins.all()));
    } else if (message instanceof Message.OfTransfer about) {
      Transfer transfer = client.transfers().get(about.transfer());
      if (transfer == null) {
        start(peer, client, about);
      } else if (message instanceof Message.Credit credit) {
        transfer.credit(credit.parts());
      } else if (message instanceof Message.Read read) {
        transfer.request(read);
      } else if (message instanceof Message.Close) {
        transfer.cancel();
        client.transfers().remove(about.transfer());
      }
    }
  }

  private void acknowledge(Topology.Peer peer, Message.Status status, Encoding encoding)
      throws SQLException, IOException {
    Installation installation = state.get().installation();
    Verdict verdict = registry.admit(peer.name(), status, installation, state.get().awaited());
    boolean served = verdict == Verdict.ACCEPTED && status.report().state() != Report.State.OFFLINE;
    long pause = served ? registry.pause(peer.name()) : 0;
    if (pause != 0 && !registry.canPause(peer.name(), status)) {
      return;
    }
    List<Long> transfers = List.of();
    List<Long> idle = List.of();
    if (served) {
      Client client =
          clients.computeIfAbsent(
              peer,
              p -> new Client(new Ticker(SILENCE), new HashMap<>(), new AtomicLong(), encoding));
      client.silence().restart();
      transfers = List.copyOf(client.transfers().keySet());
      idle =
          client.transfers().values().stream()
              .filter(Transfer::idle)
              .map(Transfer::transfer)
              .toList();
    } else {
      Optional.ofNullable(clients.remove(peer)).ifPresent(Client::cancelAll);
    }
    Position position = status.position();
    post(
        peer,
        new Message.Ack(
            position == null ? null : position.history(),
            verdict,
            cutter.recent().newest().number(),
            installation.retainedAfter(),
            installation.ancestor(),
            transfers,
            served ? state.get().ordersFor(peer.name()) : List.of(),
            served ? primary.toString() : null,
            origins.version(),
            pause,
            idle));
  }

  private void start(Topology.Peer peer, Client client, Message.OfTransfer request) {
    client.transfers().values().removeIf(Transfer::over);
    // Parts of two answers to one request could be taken for one answer.
    if (client.transfers().size() >= TRANSFERS_EACH
        || request.transfer() <= client.newest().get()) {
      return;
    }
    Transfer transfer =
        new Transfer(
            request.transfer(),
            (message, payload) -> post(peer, message, payload, client.encoding()));
    Replays replays = new Replays(cutter.recent());
    if (request instanceof Message.Replay replay) {
      transfer.start(primary, "replay", (reader, to) -> replays.replay(reader, to, replay));
    } else if (request instanceof Message.Baseline baseline) {
      transfer.start(primary, "replay", (reader, to) -> replays.baseline(reader, to, baseline));
    } else if (request instanceof Message.Open open) {
      snapshots.start(primary, transfer, open);
    } else {
      return;
    }
    client.transfers().put(request.transfer(), transfer);
    client.newest().set(request.transfer());
  }

  private void sweep() {
    for (Iterator<Client> all = clients.values().iterator(); all.hasNext(); ) {
      Client client = all.next();
      client.transfers().values().removeIf(Transfer::over);
      if (paused) {
        client.silence().restart();
      } else if (client.silence().expired()) {
        client.cancelAll();
        all.remove();
      }
    }
  }

  private void post(Topology.Peer peer, Message message) throws IOException {
    post(peer, message, ByteBuffer.allocate(0), Encoding.JSON);
  }

  private void post(Topology.Peer peer, Message message, ByteBuffer payload, Encoding encoding)
      throws IOException {
    byte[] body =
        encoding.encode(new Envelope(state.get().installation().history(), message, payload));
    synchronized (out) {
      out.basicPublish("", topology.directQueue(peer), Encoding.properties(body), body);
    }
    MessageSink.SENT.labelValues("direct").inc(body.length);
  }

  @Override
  public void close() {
    clients.values().forEach(Client::cancelAll);
  }
}
