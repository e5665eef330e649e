package dev.pgwarren.applier.simulation;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.simulation.ModelPublisher.Peer;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Report;
import dev.pgwarren.common.wire.Verdict;
import dev.pgwarren.publisher.plan.Admission;
import dev.pgwarren.publisher.plan.Registration;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What users are promised. It is held against what really happened in a schedule, and not against
 * what either end believes.
 */
final class Promises {
  private final Simulation world;
  private final Map<Position, ModelBatch> batches = new HashMap<>();
  // The primaries that have been shown that another was promoted in their place.
  private final Set<ModelPrimary> told = new HashSet<>();
  // Those whose log reached back far enough when they last recorded the replica's report.
  private final Set<ModelPrimary> keeping = new HashSet<>();
  // Those that last heard from the replica that it is at work, and accepted it.
  private final Set<ModelPrimary> watchingWork = new HashSet<>();
  private final Set<Peer> refused = new HashSet<>();
  private final Map<Peer, Set<Message>> answered = new HashMap<>();
  private @Nullable Position position;
  private @Nullable List<Object> paused;
  private @Nullable List<Object> exited;
  private boolean mayStartAfresh;
  private boolean neighbourWorks;

  Promises(Simulation world) {
    this.world = world;
  }

  void stored(ModelBatch batch) {
    batches.put(batch.position(), batch);
  }

  /** The user has ordered a repair or a resync on the promoted primary. */
  void mayStartAfresh() {
    mayStartAfresh = true;
  }

  /** The other replica is running, slow as it is. */
  void neighbourWorks() {
    neighbourWorks = true;
  }

  /** The applier has confirmed the pause that is in force. */
  void paused() {
    if (paused == null) {
      world.count("pauses");
      paused = contents();
    }
  }

  void resumed() {
    paused = null;
  }

  /** The applier has exited, for a cause that lasts until it is {@link #mended}. */
  void exited() {
    exited = contents();
  }

  void mended() {
    exited = null;
    position = world.storage().state.checkpoint().position();
  }

  /**
   * Each ready table equals the primary's snapshot at the position, and each copied one that at its
   * own batch. Without an order, the replica only moves on from what it holds.
   */
  void committed() {
    world.require(paused == null || paused.equals(contents()), "a paused replica has changed");
    world.require(exited == null || exited.equals(contents()), "a refused replica has changed");
    ReplicaState state = world.storage().state;
    for (TableState table : state.tables().values()) {
      Position at = table.phase() == TableState.Phase.READY ? state.position() : table.asOf();
      if (at != null) {
        Set<Integer> snapshot =
            batch(at).stream().shown(batch(at).rows()).get(ModelPrimary.index(table.id()));
        world.require(
            snapshot.equals(world.storage().rows.get(table.relation())),
            "a table is not the snapshot of its batch");
      }
    }
    Position before = position;
    Position after = state.position();
    world.require(
        before == null
            || follows(after, before)
            || (mayStartAfresh && promotedFrom(after.history(), before.history())),
        "the replica has left its history");
    position = after;
  }

  void judged(
      ModelPrimary primary,
      Peer peer,
      Message.Status status,
      @Nullable Registration registered,
      Admission.Decision decision) {
    world.count("verdict " + decision.verdict());
    String holder = registered == null ? null : registered.identity();
    if (status.identity().equals(holder) && primary.history.equals(status.formerHistory())) {
      told.add(primary);
    }
    if (decision.verdict() != Verdict.ACCEPTED) {
      refused.add(peer);
      answered.remove(peer);
      if (peer.name().equals(Simulation.REPLICA) && status.identity().equals(holder)) {
        watchingWork.remove(primary);
      }
      return;
    }
    refused.remove(peer);
    world.require(!superseded(primary), "a superseded primary feeds a replica");
    world.require(
        registered == null
            || registered.needs() == null
            || holder == null
            || holder.equals(status.identity()),
        "two databases share a name");
    if (peer.name().equals(Simulation.REPLICA)) {
      Report report = status.report();
      put(watchingWork, primary, !report.paused() && report.condition() == null);
      Position at = status.position();
      if (decision.entry() != null) {
        put(
            keeping,
            primary,
            at != null && (primary.hasHad(at) ? status.needs() : 0) >= primary.floor);
      }
    }
  }

  /** The parts of two answers to one request could be taken for one answer. */
  void answered(Peer peer, Message request) {
    world.require(!refused.contains(peer), "a refused replica is fed");
    world.require(
        request instanceof Message.Read
            || answered.computeIfAbsent(peer, key -> new HashSet<>()).add(request),
        "a request is answered twice");
  }

  /** Each of two primaries that take writes says so once it has heard the other; no other does. */
  void met(ModelPrimary primary, ModelPrimary other) {
    boolean passedBy = promotedFrom(other.history, primary.history);
    if (passedBy) {
      told.add(primary);
    }
    boolean both =
        (passedBy && !primary.sealed)
            || (promotedFrom(primary.history, other.history) && !other.sealed);
    boolean says = primary.installation().twoPrimaries() != null;
    world.require(says || !both, "two primaries go unnoticed");
    world.require(both || !says, "two primaries are reported where one takes writes");
    world.count(both ? "meetings of two primaries" : "meetings of primaries at peace");
  }

  void lettingGo(ModelPrimary primary, String name, long maxLogSize) {
    boolean ours = name.equals(Simulation.REPLICA);
    world.count(ours ? "idle replicas let go" : "absent replicas let go");
    world.require(
        primary.bytesAfter(primary.floor) > maxLogSize, "a replica is let go from a log with room");
    world.require(
        ours ? !watchingWork.contains(primary) : !neighbourWorks || promoted(primary.history),
        "a replica at work is let go");
  }

  void freeing(ModelPrimary primary, long passed) {
    world.count("logs freed");
    world.require(!superseded(primary), "a superseded primary frees its log");
    for (Registration replica : primary.registry.all(0)) {
      long needs = replica.name().equals(Simulation.REPLICA) ? needs(primary) : 0;
      world.require(
          replica.needs() == null || needs < primary.floor || needs >= passed,
          "the log is freed of what a replica needs");
    }
  }

  // The batch after which the replica really needs this primary's log, or -1.
  private long needs(ModelPrimary primary) {
    ReplicaState state = world.storage().state;
    if (!state.begun() || !keeping.contains(primary)) {
      return -1;
    } else if (primary.hasHad(state.position())) {
      return state.earliest().batch();
    }
    return promotedFrom(primary.history, state.position().history()) ? 0 : -1;
  }

  private boolean superseded(ModelPrimary primary) {
    return told.contains(primary) && !primary.sealed;
  }

  private boolean follows(Position later, Position earlier) {
    Position at = later;
    while (at != null && !at.equals(earlier)) {
      at = batch(at).parent();
    }
    return at != null;
  }

  private static boolean promoted(String history) {
    return history.equals(ModelPrimary.PROMOTED);
  }

  private static boolean promotedFrom(String history, String earlier) {
    return promoted(history) && earlier.equals(ModelPrimary.FIRST);
  }

  private ModelBatch batch(Position at) {
    return requireNonNull(batches.get(at));
  }

  private List<Object> contents() {
    MemoryTarget.Storage storage = world.storage();
    return Arrays.asList(storage.state.checkpoint().position(), storage.rows.toString());
  }

  private static void put(Set<ModelPrimary> set, ModelPrimary primary, boolean member) {
    if (member) {
      set.add(primary);
    } else {
      set.remove(primary);
    }
  }
}
