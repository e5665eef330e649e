package dev.pgwarren.publisher.admin;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.common.text.Nearest;
import dev.pgwarren.common.text.Plural;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.publisher.capture.InstallationStore;
import dev.pgwarren.publisher.registry.Registry;
import dev.pgwarren.publisher.registry.Requests;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Waits for replicas, gives them orders, and forgets them. */
public record Replicas(Session session) {
  private static final Logger LOG = LoggerFactory.getLogger(Replicas.class);
  // One that has not joined is behind too. The empty name stands for any.
  private static final String BEHIND =
      """
      SELECT name FROM pgwarren.replica
      WHERE name = coalesce(?, name)
        AND NOT coalesce(batch >= ? AND report ->> 'state' = 'streaming' AND needs IS NOT NULL, false)
      UNION ALL SELECT coalesce(?, '') WHERE NOT EXISTS (SELECT FROM pgwarren.replica WHERE name = coalesce(?, name))
      """;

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
    return await(name, deadline, () -> {});
  }

  /** As {@link #await}, but a replica that stops or is paused is an error at once. */
  public void awaitUnlessStopped(String name, Deadline deadline) throws SQLException {
    await(
        Optional.of(name),
        deadline,
        () -> {
          new Pauses(session).requireNone(name);
          if (session.holds(
              "SELECT state = 'stopped' FROM pgwarren.replica WHERE name = ?", name)) {
            throw Failure.of(Condition.STOPPED, reason(List.of(name)));
          }
        });
  }

  private long await(Optional<String> name, Deadline deadline, Session.Work check)
      throws SQLException {
    while (!Component.CAPTURE.isInstalled(session)) {
      deadline.rest("the publisher", () -> "none has run on this database yet");
    }
    InstallationStore.require(session);
    String wanted = name.orElse(null);
    long batch =
        mark(deadline, () -> reason(true, session.texts(BEHIND, wanted, 0, wanted, wanted)));
    Set<String> noted = new HashSet<>();
    for (List<String> late;
        !(late = session.texts(BEHIND, wanted, batch, wanted, wanted)).isEmpty(); ) {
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
    String advice =
        status.stream() == null
            ? ""
            : "; an applier needs the publisher's broker and --stream " + status.stream();
    for (String name : names) {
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
                  name.isEmpty()
                      ? "no replica has joined" + advice
                      : "no replica \"" + name + "\" has joined" + advice));
    }
    return String.join("\n", lines);
  }
}
