package dev.pgwarren.applier.simulation;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.publisher.plan.Admission;
import dev.pgwarren.publisher.plan.ApplierSession;
import dev.pgwarren.publisher.plan.CutPlanner;
import dev.pgwarren.publisher.plan.CutPlanner.Step;
import dev.pgwarren.publisher.plan.Installation;
import dev.pgwarren.publisher.plan.Registration;
import dev.pgwarren.publisher.plan.RetentionPlanner;
import dev.pgwarren.publisher.plan.Rivalry;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Random;
import java.util.function.Consumer;

/**
 * One publisher, from when it takes the lead until it is lost. It shows a {@link ModelPrimary} to
 * the real decisions and carries them out, as the real publisher does with SQL.
 */
final class ModelPublisher {
  private static final long ANSWER_MS = 1500;
  private static final long SETTLING_MS = 1200;

  /** One connection of an applier to one publisher. */
  record Peer(String name, Consumer<Envelope> inbox) {}

  private record Client(ApplierSession session, Map<Long, ModelSnapshot> snapshots) {}

  final ModelPrimary primary;
  private final Simulation world;
  private final ModelBroker broker;
  private final Promises promises;
  private final Random random;
  private final long maxLogSize;
  private final ModelSender sender;
  private final Admission admission = new Admission();
  private final CutPlanner planner = new CutPlanner();
  private final Map<Peer, Client> clients = new LinkedHashMap<>();
  private long servesFrom;

  ModelPublisher(Simulation world, ModelPrimary primary, long maxLogSize) {
    this.world = world;
    this.primary = primary;
    this.maxLogSize = maxLogSize;
    broker = world.broker;
    promises = world.promises;
    random = world.random;
    sender = new ModelSender(primary, random);
  }

  /** If another publisher is there, it feeds nobody until it has heard from that, or waited. */
  void start() {
    servesFrom = world.millis() + (broker.publishers().isEmpty() ? 0 : ANSWER_MS);
    broker.join(this);
    announce(false);
  }

  void tick(int tick) {
    if (random.nextInt(3) > 0) {
      cut();
    }
    if (!serving()) {
      return;
    }
    if (tick % 10 == 0) {
      Position newest = primary.newest().position();
      broker.broadcast(this, new Envelope(primary.history, new Message.Heartbeat(newest)));
      clients.values().removeIf(client -> client.session().expired(world.millis()));
    }
    if (tick % 20 == 0 && Rivalry.keepsAnnouncing(primary.installation())) {
      announce(false);
    }
    if (random.nextInt(10) == 0) {
      clean();
    }
  }

  /** As when it connects to the broker again. */
  void endTransfers() {
    clients.values().forEach(client -> client.snapshots().clear());
  }

  /** Takes a message of another publisher. */
  void hear(ModelPrimary from, Message.Primary other) {
    Rivalry rivalry = Rivalry.between(primary.installation(), from.history, other);
    if (rivalry == Rivalry.SUPERSEDED) {
      supersede("by a publisher");
    } else if (rivalry == Rivalry.SUPERSEDES) {
      primary.rival = other.database();
    }
    promises.met(primary, from);
    servesFrom = Math.min(servesFrom, world.millis());
    if (!other.answer()) {
      announce(true);
    }
  }

  /** Takes a message of an applier. */
  void receive(Peer peer, Message message) {
    Client client = clients.get(peer);
    if (message instanceof Message.Status status && serving()) {
      acknowledge(peer, status);
    } else if (client != null) {
      List<Envelope> answers = act(client, message);
      if (!answers.isEmpty()) {
        promises.answered(peer, message);
      }
      answers.forEach(peer.inbox());
    }
  }

  void clean() {
    long now = world.millis();
    Installation installation = primary.installation();
    List<Registration> replicas = primary.registry.all(now);
    long needed =
        replicas.stream()
            .map(Registration::needs)
            .filter(Objects::nonNull)
            .min(Long::compare)
            .orElse(0L);
    RetentionPlanner.Cleaning cleaning =
        RetentionPlanner.next(
            new RetentionPlanner.Facts(
                installation,
                primary.newest().number(),
                primary.bytesAfter(primary.floor),
                primary.bytesAfter(needed),
                replicas,
                // No schedule is as long as a promoted primary's welcome.
                installation.ancestor() == null ? null : Duration.ZERO,
                now - servesFrom >= SETTLING_MS),
            maxLogSize);
    if (cleaning != null) {
      for (Registration replica : cleaning.letGo()) {
        promises.lettingGo(primary, replica.name(), maxLogSize);
        primary.registry.letGo(replica.name());
      }
      if (cleaning.passed() > primary.floor) {
        promises.freeing(primary, cleaning.passed());
        primary.floor = cleaning.passed();
      }
    }
  }

