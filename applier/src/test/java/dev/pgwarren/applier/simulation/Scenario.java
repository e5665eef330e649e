package dev.pgwarren.applier.simulation;

import static dev.pgwarren.applier.simulation.Simulation.REPLICA;
import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.plan.ReplicaState;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.simulation.ModelPublisher.Peer;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Report;
import dev.pgwarren.publisher.plan.Admission;
import dev.pgwarren.publisher.plan.Registration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.jspecify.annotations.Nullable;

/**
 * All that happens around the applier in one schedule: what the application writes, what befalls
 * the primaries and their publishers, what other replicas report, and what the user does.
 */
final class Scenario {
  private static final int NEVER = Integer.MAX_VALUE;
  private static final String NEIGHBOUR = "neighbour";
  private static final String TWIN = "a second database";

  /** At most one of these happens to the first primary. */
  private enum Incident {
    NONE,
    PLANNED_PROMOTION,
    UNPLANNED_PROMOTION,
    RESTORE,
    WRONG_PRIMARY
  }

  /** A primary, and the publisher that leads there or the tick at which one will. */
  private static final class Site {
    ModelPrimary primary;
    @Nullable ModelPublisher publisher;
    int startsAt;

    Site(ModelPrimary primary) {
      this.primary = primary;
    }
  }

  private final Simulation world;
  private final Promises promises;
  private final Random random;
  private final List<Site> sites = new ArrayList<>();
  private final long maxLogSize;
  private final int incidentAt;
  private final int twinAt;
  private final boolean neighbourWorks;
  private Incident incident;
  // Where the application writes, and the user gives commands.
  private Site main;
  private ModelPrimary backup;
  private @Nullable Site stranger;
  private long lastOrder;
  private long lostUpTo;
  private long pause;
  private int tick;

  Scenario(Simulation world) {
    this.world = world;
    promises = world.promises;
    random = world.random;
    maxLogSize = 2L << random.nextInt(5);
    incident =
        switch (random.nextInt(12)) {
          case 0, 1 -> Incident.PLANNED_PROMOTION;
          case 2, 3, 4 -> Incident.UNPLANNED_PROMOTION;
          case 5, 6 -> Incident.RESTORE;
          case 7 -> Incident.WRONG_PRIMARY;
          default -> Incident.NONE;
        };
    incidentAt = 2 + random.nextInt(50);
    twinAt = random.nextInt(6) == 0 ? 1 + random.nextInt(random.nextBoolean() ? 3 : 50) : NEVER;
    int tables = random.nextInt(20) == 0 ? 10 : 1 + random.nextInt(3);
    main = add(ModelPrimary.of(random, ModelPrimary.FIRST, tables, world.confined));
    int neighbour = random.nextInt(10);
    neighbourWorks = neighbour == 0;
    if (neighbour < 3) {
      // It was last heard before the schedule, when the publisher may have been away too.
      main.primary.registry.record(
          NEIGHBOUR,
          neighbourReport(),
          new Admission.Entry(0L, 0L, Report.State.COPYING.text(), false),
          -10_000 - random.nextInt(10_000));
    }
    if (neighbourWorks) {
      promises.neighbourWorks();
    }
    backup = main.primary.backup();
  }

  void advance(int now, boolean stormy) {
    tick = now;
    for (Site site : sites) {
      if (site.publisher == null && tick >= site.startsAt) {
        site.publisher = new ModelPublisher(world, site.primary, maxLogSize);
        site.publisher.start();
      }
    }
    if (stormy) {
      sites.forEach(this::storm);
      command();
      if (tick >= incidentAt) {
        strike();
      } else if (incident == Incident.RESTORE && random.nextInt(15) == 0) {
        backup = main.primary.backup();
      }
    } else if (pause != 0 || sites.stream().anyMatch(this::holdsPause)) {
      setPause(0);
    }
    // A copy as of a lost batch shows as such only once a new batch has that number.
    if (!stormy && main.primary.newest().number() < lostUpTo && main.primary.allCut()) {
      main.primary.write();
    }
    if (neighbourWorks && tick % 10 == 9) {
      report(sites.get(0), NEIGHBOUR, neighbourReport());
    }
    if (tick == twinAt) {
      report(main, REPLICA, status(TWIN, null, Report.State.STARTING));
    }
    world.broker.publishers().forEach(publisher -> publisher.tick(tick));
  }

  boolean caughtUp(ReplicaState state) {
    ModelPrimary primary = main.primary;
    return main.publisher != null
        && primary.allCut()
        && primary.newest().position().equals(state.checkpoint().position())
        && state.in(TableState.Phase.READY).size() == primary.newest().tables().size()
        && primary.orders.isEmpty();
  }

  /** Whether a replica at this position can expect to be served in the end. */
  boolean serves(@Nullable Position position) {
    return main.startsAt != NEVER && main.primary.hasHad(position) && !heldByTwin(main);
  }

  /** The user sees what the applier reports. */
  void reported(Message.Status status) {
    Report report = status.report();
    if (pause != 0
        && Long.valueOf(pause).equals(report.pause())
        && sites.stream().allMatch(site -> site.primary.registry.pause(REPLICA) == pause)) {
      promises.paused();
    }
    Condition condition =
        report.condition() == null ? null : Condition.named(report.condition()).orElseThrow();
    if (condition != null && condition.handling() != Condition.Handling.EXIT) {
      world.require(condition == Condition.STRANDED, "the replica stops: " + report.reason());
      if (main.primary.orders.isEmpty()
          && !main.primary.history.equals(world.storage().state.position().history())) {
        world.count("stranded replicas");
        order(Order.Kind.REPAIR, "*.*");
      }
    }
  }

