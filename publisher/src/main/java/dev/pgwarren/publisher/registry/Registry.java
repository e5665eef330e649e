package dev.pgwarren.publisher.registry;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.IdleBackoff;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Verdict;
import dev.pgwarren.publisher.batch.BatchStore;
import dev.pgwarren.publisher.batch.RecentBatches;
import dev.pgwarren.publisher.plan.Admission;
import dev.pgwarren.publisher.plan.Batch;
import dev.pgwarren.publisher.plan.Installation;
import dev.pgwarren.publisher.plan.Registration;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A primary's records of its replicas. It shows each report to {@link Admission}. */
public final class Registry {
  private static final Logger LOG = LoggerFactory.getLogger(Registry.class);

  /** In SQL, whether a replica counts as offline. */
  public static final String ABSENT =
      "seen_at < now() - interval '" + Registration.ABSENT.toSeconds() + " s'";

  private static final String RECORDS =
      """
      SELECT name, identity, batch, needs, state, pause,
        extract(epoch FROM now() - seen_at) * 1000, extract(epoch FROM now() - moved_at) * 1000
      FROM pgwarren.replica
      """;
  static final String ON_CONFLICT =
      """
      ON CONFLICT (name) DO UPDATE SET identity = excluded.identity, batch = excluded.batch, needs = excluded.needs,
        state = excluded.state, report = excluded.report, seen_at = now(),
        moved_at = CASE WHEN r.needs = excluded.needs THEN r.moved_at ELSE now() END
      """;
  private static final String UPSERT =
      """
      INSERT INTO pgwarren.replica AS r (name, identity, batch, needs, state, report, pause)
      VALUES (?, ?, ?::bigint, ?::bigint, ?, ?::json, ?)
      """
          + ON_CONFLICT;

  private final Session session;
  private final RecentBatches recent;
  private final Admission admission = new Admission();
  private final Map<String, Verdict> announced = new HashMap<>();
  private final Set<String> unanswered = new HashSet<>();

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

  public static List<Registration> all(Session session) throws SQLException {
    return session.list(RECORDS, Registry::registration);
  }

  /**
   * Judges a report, and records what is to be recorded.
   *
   * @param awaited a batch that a command is waiting for replicas to reach
   */
  public Admission.Decision admit(
      String name, Message.Status status, Installation installation, long awaited)
      throws SQLException {
    Admission.Facts facts =
        new Admission.Facts(
            installation,
            recent.newest().number(),
            find(session, name).orElse(null),
            inHistory(session, recent, status.position(), installation.history()));
    Admission.Decision decision = admission.decide(name, status, facts, awaited, IdleBackoff.now());
    Admission.Entry entry = decision.entry();
    if (entry != null) {
      session.update(
          UPSERT,
          name,
          status.identity(),
          entry.batch(),
          entry.needs(),
          entry.state(),
          StorableJson.of(session, status.report()),
          Objects.requireNonNullElse(status.report().pause(), 0L));
      if (entry.gaveUp()) {
        session.update("DELETE FROM pgwarren.replica WHERE name = ? AND pause = 0", name);
      }
    }
    announce(name, status, decision);
    return decision;
  }

  static Optional<Registration> find(Session session, String name) throws SQLException {
    return session.first(RECORDS + "WHERE name = ?", Registry::registration, name);
  }

  static boolean inHistory(
      Session session, RecentBatches recent, @Nullable Position position, String history)
      throws SQLException {
    if (position == null || !position.history().equals(history)) {
      return false;
    }
    Batch batch = recent.find(position.batch());
    return batch != null
        ? batch.position().equals(position)
        : new BatchStore(session, history).contains(position);
  }

  private void announce(String name, Message.Status status, Admission.Decision decision) {
    if (announced.put(name + status.identity(), decision.verdict()) != decision.verdict()) {
      switch (decision.verdict()) {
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
    if (decision.answered()) {
      unanswered.remove(name);
    } else if (unanswered.add(name)) {
      LOG.warn("not answering replica {}: it is paused, and its applier is too old to know", name);
    }
  }

  private static Registration registration(ResultSet row) throws SQLException {
    return new Registration(
        row.getString(1),
        row.getString(2),
        row.getObject(3, Long.class),
        row.getObject(4, Long.class),
        row.getString(5),
        row.getLong(6),
        Duration.ofMillis((long) row.getDouble(7)),
        Duration.ofMillis((long) row.getDouble(8)));
  }
}
