package dev.pgwarren.publisher.admin;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.common.text.Nearest;
import dev.pgwarren.common.text.Plural;
import dev.pgwarren.common.transport.Peer;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.publisher.capture.InstallationStore;
import dev.pgwarren.publisher.registry.Registry;
import dev.pgwarren.publisher.registry.Requests;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Waits for replicas, gives them orders, and forgets them. */
public record Replicas(Session session) {
  private static final Logger LOG = LoggerFactory.getLogger(Replicas.class);
  private static final String ARRIVED =
      "SELECT name, batch >= ? AND report ->> 'state' = 'streaming' AND needs IS NOT NULL FROM pgwarren.replica ORDER BY 1";

  /** The chosen replicas, of which there must be one at least. */
  public List<String> names(ReplicaChoice choice) throws SQLException {
    List<String> known = names(Optional.empty());
    List<String> chosen =
        known.stream().filter(choice.among(InstallationStore.read(session).stream())).toList();
    if (chosen.isEmpty()) {
      throw Failure.of(
              Condition.NO_REPLICA,
              choice.name() == null
                  ? "no replica has joined the stream " + choice.stream()
                  : "this primary knows no replica \"" + choice.text() + "\"")
          .hint(Nearest.hint(choice.text(), known));
    }
    return chosen;
  }

  /** The one replica that is chosen. */
  public String one(ReplicaChoice choice) throws SQLException {
    List<String> names = names(choice);
    if (names.size() > 1) {
      throw Failure.usage(names.size() + " streams have a replica \"" + choice.name() + "\"")
          .hint("choose one with --stream");
    }
    return names.get(0);
  }

  /** The named replica, which must be known, or else all of them. */
  public List<String> names(Optional<String> name) throws SQLException {
    InstallationStore.require(session);
    List<String> known = session.texts("SELECT name FROM pgwarren.replica ORDER BY 1");
    if (known.isEmpty()) {
      throw Failure.of(Condition.NO_REPLICA, "no replica has joined this primary")
          .hint("start one: pgwarren apply");
    } else if (name.isPresent() && !known.contains(name.get())) {
      throw Failure.of(Condition.NO_REPLICA, "this primary knows no replica \"" + name.get() + "\"")
          .hint(Nearest.hint(name.get(), known));
    }
    return name.map(List::of).orElse(known);
  }

  /**
   * Has the publisher cut a batch that holds all that has been committed, and returns its number.
   */
  public long mark(Deadline deadline) throws SQLException {
    return mark(deadline, () -> reason(true, List.of()));
  }

  private long mark(Deadline deadline, Deadline.Reason reason) throws SQLException {
    long id = new Requests(session).submit(Requests.BARRIER, null, List.of());
    return succeeded(outcome(id, "the publisher", deadline, reason, () -> {})).batch();
  }

  /**
   * Returns once the named replica, or each of at least one, holds all that was committed before
   * the call. One that is only just starting is waited for too.
   */
  public long await(Optional<String> name, Deadline deadline) throws SQLException {
    return await(
        main -> replica -> replica.equals(name.orElse(replica)),
        name.orElse(""),
        deadline,
        () -> {});
  }

  public long await(ReplicaChoice choice, Deadline deadline) throws SQLException {
    return await(choice::among, choice.text(), deadline, () -> {});
  }

  /** As {@link #await}, but a replica that stops or is paused is an error at once. */
  public void awaitUnlessStopped(String name, Deadline deadline) throws SQLException {
    await(
        main -> name::equals,
        name,
        deadline,
        () -> {
          new Pauses(session).requireNone(name);
          if (session.holds(
              "SELECT state = 'stopped' FROM pgwarren.replica WHERE name = ?", name)) {
            throw Failure.of(Condition.STOPPED, reason(List.of(name)));
          }
        });
  }

  // One that has not joined is behind too. The empty name stands for any.
  private List<String> behind(Predicate<String> wanted, String absent, long batch)
      throws SQLException {
    Map<String, Boolean> arrived = new LinkedHashMap<>();
    session.list(ARRIVED, row -> arrived.put(row.getString(1), row.getBoolean(2)), batch);
    arrived.keySet().removeIf(wanted.negate());
    return arrived.isEmpty()
        ? List.of(absent)
        : arrived.keySet().stream().filter(name -> !arrived.getOrDefault(name, false)).toList();
  }

