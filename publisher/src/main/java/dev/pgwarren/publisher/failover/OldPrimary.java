package dev.pgwarren.publisher.failover;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.process.FaultPoint;
import dev.pgwarren.common.transport.Peer;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.publisher.admin.Deadline;
import dev.pgwarren.publisher.admin.Replicas;
import dev.pgwarren.publisher.batch.BatchStore;
import dev.pgwarren.publisher.capture.Capture;
import dev.pgwarren.publisher.capture.InstallationStore;
import dev.pgwarren.publisher.catalog.CatalogTracker;
import dev.pgwarren.publisher.plan.Installation;
import dev.pgwarren.publisher.stream.StreamStore;
import dev.pgwarren.publisher.wal.Slot;
import java.sql.SQLException;
import java.util.Collection;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;

/** The primary that a planned promotion takes over from. Each step is harmless to repeat. */
public record OldPrimary(Session session) {
  // By then the fence keeps the tables from WAL, or the promotion has been killed.
  private static final int HOLD_SECONDS = 600;
  private static final String IN_THE_WAY =
      """
      SELECT DISTINCT format('%s, in %s', coalesce('process ' || pid, 'a prepared transaction'), rel::regclass)
      FROM pgwarren.decoded_tables() JOIN pg_locks ON relation = rel JOIN pg_database d ON d.oid = database
      WHERE datname = current_database() AND mode <> 'AccessShareLock' LIMIT 10
      """;

  /** A replica's name in this primary's records. */
  public String nameOf(String stream, String replica) throws SQLException {
    return new StreamStore(session).names().contains(stream)
        ? new Peer(replica, "").in(stream).name()
        : replica;
  }

  /** Refuses a primary that this replica does not follow. */
  public void requireFollowedBy(String name, Position position) throws SQLException {
    Installation installation = InstallationStore.require(session);
    if (!installation.history().equals(position.history()) || !store().contains(position)) {
      throw Failure.usage("replica \"" + name + "\" does not follow this primary")
          .hint("check --primary and --replica");
    }
  }

  /**
   * Waits until every table has triggers, since nothing else can fence it, and the slot is gone.
   * The publisher does that. It takes a moment, and so is best done before the fence.
   */
  public void leaveWal(Deadline deadline) throws SQLException {
    Slot slot = new Slot(session);
    try {
      while (slot.usage().isPresent()) {
        slot.suspend(HOLD_SECONDS);
        deadline.rest(
            "the primary's tables to get their triggers back",
            () ->
                InstallationStore.hasPublisher(session)
                    ? "still open on the primary: " + String.join(", ", session.texts(IN_THE_WAY))
                    : "no publisher is running");
      }
    } catch (Failure e) {
      slot.suspend(0);
      throw e;
    }
  }

  /**
   * Fences writes, and returns the last position that there will ever be, once the replica is
   * there.
   */
  public Position drain(String name, Deadline deadline) throws SQLException {
    Capture.on(session).fence(true);
    FaultPoint.reach("promote.after-fence");
    awaitWriters(deadline);
    leaveWal(deadline);
    Replicas replicas = new Replicas(session);
    // A table that is only now captured needs a copy, and a copy needs a batch: so seal afterwards.
    replicas.await(Optional.of(name), deadline);
    session.update("UPDATE pgwarren.installation SET sealed = true");
    replicas.await(Optional.of(name), deadline);
    return store().newest().orElseThrow().position();
  }

  /** Opens it to writes again. */
  public void reopen() throws SQLException {
    InstallationStore.require(session);
    session.update("UPDATE pgwarren.installation SET sealed = false");
    Capture.on(session).fence(false);
    Slot slot = new Slot(session);
    if (slot.possible()) {
      slot.suspend(0);
    }
  }

  /** Whether its history ended at this position, and so whether it can follow what came of that. */
  public boolean endedAt(Position position) throws SQLException {
    return InstallationStore.require(session).sealed()
        && store().newest().orElseThrow().position().equals(position);
  }

  public Catalog catalog() throws SQLException {
    return CatalogTracker.newest(session);
  }

  /** The other replicas, and whether each has reached this batch. */
  public Map<String, Boolean> others(String name, long batch) throws SQLException {
    Map<String, Boolean> others = new TreeMap<>();
    session.list(
        "SELECT name, batch >= ? FROM pgwarren.replica WHERE name <> ?",
        row -> others.put(row.getString(1), row.getBoolean(2)),
        batch,
        name);
    return others;
  }

  /** Waits for the transactions that wrote before the fence went up. */
  private void awaitWriters(Deadline deadline) throws SQLException {
    Map<String, String> inFlight = Capture.on(session).writers();
    while (!inFlight.isEmpty()) {
      Set<String> earlier = inFlight.keySet();
      Collection<String> names = inFlight.values();
      deadline.rest(
          "open transactions to end",
          () -> "still open on the primary: " + String.join(", ", names));
      inFlight = Capture.on(session).writers();
      // PREPARE gives a transaction another id.
      inFlight
          .entrySet()
          .removeIf(
              writer ->
                  !earlier.contains(writer.getKey()) && writer.getValue().startsWith("process"));
    }
  }

  private BatchStore store() throws SQLException {
    return new BatchStore(session, InstallationStore.read(session).history());
  }
}
