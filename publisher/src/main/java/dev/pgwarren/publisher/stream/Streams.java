package dev.pgwarren.publisher.stream;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.toSet;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.text.Plural;
import dev.pgwarren.publisher.batch.BatchCutter;
import dev.pgwarren.publisher.plan.Batch;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Knows which streams there are and what each shows, and records that before anything is sent under
 * it. All else asks here for each piece of work, and gets a {@link View} or a refusal.
 */
final class Streams {
  private static final Logger LOG = LoggerFactory.getLogger(Streams.class);

  /** What one stream may see. */
  record View(Shape shape, Member member) {}

  private final String main;
  private final Session session;
  private final BatchCutter cutter;
  private final @Nullable Health health;
  private final StreamStore store;
  private final Map<String, Entry> entries = new LinkedHashMap<>();
  private final Map<String, String> undeclared = new HashMap<>();
  private Map<String, StreamStore.Stored> stored;
  private volatile Map<String, Member> members = Map.of();
  private final Map<String, Optional<String>> logged = new HashMap<>();
  private final QuietStreams quiet = new QuietStreams();
  private boolean unsettled = true;

  /**
   * @param health null to say nothing, there or in the log
   */
  Streams(
      String main,
      List<StreamSettings> settings,
      Session session,
      BatchCutter cutter,
      @Nullable Health health)
      throws SQLException {
    this.main = main;
    this.session = session;
    this.cutter = cutter;
    this.health = health;
    session.execute("SET lock_timeout = '200ms'; SET statement_timeout = '30s'");
    session.execute(
        "SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'");
    store = new StreamStore(session);
    stored = store.all();
    for (StreamSettings each : settings) {
      entries.put(each.name(), new Entry(each, session, cutter));
    }
  }

  /** Null for a stream that has ended. This and the next three never wait. */
  @Nullable Member member(String stream) {
    return members.get(stream);
  }

  Set<String> names() {
    return members.keySet();
  }

  QuietStreams quiet() {
    return quiet;
  }

  /** The tables that the stream showed when last asked. */
  List<TableName> tables(String stream) {
    Member member = member(stream);
    Shape shape = member == null ? null : entry(member).shape();
    return shape == null
        ? List.of()
        : shape.tables().values().stream().map(table -> table.source().name()).toList();
  }

  /** Those that have ended too, whose appliers must be told so. */
  synchronized List<String> withReplicas() throws SQLException {
    return store.withReplicas();
  }

  /**
   * What a stream may see of every batch that has been cut. Throws a refusal if that is nothing.
   */
  synchronized View view(String stream) throws SQLException {
    for (Entry entry : entries.values()) {
      if (entry.settings().mayBe(stream)) {
        unsettled |= entry.refresh(false);
      }
    }
    settle();
    Member member = member(stream);
    if (member == null) {
      throw (entries.values().stream()
                  .allMatch(entry -> entry.listed() || !entry.settings().mayBe(stream))
              ? Reason.ENDED
              : Reason.WRONG_RULE)
          .refusal();
    }
    Shape shape = entry(member).shape();
    if (shape == null) {
      throw Reason.WRONG_RULE.refusal();
    }
    return new View(shape, member);
  }

  /** The same for many, with one query for each entry. Those that get nothing now are left out. */
  synchronized List<View> views(Set<String> streams) throws SQLException {
    Set<String> wanted =
        streams.stream()
            .map(this::member)
            .filter(Objects::nonNull)
            .map(Member::entry)
            .collect(toSet());
    Set<String> fresh = refresh(wanted, wanted);
    List<View> views = new ArrayList<>();
    for (String stream : streams) {
      Member member = member(stream);
      Shape shape = member == null ? null : entry(member).shape();
      if (member != null
          && shape != null
          && member.fault() == null
          && fresh.contains(member.entry())) {
        views.add(new View(shape, member));
      }
    }
    return views;
  }

  /** Finds the streams that have come and gone. */
  synchronized void refreshAll() throws SQLException {
    entries.values().forEach(Entry::expire);
    refresh(entries.keySet(), Set.of());
  }

  /** Stops one stream, or with null lets it go on. */
  synchronized void fault(Member member, Member.@Nullable Fault fault) throws SQLException {
    member.fault(fault);
    unsettled = true;
    settle();
  }

  /** Records why the broker will not carry a stream, or with null that it does. */
  synchronized void undeclared(String stream, @Nullable String problem) throws SQLException {
    unsettled |=
        !Objects.equals(
            problem, problem == null ? undeclared.remove(stream) : undeclared.put(stream, problem));
    settle();
  }

  private Entry entry(Member member) {
    return requireNonNull(entries.get(member.entry()));
  }

