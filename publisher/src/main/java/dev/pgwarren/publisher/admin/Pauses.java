package dev.pgwarren.publisher.admin;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import java.sql.SQLException;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;

/**
 * Holds replicas at a batch, and lets them go on. A pause is a column of the replica's row in the
 * primary, so it needs no process to be running, and is harmless to repeat.
 */
public record Pauses(Session session) {
  /** Pauses it, and returns whether its applier has said that it stands still. */
  public boolean pause(String name, Deadline deadline) throws SQLException {
    Replicas replicas = new Replicas(session);
    replicas.names(Optional.of(name));
    if (!supported()) {
      throw Failure.of(Condition.OLD_PEER, "this primary's publisher is too old to pause a replica")
          .hint("upgrade it, or stop the replica's applier instead");
    }
    if (replicas.reachable(name)
        && session.holds(
            "SELECT pause = 0 AND report -> 'pause' IS NULL FROM pgwarren.replica WHERE name = ?",
            name)) {
      throw Failure.of(Condition.OLD_PEER, "the applier of " + name + " is too old to pause")
          .hint("upgrade it, or stop it instead");
    }
    session.update(
        """
        UPDATE pgwarren.replica SET pause = extract(epoch FROM clock_timestamp()) * 1000
        WHERE name = ? AND pause = 0
        """,
        name);
    boolean heard = awaitApplier(name, deadline, "it pauses when it has finished the step in hand");
    if (!isPaused(name)) {
      throw Failure.of(Condition.ORDER_FAILED, name + " was resumed or forgotten meanwhile");
    }
    return heard;
  }

  /** Lifts any pause, and returns whether its applier has said that it goes on. */
  public boolean resume(String name, Deadline deadline) throws SQLException {
    if (!supported()) {
      return new Replicas(session).reachable(name);
    }
    session.update("UPDATE pgwarren.replica SET pause = 0 WHERE name = ?", name);
    return awaitApplier(name, deadline, "it resumes when it hears from the publisher");
  }

  public boolean isPaused(String name) throws SQLException {
    return all().containsKey(name);
  }

  /** Each paused replica's pause. */
  public Map<String, Long> all() throws SQLException {
    Map<String, Long> pauses = new TreeMap<>();
    if (supported()) {
      session.list(
          "SELECT name, pause FROM pgwarren.replica WHERE pause <> 0",
          row -> pauses.put(row.getString(1), row.getLong(2)));
    }
    return pauses;
  }

  /** Takes over the pauses of the primary that this one succeeds. */
  public void inherit(Map<String, Long> pauses) throws SQLException {
    for (Map.Entry<String, Long> pause : pauses.entrySet()) {
      session.update(
          "UPDATE pgwarren.replica SET pause = ? WHERE name = ?", pause.getValue(), pause.getKey());
    }
  }

  /** Refuses work that needs the replica to move. */
  public void requireNone(String name) throws SQLException {
    if (isPaused(name)) {
      throw Failure.of(Condition.PAUSED, "replica \"" + name + "\" is paused")
          .hint("let it go on: pgwarren resume --name " + name);
    }
  }

  // A command may be newer than the publisher, which is what upgrades the schema.
  private boolean supported() throws SQLException {
    return session.holds(
        "SELECT true FROM pg_attribute WHERE attrelid = 'pgwarren.replica'::regclass AND attname = 'pause'");
  }

  private boolean awaitApplier(String name, Deadline deadline, String otherwise)
      throws SQLException {
    while (new Replicas(session).reachable(name)) {
      if (session.holds(
          "SELECT coalesce((report ->> 'pause')::bigint, 0) = pause FROM pgwarren.replica WHERE name = ?",
          name)) {
        return true;
      }
      deadline.rest("replica " + name, () -> otherwise);
    }
    return false;
  }
}