  void cut() {
    planner.ended(primary.installation().ended());
    Step step = planner.begin();
    if (step == Step.SURVEY) {
      step = planner.surveyed(primary.delta());
    }
    if (step == Step.CUT) {
      store(false);
    } else if (step == Step.INSPECT && world.fault(1)) {
      world.count("inspections during DDL");
      planner.inspectSoon();
    } else if (step == Step.INSPECT
        && planner.inspected(primary.delta(), primary.redefined()) == Step.CUT) {
      store(primary.redefined());
    }
  }

  private boolean serving() {
    return world.millis() >= servesFrom;
  }

  private void acknowledge(Peer peer, Message.Status status) {
    long now = world.millis();
    Installation installation = primary.installation();
    long newest = primary.newest().number();
    Registration registered = primary.registry.find(peer.name(), now);
    Admission.Decision decision =
        admission.decide(
            peer.name(),
            status,
            new Admission.Facts(
                installation, newest, registered, primary.hasHad(status.position())),
            0,
            now);
    promises.judged(primary, peer, status, registered, decision);
    Admission.Entry entry = decision.entry();
    if (entry != null) {
      primary.registry.record(peer.name(), status, entry, now);
    }
    if (decision.supersedes()) {
      supersede("by a replica");
    }
    if (!decision.answered()) {
      return;
    }
    List<Long> transfers = List.of();
    if (decision.served()) {
      Client client =
          clients.computeIfAbsent(peer, key -> new Client(new ApplierSession(), new HashMap<>()));
      client.session().alive(now);
      transfers = List.copyOf(client.snapshots().keySet());
    } else {
      clients.remove(peer);
    }
    Position position = status.position();
    Message.Ack ack =
        new Message.Ack(
            position == null ? null : position.history(),
            decision.verdict(),
            newest,
            installation.retainedAfter(),
            installation.ancestor(),
            transfers,
            decision.served() ? List.copyOf(primary.orders) : List.of(),
            null,
            null,
            decision.pause(),
            primary.released ? null : transfers);
    peer.inbox().accept(new Envelope(primary.history, ack));
  }

  // A replay or a baseline is over at once, so only snapshots are ever running.
  private List<Envelope> act(Client client, Message message) {
    Map<Long, ModelSnapshot> snapshots = client.snapshots();
    ApplierSession.Action action = client.session().next(message, snapshots.keySet());
    if (action == ApplierSession.Action.START && message instanceof Message.Replay replay) {
      return sender.replay(replay);
    } else if (action == ApplierSession.Action.START && message instanceof Message.Baseline asked) {
      return sender.baseline(asked);
    } else if (action == ApplierSession.Action.START) {
      return open((Message.Open) message, snapshots);
    } else if (action == ApplierSession.Action.PASS && message instanceof Message.Read read) {
      return sender.read(requireNonNull(snapshots.get(read.transfer())), read);
    } else if (action == ApplierSession.Action.END) {
      snapshots.remove(((Message.OfTransfer) message).transfer());
    } else if (action == ApplierSession.Action.ANSWER_ORDER) {
      primary.orders.removeIf(order -> order.id() == ((Message.Done) message).order());
    } else if (message instanceof Message.Replay) {
      world.count("requests ignored");
    }
    return List.of();
  }

  private List<Envelope> open(Message.Open request, Map<Long, ModelSnapshot> snapshots) {
    if (request.catalogVersion() != primary.newest().catalogVersion()) {
      return sender.decline(request);
    }
    planner.ended(primary.installation().ended());
    Step step = planner.surveyedFor(primary.delta());
    if (step == Step.INSPECT) {
      world.count("snapshots refused for DDL");
      return sender.decline(request);
    } else if (step == Step.CUT && !store(false)) {
      return sender.decline(request);
    } else if (step == Step.CUT) {
      world.count("batches cut for a reader");
    }
    snapshots.put(request.transfer(), primary.snapshot());
    return sender.opened(request);
  }

  private boolean store(boolean defines) {
    if (primary.sealed) {
      return false;
    }
    ModelBatch previous = primary.newest();
    ModelBatch batch = primary.cut(defines);
    promises.stored(batch);
    if (serving()) {
      sender.span(0, previous, batch).forEach(part -> broker.broadcast(this, part));
    }
    return true;
  }

  private void supersede(String evidence) {
    if (primary.superseded == null && !primary.sealed) {
      world.count("primaries superseded " + evidence);
      primary.superseded = evidence;
    }
  }

  private void announce(boolean answer) {
    broker.tellPublishers(
        this, Rivalry.announcement(primary.installation(), primary.history, answer));
  }
}
