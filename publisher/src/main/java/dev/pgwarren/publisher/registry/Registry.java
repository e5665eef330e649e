package dev.pgwarren.publisher.registry;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Report;
import dev.pgwarren.common.wire.Verdict;
import dev.pgwarren.publisher.batch.Batch;
import dev.pgwarren.publisher.batch.BatchStore;
import dev.pgwarren.publisher.batch.RecentBatches;
import dev.pgwarren.publisher.capture.Installation;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Judges the replicas that report in, and records them in the primary. */
public final class Registry {
  private static final Logger LOG = LoggerFactory.getLogger(Registry.class);

  /** A replica that has not reported for this long counts as offline. */
  public static final String ABSENT = "seen_at < now() - interval '15 s'";

  // A replica that arrives paused, as from an earlier primary, stays so.
  private static final String UPSERT =
      """
      INSERT INTO pgwarren.replica AS r (name, identity, batch, needs, state, report, pause)
      VALUES (?, ?, ?::bigint, ?::bigint, ?, ?::json, ?)
      ON CONFLICT (name) DO UPDATE
      SET identity = excluded.identity, batch = excluded.batch, needs = excluded.needs,
        state = excluded.state, report = excluded.report, seen_at = now(),
        moved_at = CASE WHEN r.needs = excluded.needs THEN r.moved_at ELSE now() END
      WHERE coalesce(r.identity, excluded.identity) = excluded.identity
        OR r.batch IS NULL AND r.needs IS NULL
      """;

  private record Written(Message.Status status, long at) {}

  private final Session session;
  private final RecentBatches recent;
  private final Map<String, Written> written = new HashMap<>();
  private final Map<String, Verdict> announced = new HashMap<>();
  private final Set<String> unanswered = new HashSet<>();
  private boolean superseded;

  public Registry(Session session, RecentBatches recent) throws SQLException {
    this.session = session;
    this.recent = recent;
    // A report that a crash loses only keeps the log a little longer.
    session.execute("SET synchronous_commit = off");
    // Version 0.1.0 kept the appliers that had given up.
    session.update(
        """
        DELETE FROM pgwarren.replica WHERE batch IS NULL AND needs IS NULL AND identity IS NOT NULL
          AND report ->> 'condition' IS DISTINCT FROM 'stranded' AND pause = 0
        """);
  }

  /**
   * Judges a report, and records it if it is accepted.
   *
   * @param awaited a batch that a command is waiting for replicas to reach
   */
  public Verdict admit(String name, Message.Status status, Installation installation, long awaited)
      throws SQLException {
    // Only a replica that this primary knows can make it give up its stream.
    if (installation.history().equals(status.formerHistory())
        && !installation.ended()
        && session.holds(
            "SELECT true FROM pgwarren.replica WHERE name = ? AND identity = ?",
            name,
            status.identity())) {
      TwoPrimaries.superseded(
          session, "replica " + name + " follows a primary that was promoted in this one's place");
    }
    Verdict verdict = judge(status, installation);
    if (verdict == Verdict.ACCEPTED && !record(name, status, installation, awaited)) {
      verdict = Verdict.NAME_TAKEN;
    }
    if (announced.put(name + status.identity(), verdict) != verdict) {
      switch (verdict) {
        case ACCEPTED -> LOG.info("replica {} has joined", name);
        case OTHER_PRIMARY -> LOG.warn("refused replica {}: it follows another primary", name);
        case DIVERGED ->
            LOG.error(
                "refused replica {}: it holds batches that this primary lacks;"
                    + " was the primary restored or rewound?",
                name);
        case NAME_TAKEN -> LOG.warn("refused a second database under the replica name {}", name);
        case RETIRED -> LOG.warn("not feeding replica {}: a promotion came between us", name);
      }
    }
    return verdict;
  }

  /** The pause that holds this replica, or 0. */
  public long pause(String name) throws SQLException {
    return session.number(
        "SELECT coalesce(max(pause), 0) FROM pgwarren.replica WHERE name = ?", name);
  }

