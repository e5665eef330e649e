package dev.pgwarren.publisher.capture;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.common.install.LockHolder;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.publisher.plan.Installation;
import java.sql.SQLException;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Reads a primary's {@link Installation}, and takes its publisher's lock. */
public final class InstallationStore {
  private static final int LOCK = 1885828978;

  private InstallationStore() {}

  public static Installation read(Session session) throws SQLException {
    return Json.read(
        session.text(
            """
            SELECT json_build_object('history', history, 'stream', stream, 'retainedAfter', floor,
              'sealed', sealed, 'problem', problem, 'ancestor', ancestor,
              'promotedReplica', promoted_replica,
              -- A command may be newer than the publisher, which is what adds these columns.
              'superseded', to_jsonb(i) -> 'superseded', 'rival', to_jsonb(i) -> 'rival')
            FROM pgwarren.installation i
            """),
        Installation.class);
  }

  /** Reads it for a command, which has nothing to work on where there is none. */
  public static Installation require(Session session) throws SQLException {
    if (!Component.CAPTURE.isInstalled(session)) {
      throw Failure.of(Condition.NOT_A_PRIMARY, "pgwarren is not installed in this database")
          .detail("database " + Sql.name(session.text("SELECT current_database()")))
          .hint("check --primary, or start a publisher there: pgwarren publish");
    }
    requireOriginal(session);
    return read(session);
  }

  public static void requireOriginal(Session session) throws SQLException {
    if (!session.holds("SELECT pgwarren.is_original()")) {
      throw Failure.of(
              Condition.RESTORED_PRIMARY, "this primary was restored from a dump or a template")
          .detail(
              "its change log belongs to another database, and a replica may hold rows that it lacks")
          .hint(
              """
              rescue what only a replica holds, or make that one the primary: pgwarren promote
              to start again from this database: pgwarren uninstall --primary URL, then publish,
              and for each replica: pgwarren uninstall --replica URL, then apply --replace""");
    }
  }

  /** Takes the lock that picks one of several publishers. The session holds it until it ends. */
  public static boolean tryLead(Session session) throws SQLException {
    return session.holds("SELECT pg_try_advisory_lock(?, 1)", LOCK);
  }

  public static Optional<LockHolder> lockHolder(Session session) throws SQLException {
    return LockHolder.of(session, Component.CAPTURE, LOCK, 1);
  }

  public static boolean hasPublisher(Session session) throws SQLException {
    return lockHolder(session).filter(LockHolder::ours).isPresent();
  }

  /** Keeps the reason for a stop where {@code status} finds it. */
  public static void noteProblem(Session session, @Nullable String text) throws SQLException {
    session.update(
        "UPDATE pgwarren.installation SET problem = ? WHERE problem IS DISTINCT FROM ?",
        text,
        text);
  }
}
