package dev.pgwarren.publisher.serve;

import com.rabbitmq.client.Channel;
import com.rabbitmq.client.Delivery;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.wire.BadMessage;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Refusals;
import dev.pgwarren.common.wire.Report;
import dev.pgwarren.common.wire.Topology;
import dev.pgwarren.common.wire.Verdict;
import dev.pgwarren.publisher.batch.BatchCutter;
import dev.pgwarren.publisher.capture.Installation;
import dev.pgwarren.publisher.registry.Housekeeper;
import dev.pgwarren.publisher.registry.Registry;
import dev.pgwarren.publisher.registry.Requests;
import dev.pgwarren.publisher.send.Outlet;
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
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Reads the control queue: acknowledges each report, and starts, paces and ends transfers. */
public final class ControlDesk implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(ControlDesk.class);
  private static final Duration SILENCE = Duration.ofSeconds(30);
  private static final int TRANSFERS_EACH = 8;

  /** An applier's connection that has been accepted. */
  private record Client(Ticker silence, Map<Long, Transfer> transfers) {
    void cancelAll() {
      transfers.values().forEach(Transfer::cancel);
    }
  }

  private final Database primary;
  private final Session session;
  private final Channel out;
  private final Topology topology;
  private final BatchCutter cutter;
  private final Housekeeper housekeeper;
  private final Registry registry;
  private final BlockingQueue<Delivery> inbox = new ArrayBlockingQueue<>(4096);
  private final Map<Topology.Peer, Client> clients = new HashMap<>();

  public ControlDesk(
      Database primary,
      Session session,
      Channel out,
      Topology topology,
      BatchCutter cutter,
      Housekeeper housekeeper)
      throws SQLException {
    this.primary = primary;
    this.session = session;
    this.out = out;
    this.topology = topology;
    this.cutter = cutter;
    this.housekeeper = housekeeper;
    registry = new Registry(session, cutter.recent());
  }

  /** What overflows the inbox is dropped: appliers repeat whatever goes unanswered. */
  public void listen(Channel in) throws IOException {
    String queue = topology.controlQueue(Topology.newSession());
    in.queueDeclare(queue, false, true, true, Map.of("x-max-length-bytes", 16L << 20));
    in.queueBind(queue, topology.controlExchange(), "#");
    in.basicConsume(queue, true, (tag, delivery) -> inbox.offer(delivery), tag -> in.abort());
  }

  /** Handles what arrives in the next quarter of a second. */
  public void work() throws SQLException, IOException, InterruptedException {
    long deadline = System.nanoTime() + 250_000_000;
    while (deadline - System.nanoTime() > 0) {
      Delivery delivery = inbox.poll(deadline - System.nanoTime(), TimeUnit.NANOSECONDS);
      try {
        if (delivery != null) {
          handle(
              Topology.Peer.ofRoutingKey(delivery.getEnvelope().getRoutingKey()),
              Envelope.decode(delivery.getBody()));
        }
      } catch (BadMessage e) {
        Refusals.count(e);
      }
    }
    sweep();
  }

  private void handle(Topology.Peer peer, Envelope envelope) throws SQLException, IOException {
    Message message = envelope.message();
    if (message instanceof Message.Status status) {
      acknowledge(peer, status);
      return;
    }
    Client client = clients.get(peer);
    if (client == null || !envelope.history().equals(housekeeper.installation().history())) {
      return;
    }
    if (message instanceof Message.Done done) {
      new Requests(session).answer(done.order(), peer.name(), done.outcome());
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

  private void acknowledge(Topology.Peer peer, Message.Status status)
      throws SQLException, IOException {
    Installation installation = housekeeper.installation();
    Verdict verdict = registry.admit(peer.name(), status, installation, housekeeper.awaited());
    boolean served = verdict == Verdict.ACCEPTED && status.report().state() != Report.State.OFFLINE;
    List<Long> transfers = List.of();
    if (served) {
      Client client =
          clients.computeIfAbsent(peer, p -> new Client(new Ticker(SILENCE), new HashMap<>()));
      client.silence().restart();
      transfers = List.copyOf(client.transfers().keySet());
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
            installation.floor(),
            installation.ancestor(),
            transfers,
            served ? housekeeper.ordersFor(peer.name()) : List.of()),
        ByteBuffer.allocate(0));
  }

  private void start(Topology.Peer peer, Client client, Message.OfTransfer request) {
    client.transfers().values().removeIf(Transfer::over);
    if (client.transfers().size() >= TRANSFERS_EACH) {
      return;
    }
    Transfer transfer =
        new Transfer(request.transfer(), (message, payload) -> post(peer, message, payload));
    Replays replays = new Replays(cutter);
    if (request instanceof Message.Replay replay) {
      transfer.start(primary, "replay", (reader, to) -> replays.replay(reader, to, replay));
    } else if (request instanceof Message.Baseline baseline) {
      transfer.start(primary, "replay", (reader, to) -> replays.baseline(reader, to, baseline));
    } else if (request instanceof Message.Open open) {
      transfer.start(
          primary, "copy", (reader, to) -> SnapshotReader.serve(reader, to, cutter, open));
    } else {
      return;
    }
    client.transfers().put(request.transfer(), transfer);
  }

  private void sweep() throws SQLException {
    for (Iterator<Client> all = clients.values().iterator(); all.hasNext(); ) {
      Client client = all.next();
      client.transfers().values().removeIf(Transfer::over);
      if (client.silence().expired()) {
        client.cancelAll();
        all.remove();
      }
      for (Transfer transfer : client.transfers().values()) {
        giveWay(transfer);
      }
    }
  }

  // A migration that waits for a copy's lock makes the application's writes queue behind it.
  private void giveWay(Transfer transfer) throws SQLException {
    int backend = transfer.lockingBackend();
    if (backend != 0
        && session.holds(
            """
            SELECT pg_terminate_backend(?) WHERE EXISTS (
              SELECT FROM pg_locks WHERE NOT granted AND locktype = 'relation' AND ? = ANY (pg_blocking_pids(pid)))
            """,
            backend,
            backend)) {
      LOG.info("a copy gave way to a migration, and will start that table again");
      transfer.cancel();
    }
  }

  private void post(Topology.Peer peer, Message message, ByteBuffer payload) throws IOException {
    byte[] body = new Envelope(housekeeper.installation().history(), message, payload).encode();
    synchronized (out) {
      out.basicPublish("", topology.directQueue(peer), Topology.JSON, body);
    }
    Outlet.SENT.labelValues("direct").inc(body.length);
  }

  @Override
  public void close() {
    clients.values().forEach(Client::cancelAll);
  }
}
