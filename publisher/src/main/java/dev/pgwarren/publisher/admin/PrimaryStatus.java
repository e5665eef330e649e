package dev.pgwarren.publisher.admin;

import static java.util.Objects.requireNonNullElse;
import static java.util.stream.Collectors.toSet;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.install.LockHolder;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.text.Plural;
import dev.pgwarren.common.transport.Peer;
import dev.pgwarren.common.wire.Report;
import dev.pgwarren.publisher.capture.Capture;
import dev.pgwarren.publisher.capture.InstallationStore;
import dev.pgwarren.publisher.plan.Installation;
import dev.pgwarren.publisher.registry.Registry;
import dev.pgwarren.publisher.stream.StreamStore;
import dev.pgwarren.publisher.wal.Slot;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What a primary knows of its stream. It is read from the database, and so needs no publisher.
 *
 * @param publisher whether one holds the lock
 * @param problem why the last one stopped, or why none can work
 * @param lockHolder the session that holds the publisher's lock
 * @param twoPrimaries says so if another primary of the stream takes writes too
 * @param fenced whether a promotion has closed it to writes
 * @param heldBy the replica that keeps the log from being freed
 * @param uncaptured the wanted tables whose changes reach no replica
 * @param slot null unless changes are captured from WAL
 * @param streams the further ones. A replica of one is named {@code STREAM/NAME}
 */
