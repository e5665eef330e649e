package dev.pgwarren.publisher.capture;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.common.install.Publication;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.publisher.plan.Installation;
import java.sql.SQLException;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Prepares a primary for one stream. Harmless to repeat. */
public final class CaptureSetup {
  private static final Logger LOG = LoggerFactory.getLogger(CaptureSetup.class);

  private CaptureSetup() {}

  /**
   * Changes nothing if it refuses the stream or the tables.
   *
   * @param confirmed go ahead with what looks like a mistake
   */
  public static void run(Session session, String stream, Allowlist allowlist, boolean confirmed)
      throws SQLException {
    boolean fresh = !Component.CAPTURE.isInstalled(session);
    if (!fresh) {
      InstallationStore.requireOriginal(session);
    }
    if (fresh || !InstallationStore.read(session).sealed()) {
      refuseOwnReplica(session, stream);
    }
    List<TableName> candidates = Allowlist.candidates(session);
    List<String> unmatched = allowlist.tables().unmatched(candidates);
    // An empty database, or a wildcard, may be waiting for its first migration.
    boolean wildcard = allowlist.tables().texts().stream().anyMatch(text -> text.contains("*"));
    if (fresh && !wildcard && candidates.stream().noneMatch(allowlist.tables()::matches)) {
      throw Failure.usage("the list of tables selects nothing")
          .detail(String.join("\n", unmatched));
    }
    List<String> lost = List.of();
    if (fresh) {
      if (!confirmed) {
        refuseAllTablesPublication(session);
      }
    } else if (requireStream(session, stream).sealed()) {
      Component.CAPTURE.install(session);
      return;
    } else {
      AllowlistChange change = AllowlistChange.of(session, allowlist);
      change.refuseSlip(confirmed ? List.of() : unmatched);
      lost = change.lost();
    }
    unmatched.forEach(LOG::warn);

    Component.CAPTURE.install(session);
    // It may have been dropped for a provider's upgrade.
    session.execute(Component.CAPTURE.read("event_trigger.sql"));
    session.transaction(
        () -> {
          if (allowlist.store(session)) {
            requireOwnership(session);
          }
          session.update("UPDATE pgwarren.installation SET stream = ?, problem = NULL", stream);
          noticeCrash(session);
        });
    for (String table : lost) {
      LOG.warn(
          "{} is no longer in the list of tables, so its capture ends; replicas keep its rows",
          table);
    }
    new DumpAccess(session).sync();
  }

  private static Installation requireStream(Session session, String stream) throws SQLException {
    Installation installation = InstallationStore.read(session);
    if (installation.stream() != null && !stream.equals(installation.stream())) {
      throw Failure.usage("this primary already publishes the stream " + installation.stream())
          .hint(
              "a database has one stream: use --stream "
                  + installation.stream()
                  + ", or start again with: pgwarren uninstall --primary URL");
    }
    return installation;
  }

  private static void refuseAllTablesPublication(Session session) throws SQLException {
    List<Publication> publications = Publication.ofAllTables(session);
    if (!publications.isEmpty()) {
      Publication publication = publications.get(0);
      throw Failure.usage(publication.problem())
          .hint(
              "have a superuser make it anew, which keeps its subscriptions:\n"
                  + publication.replacement()
                  + "\nor, if they all ignore tables that they do not know, add --yes to publish or sync");
    }
  }

  private static void refuseOwnReplica(Session session, String stream) throws SQLException {
    if (session.holds("SELECT has_table_privilege(to_regclass('pgwarren.position'), 'SELECT')")
        && session.holds(
            "SELECT history IS NOT NULL AND NOT promoted FROM pgwarren.position WHERE stream = ?",
            stream)) {
      throw Failure.usage("this database is a replica of the stream " + stream)
          .hint(
              "to make it that stream's primary: pgwarren promote\n"
                  + "to pass its changes on: publish under another --stream");
    }
  }

  private static void requireOwnership(Session session) throws SQLException {
    List<String> foreign =
        session.texts(
            """
            SELECT format('%s belongs to %s', c.oid::regclass, c.relowner::regrole)
            FROM pgwarren.wanted_relations() w JOIN pg_class c ON c.oid = w.rel
            WHERE w.kind = 'r' AND NOT pg_has_role(c.relowner, 'USAGE')
              AND w.rel NOT IN (SELECT rel FROM pgwarren.installed_triggers())
            ORDER BY 1 LIMIT 10
            """);
    if (!foreign.isEmpty()) {
      String role = Sql.name(session.text("SELECT current_user"));
      throw Failure.of(
              Condition.NO_PRIVILEGE, "role " + role + " must own the tables that it captures")
          .detail(String.join("\n", foreign))
          .hint("GRANT the owning role TO " + role + ", or leave the tables out with a ! pattern");
    }
  }

  // A crash empties unlogged tables, the canary among them, so replicas must copy those again.
  private static void noticeCrash(Session session) throws SQLException {
    if (!session.holds("SELECT alive FROM pgwarren.canary")) {
      session.execute(
          """
          INSERT INTO pgwarren.log_event (kind, rel, payload)
          SELECT 'captured', id, pgwarren.trigger_mark(id) FROM pgwarren.watched
          WHERE facts ->> 'unlogged' = 'true';
          INSERT INTO pgwarren.canary VALUES (true)
          """);
    }
  }
}
