package dev.pgwarren.publisher.session;

import static java.util.Objects.requireNonNull;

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
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Refusals;
import dev.pgwarren.publisher.plan.Admission;
import dev.pgwarren.publisher.plan.ApplierSession;
import dev.pgwarren.publisher.registry.Requests;
import dev.pgwarren.publisher.send.MessageSink;
import dev.pgwarren.publisher.send.Transfer;
import io.prometheus.metrics.core.metrics.Counter;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.util.Collections;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The connected appliers of the main stream, or those of the further ones. It acknowledges their
 * reports and takes their {@link ApplierSession}'s actions. It knows nothing of the primary's
 * tables: all that it tells an applier comes from its {@link Answers}.
 */
public final class Appliers implements AutoCloseable {
  /** What these appliers may be told. */
  public interface Answers {
    /** The primary's history. */
    String history();

    /** Judges and records a report. */
    Standing admit(Peer peer, Message.Status status) throws SQLException;

    void pace(Message.Taken taken);

    Map<Long, List<String>> origins() throws SQLException;

    /** Begins a replay, a baseline or a snapshot, which sends through {@code post}. */
    Transfer start(long id, Message request, Peer peer, Transfer.Post post);
  }

  /** A replica's standing. But for the decision, these are members of {@link Message.Ack}. */
  public record Standing(
      Admission.Decision decision,
      long newest,
      long floor,
      @Nullable Position ancestor,
      List<Order> orders,
      @Nullable String primary,
      @Nullable String originsVersion) {}

  private record Client(ApplierSession session, Map<Long, Transfer> transfers, Encoding encoding) {
    void cancelAll() {
      transfers.values().forEach(Transfer::cancel);
    }
  }

  private record Owed(Message.Status status, Standing standing) {}

  private final Answers answers;
  private final PublisherEnd end;
  private final Requests requests;
  private final Refusals refusals;
  private final Counter sentBytes;
  private final Map<Peer, Client> clients = new HashMap<>();
  private final Map<Peer, Owed> owed = new HashMap<>();

  public Appliers(Answers answers, PublisherEnd end, Session session, Metrics metrics) {
    this.answers = answers;
    this.end = end;
    requests = new Requests(session);
    refusals = new Refusals(metrics);
    sentBytes = MessageSink.sentBytes(metrics);
  }

  public Set<Peer> peers() {
    return Collections.unmodifiableSet(clients.keySet());
  }

  /**
   * Handles messages in order, and acknowledges the reports after the last. An applier gives up a
   * request that an acknowledgement does not list, so none may be sent while its request waits.
   */
  public void take(List<PublisherEnd.Incoming> messages) throws SQLException, IOException {
    for (PublisherEnd.Incoming incoming : messages) {
      try {
        handle(incoming.from(), Envelope.decode(incoming.body()), incoming.accepts());
      } catch (BadMessage e) {
        refusals.count(e);
      } catch (SQLException e) {
        // The database has refused a value that the message holds.
        if (!SqlState.DATA_EXCEPTION.is(e)) {
          throw e;
        }
        refusals.count(BadMessage.malformed(Faults.describe(e)));
      }
    }
    for (Map.Entry<Peer, Owed> each : owed.entrySet()) {
      acknowledge(each.getKey(), each.getValue().status(), each.getValue().standing());
    }
    owed.clear();
  }

  /** Lets go of those that have fallen silent. */
  public void sweep() {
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

  private void handle(Peer peer, Envelope envelope, Encoding encoding)
      throws SQLException, IOException {
    Message message = envelope.message();
    Client client = clients.get(peer);
    if (client != null) {
      client.transfers().values().removeIf(Transfer::over);
    }
    if (message instanceof Message.Status status) {
      admit(peer, status, encoding);
    } else if (client != null && envelope.history().equals(answers.history())) {
      act(client.session().next(message, client.transfers().keySet()), message, peer, client);
    }
  }

  private void admit(Peer peer, Message.Status status, Encoding encoding) throws SQLException {
    Standing standing = answers.admit(peer, status);
    if (!standing.decision().answered()) {
      return;
    } else if (standing.decision().served()) {
      clients
          .computeIfAbsent(peer, key -> new Client(new ApplierSession(), new HashMap<>(), encoding))
          .session()
          .alive(IdleBackoff.now());
    } else {
      Optional.ofNullable(clients.remove(peer)).ifPresent(Client::cancelAll);
    }
    owed.put(peer, new Owed(status, standing));
  }

  private void act(ApplierSession.Action action, Message message, Peer peer, Client client)
      throws SQLException, IOException {
    long id = message instanceof Message.OfTransfer about ? about.transfer() : 0;
    switch (action) {
      case IGNORE -> {}
      case PACE -> answers.pace((Message.Taken) message);
      case ANSWER_ORDER -> {
        Message.Done done = (Message.Done) message;
        requests.answer(done.order(), peer.name(), done.outcome());
      }
      case SEND_ORIGINS -> post(peer, new Message.Origins(id, answers.origins()));
      case START -> {
        Transfer.Post post = (part, payload) -> post(peer, part, payload, client.encoding());
        client.transfers().put(id, answers.start(id, message, peer, post));
      }
      case PASS -> requireNonNull(client.transfers().get(id)).take(message);
      case END -> requireNonNull(client.transfers().remove(id)).cancel();
    }
  }

  private void acknowledge(Peer peer, Message.Status status, Standing standing) throws IOException {
    Client client = clients.get(peer);
    Map<Long, Transfer> transfers = client == null ? Map.of() : client.transfers();
    Position position = status.position();
    post(
        peer,
        new Message.Ack(
            position == null ? null : position.history(),
            standing.decision().verdict(),
            standing.newest(),
            standing.floor(),
            standing.ancestor(),
            List.copyOf(transfers.keySet()),
            client == null ? List.of() : standing.orders(),
            client == null ? null : standing.primary(),
            standing.originsVersion(),
            standing.decision().pause(),
            transfers.values().stream().filter(Transfer::idle).map(Transfer::transfer).toList()));
  }

  private void post(Peer peer, Message message) throws IOException {
    post(peer, message, ByteBuffer.allocate(0), Encoding.JSON);
  }

  private void post(Peer peer, Message message, ByteBuffer payload, Encoding encoding)
      throws IOException {
    byte[] body = encoding.encode(new Envelope(answers.history(), message, payload));
    end.send(peer, body);
    sentBytes.labelValues("direct").inc(body.length);
  }

  @Override
  public void close() {
    clients.values().forEach(Client::cancelAll);
  }
}