public record PrimaryStatus(
    @Nullable String stream,
    boolean publisher,
    @Nullable String problem,
    @Nullable String lockHolder,
    @Nullable String twoPrimaries,
    boolean fenced,
    long batch,
    long tables,
    long logBytes,
    @Nullable String heldBy,
    List<ReplicaStatus> replicas,
    List<Uncaptured> uncaptured,
    Slot.@Nullable Usage slot,
    List<StreamStore.StreamStatus> streams) {
  /** A table that the allowlist selects, and that has no working triggers. */
  public record Uncaptured(String table, String reason) {
    public String text() {
      return table + " is not captured: " + reason;
    }
  }

  /**
   * One replica, as of its last report.
   *
   * @param state starting, copying, streaming, paused, stopped, offline or expired
   * @param lagSeconds the age of the oldest change that it lacks, to rows or to the schema
   * @param pausedAt when it was told to pause, whether or not its applier has heard yet
   * @param lackingObjects null if it takes only tables
   * @param lastEqualAt when every table that it verifies had last been found equal
   * @param differences the first few of the {@code differingTables}
   * @param unverified the first few of the {@code unverifiedTables}
   */
  public record ReplicaStatus(
      String name,
      String state,
      @Nullable Long batch,
      double lagSeconds,
      long lagChanges,
      double seenSecondsAgo,
      Report.@Nullable Progress copy,
      Map<String, Long> conflicts,
      @Nullable String condition,
      @Nullable String reason,
      @Nullable String pausedAt,
      @Nullable Integer lackingObjects,
      @Nullable String lastEqualAt,
      int differingTables,
      List<Report.Difference> differences,
      int unverifiedTables,
      List<Report.Unverified> unverified) {

    /** The conflicts of every kind. */
    public long conflictCount() {
      return conflicts.values().stream().mapToLong(Long::longValue).sum();
    }

    /** Why it is not streaming, where that needs saying. */
    public @Nullable String explanation() {
      List<String> lines = new ArrayList<>();
      if (pausedAt != null) {
        lines.add("paused since " + pausedAt + "; pgwarren resume --name " + name);
      }
      if (state.equals("expired")) {
        lines.add(
            "the log passed max-log-size, so its tables will be compared with the primary's, or copied again");
      } else if (reason != null) {
        lines.add(reason);
      }
      if (lackingObjects != null && lackingObjects > 0) {
        lines.add(
            "lacks "
                + Plural.of(lackingObjects, "object")
                + "; pgwarren verify --schema --name "
                + name);
      }
      if (differingTables > 0) {
        lines.add(
            "differs from the primary in "
                + Plural.of(differingTables, "table")
                + "; pgwarren verify --repair --name "
                + name);
        differences.forEach(difference -> lines.add("  " + difference.text()));
      }
      if (unverifiedTables > 0) {
        lines.add("does not verify " + Plural.of(unverifiedTables, "table") + " by itself");
        unverified.forEach(table -> lines.add("  " + table.table() + ": " + table.reason()));
      }
      return lines.isEmpty() ? null : String.join("\n", lines);
    }
  }

  // A released publisher's schema has no column for the pause. A batch that has its own number as
  // the catalog's version holds a migration. A replica that has stopped with no batch waiting,
  // as in a copy, lacks something that is at least as old as its last one.
  private static final String REPLICAS =
      """
      WITH newest AS (SELECT * FROM pgwarren.batch ORDER BY number DESC LIMIT 1),
      uncut AS MATERIALIZED (
        SELECT m.changes, CASE WHEN m.changes + m.notes > 0 THEN greatest(m.oldest_at, n.cut_at) END AS oldest_at
        FROM newest n, pgwarren.measure(n.snapshot, pg_current_snapshot()) m, pgwarren.installation i
        WHERE NOT i.sealed)
      SELECT r.name, CASE WHEN r.needs IS NULL THEN 'expired' WHEN %s THEN 'offline' ELSE r.state END, r.batch,
        round(greatest(?, extract(epoch FROM clock_timestamp() - coalesce(least(b.oldest_at, u.oldest_at), (
          SELECT cut_at FROM pgwarren.batch WHERE r.state = 'stopped' AND number <= coalesce(r.batch, r.needs)
          ORDER BY number DESC LIMIT 1))))::numeric, 3),
        coalesce(b.changes, 0) + coalesce(u.changes, 0),
        round(greatest(0, extract(epoch FROM now() - r.seen_at))::numeric, 1), r.report,
        to_json(r) ->> 'pause'
      FROM pgwarren.replica r LEFT JOIN uncut u ON true, LATERAL (
        SELECT sum(changes) AS changes, min(oldest_at) FILTER (WHERE changes + notes > 0 OR catalog_version = number) AS oldest_at
        FROM pgwarren.batch WHERE number > coalesce(r.batch, r.needs, -1)) b
      ORDER BY 1
      """
          .formatted(Registry.ABSENT);

  private static final String UNCAPTURED =
      """
      SELECT c.oid::regclass, CASE WHEN pg_has_role(p.role, c.relowner, 'USAGE')
        THEN 'a publisher adds its triggers once it can lock it'
        ELSE format('it belongs to %s, and role %s cannot put triggers on it', c.relowner::regrole, p.role) END
      FROM pgwarren.wanted_relations() w JOIN pg_class c ON c.oid = w.rel, pgwarren.installation i,
        (SELECT coalesce(min(usesysid), quote_ident(current_user)::regrole)::regrole FROM pg_stat_activity
         WHERE datname = current_database() AND application_name = 'pgwarren publisher') p (role)
      WHERE w.kind = 'r' AND NOT i.sealed AND pgwarren.trigger_mark(w.rel) IS NULL
      ORDER BY c.oid::regclass::text
      """;

  public static PrimaryStatus read(Session session) throws SQLException {
    Installation installation = InstallationStore.require(session);
    LockHolder holder = InstallationStore.lockHolder(session).orElse(null);
    boolean publisher = holder != null && holder.ours();
    Slot.Usage slot = new Slot(session).usage().orElse(null);
    // What has not been decoded cannot be counted. A publisher that keeps up decodes every few
    // seconds.
    double undecoded = slot == null || slot.decodedSecondsAgo() < 5 ? 0 : slot.decodedSecondsAgo();
    List<ReplicaStatus> replicas = session.list(REPLICAS, PrimaryStatus::replica, undecoded);
    List<Uncaptured> uncaptured =
        session.list(UNCAPTURED, row -> new Uncaptured(row.getString(1), row.getString(2)));
    List<StreamStore.StreamStatus> streams = new StreamStore(session).statuses();
    boolean fenced = Capture.on(session).fenced();
    return session.one(
        """
        SELECT b.newest,
          (SELECT count(*) FROM pgwarren.watched WHERE key LIKE 'table:%'), pgwarren.log_size(),
          (SELECT name FROM pgwarren.replica WHERE needs < b.newest ORDER BY needs, name LIMIT 1)
        FROM (SELECT max(number) FROM pgwarren.batch) b (newest)
        """,
        row ->
            new PrimaryStatus(
                installation.stream(),
                publisher,
                holder == null || publisher ? installation.problem() : holder.blocks("publisher"),
                holder == null ? null : holder.text(),
                publisher || installation.ended() ? installation.twoPrimaries() : null,
                fenced,
                row.getLong(1),
                row.getLong(2),
                row.getLong(3) + (slot == null ? 0 : slot.retainedBytes()),
                row.getString(4),
                replicas,
                uncaptured,
                slot,
                streams));
  }

  /** The same with only the named replica, if one is named. */
  public PrimaryStatus only(Optional<String> name) {
    return only(replica -> replica.equals(name.orElse(replica)), streams);
  }

  /** The same with only the chosen replicas and streams. */
  public PrimaryStatus only(ReplicaChoice choice) {
    Predicate<String> chosen = choice.among(stream);
    Set<String> followed =
        replicas.stream()
            .map(ReplicaStatus::name)
            .filter(chosen)
            .flatMap(name -> Stream.ofNullable(Peer.streamOf(name)))
            .collect(toSet());
    return only(
        chosen,
        streams.stream()
            .filter(
                one ->
                    choice.equals(ReplicaChoice.ALL)
                        || one.name().equals(choice.stream())
                        || followed.contains(one.name()))
            .toList());
  }

  private PrimaryStatus only(Predicate<String> chosen, List<StreamStore.StreamStatus> some) {
    return new PrimaryStatus(
        stream,
        publisher,
        problem,
        lockHolder,
        twoPrimaries,
        fenced,
        batch,
        tables,
        logBytes,
        heldBy,
        replicas.stream().filter(replica -> chosen.test(replica.name())).toList(),
        uncaptured,
        slot,
        some);
  }

  private static ReplicaStatus replica(ResultSet row) throws SQLException {
    String json = row.getString(7);
    Report report =
        json == null
            ? new Report(Report.State.OFFLINE, null, null, null, Map.of(), null, null, null)
            : Json.read(json, Report.class);
    long pause = row.getLong(8);
    Report.Verification found = requireNonNullElse(report.verification(), Report.Verification.NONE);
    Long equalAt = found.equalAt();
    return new ReplicaStatus(
        row.getString(1),
        row.getString(2),
        row.getObject(3, Long.class),
        row.getDouble(4),
        row.getLong(5),
        row.getDouble(6),
        report.copy(),
        report.conflicts(),
        report.condition(),
        report.reason(),
        pause == 0 ? null : Instant.ofEpochSecond(pause / 1000).toString(),
        report.lacking(),
        equalAt == null ? null : Instant.ofEpochSecond(equalAt / 1000).toString(),
        found.differing(),
        found.differences(),
        found.unverified(),
        found.reasons());
  }
}