  /** Whether its applier obeys a pause. One that does not stands still if it gets no answer. */
  public boolean canPause(String name, Message.Status status) {
    boolean can = status.report().pause() != null;
    if (can) {
      unanswered.remove(name);
    } else if (unanswered.add(name)) {
      LOG.warn("not answering replica {}: it is paused, and its applier is too old to know", name);
    }
    return can;
  }

  private Verdict judge(Message.Status status, Installation installation) throws SQLException {
    Position position = status.position();
    Position ancestor = installation.ancestor();
    if (installation.history().equals(status.formerHistory())) {
      superseded = true;
      return Verdict.RETIRED;
    }
    if (session.holds("SELECT superseded IS NOT NULL FROM pgwarren.installation")) {
      return Verdict.RETIRED;
    }
    if (position == null) {
      return installation.sealed() || superseded ? Verdict.RETIRED : Verdict.ACCEPTED;
    }
    if (ancestor != null && position.history().equals(ancestor.history())) {
      return status.identity().equals(installation.promotedReplica())
          ? Verdict.RETIRED
          : Verdict.ACCEPTED;
    }
    if (!position.history().equals(installation.history())) {
      return installation.sealed() ? Verdict.RETIRED : Verdict.OTHER_PRIMARY;
    }
    Batch batch = recent.find(position.batch());
    boolean known =
        batch != null
            ? batch.position().equals(position)
            : new BatchStore(session, installation.history()).contains(position);
    return known ? Verdict.ACCEPTED : Verdict.DIVERGED;
  }

  private boolean record(
      String name, Message.Status status, Installation installation, long awaited)
      throws SQLException {
    Position position = status.position();
    boolean ours = position != null && position.history().equals(installation.history());
    long newest = recent.newest().number();
    Written last = written.get(name);
    if (last != null && !worthWriting(last, status, Math.min(awaited, newest), newest)) {
      return true;
    }
    // One that has no position starts at its baseline, which is the newest batch until it has one.
    // One from before a promotion starts at 0.
    long needs =
        ours ? status.needs() : position != null ? 0 : status.needs() > 0 ? status.needs() : newest;
    Report report = status.report();
    boolean paused = report.paused() && report.state() != Report.State.OFFLINE;
    // One that the log has let go starts again from the newest batch, but not while it is paused.
    boolean expired = needs < installation.retainedAfter();
    long kept = expired ? newest : needs;
    long rows =
        session.update(
            UPSERT,
            name,
            status.identity(),
            ours ? requireNonNull(position).batch() : null,
            expired && paused ? null : kept,
            paused ? "paused" : report.state().text(),
            StorableJson.of(session, report),
            Objects.requireNonNullElse(report.pause(), 0L));
    if (rows > 0) {
      written.put(name, new Written(status, System.nanoTime()));
      if (gaveUp(status)) {
        session.update("DELETE FROM pgwarren.replica WHERE name = ? AND pause = 0", name);
      }
    }
    return rows > 0;
  }

  // One that ends before it began, as in the wrong database, holds neither log nor name.
  private static boolean gaveUp(Message.Status status) {
    Report report = status.report();
    return status.position() == null
        && (report.state() == Report.State.OFFLINE
            || (report.state() == Report.State.STOPPED
                && !Condition.SCHEMA_CHANGE_NEEDED.text().equals(report.condition())));
  }

  // Under load, once a second; when idle, only as a sign of life.
  private static boolean worthWriting(
      Written last, Message.Status status, long awaited, long newest) {
    long age = (System.nanoTime() - last.at()) / 1_000_000;
    Message.Status before = last.status();
    if (before.equals(status)) {
      return age > 5000;
    }
    return age > 900
        || !before.identity().equals(status.identity())
        || before.report().state() != status.report().state()
        || !Objects.equals(before.report().pause(), status.report().pause())
        || !Objects.equals(before.report().verification(), status.report().verification())
        || (batch(before) < awaited && batch(status) >= awaited)
        || (batch(status) == newest && age > 150);
  }

  private static long batch(Message.Status status) {
    Position position = status.position();
    return position == null ? -1 : position.batch();
  }
}