  /**
   * The applier has exited, which it may only for a true cause. The user starts it again, at times
   * with nothing changed, and otherwise after doing what its message says.
   */
  void exited(Failure cause) {
    Position position = world.storage().state.checkpoint().position();
    Condition condition = cause.condition();
    world.count("exits as " + condition.text());
    world.require(
        switch (condition) {
          case NAME_TAKEN -> twinAt <= tick;
          case DIVERGED -> !main.primary.hasHad(position) && main.primary.equals(backup);
          case OTHER_PRIMARY -> stranger != null;
          default -> false;
        },
        "the applier exits: " + cause.text());
    if (condition == Condition.NAME_TAKEN) {
      sites.stream().filter(this::heldByTwin).forEach(this::forget);
    } else if (random.nextInt(4) == 0) {
      promises.exited();
    } else {
      if (condition == Condition.DIVERGED) {
        promises.resumed();
        world.uninstall();
      } else {
        stop(requireNonNull(stranger), NEVER);
        main.startsAt = tick;
      }
      promises.mended();
    }
  }

  private void storm(Site site) {
    while (!site.primary.sealed && random.nextInt(4) == 0) {
      site.primary.write();
      if (site.publisher != null && random.nextInt(3) == 0) {
        site.publisher.cut();
      }
    }
    while (!site.primary.sealed && random.nextInt(3) > 0) {
      site.primary.move();
    }
    if (site.publisher != null && world.fault(8)) {
      world.count("standby publishers");
      stop(site, tick + 1 + random.nextInt(12));
    }
  }

  private void command() {
    if (random.nextInt(40) == 0) {
      order(Order.Kind.values()[random.nextInt(4)], random.nextBoolean() ? "*.*" : "t0");
    }
    if (random.nextInt(pause == 0 ? 80 : 20) == 0) {
      setPause(pause == 0 ? tick : 0);
    }
    ModelPublisher publisher = main.publisher;
    if (publisher != null && pause == 0 && world.fault(10)) {
      world.count("replicas forgotten");
      forget(main);
      publisher.clean();
    }
  }

  private void strike() {
    ModelPrimary old = main.primary;
    long newest = old.newest().number();
    if (incident == Incident.PLANNED_PROMOTION) {
      // It drains first. The old publisher stays, for replicas to catch up with.
      if (!old.allCut()) {
        return;
      }
      old.sealed = true;
      promote(newest);
      main.primary.registry.expect(old.registry, world.millis());
    } else if (incident == Incident.UNPLANNED_PROMOTION) {
      stop(main, random.nextInt(3) == 0 ? NEVER : tick + 1 + random.nextInt(25));
      promote(Math.max(0, newest - random.nextInt(3)));
      // A pause is lost with the old primary, unless the applier brings it along.
      promises.resumed();
    } else if (incident == Incident.RESTORE) {
      world.count("restored primaries");
      stop(main, tick + 15);
      main.primary = backup;
      lostUpTo = newest;
      setPause(0);
    } else if (incident == Incident.WRONG_PRIMARY) {
      // A replica that has not begun would rightly follow it.
      if (!world.storage().state.begun()) {
        return;
      }
      if (random.nextInt(4) > 0) {
        stop(main, NEVER);
      }
      stranger = add(ModelPrimary.of(random, "other", 1, world.confined));
    }
    incident = Incident.NONE;
  }

  private void promote(long batch) {
    world.count("promotions");
    main.primary.orders.clear();
    main = add(main.primary.promotedAt(batch));
  }

  private Site add(ModelPrimary primary) {
    promises.stored(primary.newest());
    Site site = new Site(primary);
    sites.add(site);
    return site;
  }

  private void stop(Site site, int until) {
    if (site.publisher != null) {
      world.broker.leave(site.publisher);
    }
    site.publisher = null;
    site.startsAt = until;
  }

  private void order(Order.Kind kind, String tables) {
    main.primary.orders.add(new Order(++lastOrder, kind, List.of(tables)));
    if (main.primary.history.equals(ModelPrimary.PROMOTED)
        && (kind == Order.Kind.REPAIR || kind == Order.Kind.RESYNC)) {
      promises.mayStartAfresh();
    }
  }

  private void setPause(long id) {
    pause = id;
    sites.forEach(site -> site.primary.registry.pause(REPLICA, id));
    promises.resumed();
    world.broker.dropAcknowledgements();
  }

  private boolean holdsPause(Site site) {
    return site.primary.registry.pause(REPLICA) != 0;
  }

  private void forget(Site site) {
    site.primary.registry.forget(REPLICA);
    promises.resumed();
  }

  private boolean heldByTwin(Site site) {
    Registration holder = site.primary.registry.find(REPLICA, 0);
    return holder != null && TWIN.equals(holder.identity());
  }

  // Other replicas only report, and what they are told is not looked at.
  private static void report(Site site, String name, Message.Status status) {
    if (site.publisher != null) {
      site.publisher.receive(new Peer(name, ack -> {}), status);
    }
  }

  private Message.Status neighbourReport() {
    return status(NEIGHBOUR, sites.get(0).primary.batch(0).position(), Report.State.COPYING);
  }

  private static Message.Status status(String identity, @Nullable Position at, Report.State state) {
    return new Message.Status(
        identity, at, 0, null, new Report(state, null, null, null, Map.of(), 0L, null, null));
  }
}