  private long await(
      Function<@Nullable String, Predicate<String>> choice,
      String absent,
      Deadline deadline,
      Session.Work check)
      throws SQLException {
    while (!Component.CAPTURE.isInstalled(session)) {
      deadline.rest("the publisher", () -> "none has run on this database yet");
    }
    Predicate<String> wanted = choice.apply(InstallationStore.require(session).stream());
    long batch = mark(deadline, () -> reason(true, behind(wanted, absent, 0)));
    Set<String> noted = new HashSet<>();
    for (List<String> late; !(late = behind(wanted, absent, batch)).isEmpty(); ) {
      List<String> names = late;
      check.run();
      for (String paused : new Pauses(session).all().keySet()) {
        if (late.contains(paused) && noted.add(paused)) {
          LOG.warn("{} is paused, so this waits for: pgwarren resume --name {}", paused, paused);
        }
      }
      deadline.rest("batch " + batch, () -> reason(names));
    }
    return batch;
  }

  /** Passes an order to an applier. A resync stands even if nobody waits for its outcome. */
  public long order(Order.Kind kind, String name, TablePatterns tables) throws SQLException {
    return new Requests(session).submit(kind.name().toLowerCase(Locale.ROOT), name, tables.texts());
  }

  public Outcome outcome(long order, String name, Deadline deadline) throws SQLException {
    // A restart or a new connection is waited out, but not an applier or a publisher that is gone.
    Ticker patience = Ticker.after(Duration.ofSeconds(10));
    return outcome(
        order,
        "replica " + name,
        deadline,
        () -> reason(List.of(name)),
        () -> {
          if (reachable(name)) {
            patience.restart();
          } else if (patience.expired()) {
            throw Failure.of(Condition.UNREACHABLE, "cannot reach replica \"" + name + "\"")
                .detail(reason(List.of(name)));
          }
        });
  }

  public boolean reachable(String name) throws SQLException {
    return InstallationStore.hasPublisher(session)
        && session.holds(
            "SELECT state <> 'offline' AND NOT "
                + Registry.ABSENT
                + " FROM pgwarren.replica WHERE name = ?",
            name);
  }

  /** Releases the log that the replica holds, and its name. */
  public void forget(String name) throws SQLException {
    session.transaction(
        () -> {
          session.update("DELETE FROM pgwarren.replica WHERE name = ?", name);
          session.update("DELETE FROM pgwarren.request WHERE replica = ?", name);
        });
  }

  /** Throws {@link Failure} for an outcome that is an error. */
  public static Outcome succeeded(Outcome outcome) {
    String error = outcome.error();
    if (error != null) {
      throw Failure.of(Condition.ORDER_FAILED, error);
    }
    return outcome;
  }

  private Outcome outcome(
      long id, String from, Deadline deadline, Deadline.Reason reason, Session.Work check)
      throws SQLException {
    Requests requests = new Requests(session);
    Optional<Outcome> outcome;
    while ((outcome = requests.outcome(id)).isEmpty()) {
      check.run();
      deadline.rest(from, reason);
    }
    return outcome.get();
  }

  private String reason(List<String> names) throws SQLException {
    return reason(false, names);
  }

  private String reason(boolean publisherIsLate, List<String> names) throws SQLException {
    PrimaryStatus status = PrimaryStatus.read(session);
    List<String> lines = new ArrayList<>();
    if (!status.publisher()) {
      lines.add(
          "no publisher is running" + (status.problem() == null ? "" : ": " + status.problem()));
    } else if (publisherIsLate) {
      lines.add("a table may be locked by a migration; see the publisher's log");
    }
    status.streams().stream()
        .filter(
            each ->
                each.problem() != null
                    && names.stream().anyMatch(name -> each.name().equals(Peer.streamOf(name))))
        .forEach(each -> lines.add(each.text()));
    for (String name : names) {
      String stream = Peer.streamOf(name) == null ? status.stream() : Peer.streamOf(name);
      String advice =
          stream == null ? "" : "; an applier needs the publisher's broker and --stream " + stream;
      lines.add(
          status.replicas().stream()
              .filter(replica -> replica.name().equals(name))
              .map(
                  r ->
                      name
                          + " is "
                          + r.state()
                          + ", "
                          + Plural.of(r.lagChanges(), "change")
                          + " behind"
                          + (r.reason() == null ? "" : ": " + r.reason()))
              .findFirst()
              .orElse(
                  Peer.localName(name).isEmpty()
                      ? "no replica has joined" + advice
                      : "no replica \"" + name + "\" has joined" + advice));
    }
    return String.join("\n", lines);
  }
}