  // Returns those that could be brought up to date. A locked table holds up only its own entry.
  private Set<String> refresh(Set<String> names, Set<String> thorough) throws SQLException {
    Set<String> fresh = new HashSet<>();
    for (String name : names) {
      try {
        unsettled |= requireNonNull(entries.get(name)).refresh(thorough.contains(name));
        fresh.add(name);
      } catch (SQLException e) {
        if (session.jdbc().isClosed()) {
          throw e;
        }
        unsettled = true;
        LOG.debug("stream {} is looked at again soon", name, e);
      }
    }
    settle();
    return fresh;
  }

  private void settle() throws SQLException {
    if (!unsettled) {
      return;
    }
    Roster roster =
        Roster.of(
            main, entries.values().stream().flatMap(entry -> entry.claims().stream()).toList());
    Map<String, StreamStore.Stored> next = new HashMap<>();
    stored.forEach((name, old) -> unclaimed(old).ifPresent(kept -> next.put(name, kept)));
    roster
        .refused()
        .forEach(
            (name, problem) ->
                next.put(name, new StreamStore.Stored(name, null, 0, false, problem)));
    entries.forEach(
        (name, entry) -> {
          if (entry.claims().isEmpty() && entry.problem() != null) {
            next.put(name, new StreamStore.Stored(name, null, 0, false, entry.problem()));
          }
        });
    Map<String, Member> served = new HashMap<>();
    Batch boundary = null;
    for (Roster.Claim claim : roster.streams().values()) {
      String digest = Digest.ofJson(claim.entry(), claim.values());
      StreamStore.Stored old = stored.get(claim.name());
      boolean same = old == null || digest.equals(old.digest());
      if (!same && boundary == null) {
        boundary = cutter.cutEmpty(false).orElse(null);
      }
      if (same || boundary != null) {
        long since = same ? (old == null ? 0 : old.since()) : requireNonNull(boundary).number();
        Member known = members.get(claim.name());
        Member member =
            known != null && same
                ? known
                : new Member(claim.name(), claim.entry(), claim.values(), since);
        served.put(claim.name(), member);
        next.put(
            claim.name(),
            new StreamStore.Stored(claim.name(), digest, since, false, problem(member)));
      }
    }
    record(next);
    members = served;
    unsettled = false;
  }

  private Optional<StreamStore.Stored> unclaimed(StreamStore.Stored old) {
    if (old.digest() == null) {
      return Optional.empty();
    }
    Entry unlisted =
        entries.values().stream()
            .filter(entry -> !entry.listed() && entry.settings().mayBe(old.name()))
            .findAny()
            .orElse(null);
    return Optional.of(
        unlisted != null && !old.ended()
            ? new StreamStore.Stored(
                old.name(), old.digest(), old.since(), false, unlisted.problem())
            : new StreamStore.Stored(
                old.name(),
                old.digest(),
                old.since(),
                true,
                "it has ended: its row has gone, or it was removed or refused"));
  }

  private @Nullable String problem(Member member) {
    Member.Fault fault = member.fault();
    String problem = entry(member).problem();
    return problem != null
        ? problem
        : fault != null ? fault.problem() : undeclared.get(member.name());
  }

  private void record(Map<String, StreamStore.Stored> next) throws SQLException {
    List<StreamStore.Stored> changed =
        next.values().stream().filter(now -> !now.equals(stored.get(now.name()))).toList();
    store.save(changed, stored.keySet().stream().filter(name -> !next.containsKey(name)).toList());
    // An applier asks for nothing, and so hears of no stop, until there is a batch that it lacks.
    if (changed.stream().anyMatch(now -> now.digest() != null && now.problem() != null)) {
      cutter.cutEmpty(false);
    }
    stored = next;
    if (health != null) {
      announce(health);
    }
  }

  private void announce(Health to) {
    Map<Optional<String>, Set<String>> news = new LinkedHashMap<>();
    logged.keySet().retainAll(stored.keySet());
    for (StreamStore.Stored now : stored.values()) {
      Optional<String> problem = Optional.ofNullable(now.problem());
      Optional<String> before = logged.put(now.name(), problem);
      if (!problem.equals(before) && (before != null || !now.ended())) {
        news.computeIfAbsent(problem, key -> new TreeSet<>()).add(now.name());
      }
    }
    news.forEach(
        (problem, names) ->
            problem.ifPresentOrElse(
                cause -> LOG.error("not serving {}: {}", list(names), cause),
                () -> LOG.info("serving {}", list(names))));
    Set<String> stopped = new TreeSet<>();
    stored.values().stream()
        .filter(now -> now.problem() != null && !now.ended())
        .forEach(now -> stopped.add(now.name()));
    // The page may have more readers than the log, so it gets no cause: that can quote a row.
    if (stopped.isEmpty()) {
      to.working("streams");
    } else {
      to.failing("streams", "not serving " + list(stopped) + "; see pgwarren status");
    }
  }

  private static String list(Set<String> names) {
    return (names.size() == 1 ? "stream " : "streams ") + Plural.some(List.copyOf(names), 5);
  }
}
