package dev.pgwarren.publisher.registry;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.process.IdleBackoff;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Report;
import dev.pgwarren.common.wire.Verdict;
import dev.pgwarren.publisher.batch.RecentBatches;
import dev.pgwarren.publisher.plan.Admission;
import dev.pgwarren.publisher.plan.Installation;
import dev.pgwarren.publisher.plan.Registration;
import java.sql.SQLException;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A {@link Registry} for the replicas of further streams, of which there may be thousands. Their
 * records are read together, and their progress is written together, about once a second. A record
 * that is late only keeps the log a little longer; one that holds more log is written at once.
 */
public final class BufferedRegistry {
  private static final Logger LOG = LoggerFactory.getLogger(BufferedRegistry.class);
  private static final String UPSERT =
      """
      INSERT INTO pgwarren.replica AS r (name, identity, batch, needs, state, report, pause)
      SELECT * FROM json_to_recordset(?::json) s (name text, identity text, batch bigint, needs bigint, state text, report json, pause bigint)
      """
          + Registry.ON_CONFLICT;

  record Written(
      String name,
      String identity,
      @Nullable Long batch,
      @Nullable Long needs,
      String state,
      Report report,
      long pause) {}

  private final Session session;
  private final RecentBatches recent;
  private final Admission admission = new Admission();
  private final Map<String, Registration> known = new HashMap<>();
  private final Map<String, Written> pending = new TreeMap<>();
  private final Map<String, Verdict> announced = new HashMap<>();
  private final Ticker reading = new Ticker(Duration.ofSeconds(1));
  private final Ticker writing = new Ticker(Duration.ofSeconds(1));

  public BufferedRegistry(Session session, RecentBatches recent) throws SQLException {
    this.session = session;
    this.recent = recent;
    session.execute("SET synchronous_commit = off");
  }

  /** As {@link Registry#admit}. */
  public Admission.Decision admit(
      String name, Message.Status status, Installation installation, long awaited)
      throws SQLException {
    if (reading.due()) {
      known.clear();
      Registry.all(session).forEach(replica -> known.put(replica.name(), replica));
    }
    Registration old = known.get(name);
    // A command may have forgotten the holder of the name a moment ago.
    if (old == null || !status.identity().equals(old.identity())) {
      old = reread(name);
    }
    Admission.Facts facts =
        new Admission.Facts(
            installation,
            recent.newest().number(),
            old,
            Registry.inHistory(session, recent, status.position(), installation.history()));
    Admission.Decision decision = admission.decide(name, status, facts, awaited, IdleBackoff.now());
    Admission.Entry entry = decision.entry();
    if (entry != null) {
      Written written =
          new Written(
              name,
              status.identity(),
              entry.batch(),
              entry.needs(),
              entry.state(),
              status.report(),
              requireNonNullElse(status.report().pause(), 0L));
      pending.put(name, written);
      if (old == null || entry.gaveUp() || !onlyProgress(old, written)) {
        write(List.of(requireNonNull(pending.remove(name))));
        if (entry.gaveUp()) {
          session.update("DELETE FROM pgwarren.replica WHERE name = ? AND pause = 0", name);
        }
        reread(name);
      }
    }
    if (announced.put(name, decision.verdict()) != decision.verdict()) {
      LOG.info(
          "replica {}: {}",
          name,
          decision.verdict() == Verdict.ACCEPTED
              ? "has joined"
              : "refused as " + decision.verdict().name().toLowerCase(Locale.ROOT));
    }
    return decision;
  }

  /**
   * @param awaited a batch that a command is waiting for replicas to reach
   */
  public void flushIfDue(long awaited) throws SQLException {
    if (pending.isEmpty()
        || !(writing.due()
            || pending.values().stream().anyMatch(written -> arrives(written, awaited)))) {
      return;
    }
    List<Written> all = List.copyOf(pending.values());
    pending.clear();
    // One applier's report must not keep the others' from being stored.
    if (!tryWrite(all)) {
      for (Written one : all) {
        tryWrite(List.of(one));
      }
    }
    for (Written one : all) {
      known.computeIfPresent(
          one.name(),
          (name, old) ->
              new Registration(
                  name,
                  old.identity(),
                  one.batch(),
                  one.needs(),
                  one.state(),
                  old.pause(),
                  Duration.ZERO,
                  Duration.ZERO));
    }
  }

  private boolean arrives(Written written, long awaited) {
    Registration old = known.get(written.name());
    return old != null
        && requireNonNullElse(old.batch(), -1L) < awaited
        && requireNonNullElse(written.batch(), -1L) >= awaited;
  }

  private static boolean onlyProgress(Registration old, Written now) {
    return now.identity().equals(old.identity())
        && now.state().equals(old.state())
        && requireNonNullElse(now.needs(), Long.MAX_VALUE)
            >= requireNonNullElse(old.needs(), Long.MAX_VALUE);
  }

  private @Nullable Registration reread(String name) throws SQLException {
    known.remove(name);
    Registry.find(session, name).ifPresent(replica -> known.put(name, replica));
    return known.get(name);
  }

  private boolean tryWrite(List<Written> some) throws SQLException {
    try {
      write(some);
      return true;
    } catch (SQLException e) {
      if (!SqlState.DATA_EXCEPTION.is(e)) {
        throw e;
      }
      return false;
    }
  }

  private void write(List<Written> some) throws SQLException {
    session.update(UPSERT, StorableJson.of(session, some));
  }
}
