package dev.pgwarren.applier.postgres.objects;

import dev.pgwarren.applier.objects.ActualObjects;
import dev.pgwarren.applier.objects.Wanted;
import dev.pgwarren.applier.objects.WantedObjects;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.wire.ObjectDifference;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.slf4j.LoggerFactory;

/** The refreshes that a replica's materialized views are due. They survive a restart. */
record Refreshes(Session session, String stream) {
  private static final String DUE =
      """
      FROM pgwarren.replica_refresh r JOIN pg_class c ON c.oid = r.relation AND c.relkind = 'm'
      WHERE stream = ? AND done IS DISTINCT FROM wanted
      """;

  /** {@code wanted} is empty if the view is to hold no rows. */
  record Due(long relation, String name, String wanted) {}

  private record Want(long relation, int place, String wanted) {}

  /** In the transaction that brings the rows of which the primary's views were made. */
  void want(WantedObjects wanted, ActualObjects actual) throws SQLException {
    List<Want> views = new ArrayList<>();
    for (Wanted want : wanted.all()) {
      SchemaObject have = actual.get(want.key());
      String refreshed = want.object().refreshed();
      if (have != null && refreshed != null && want.leftOut() == null) {
        views.add(new Want(have.oid(), views.size(), refreshed));
      }
    }
    session.update(
        """
        WITH given AS (SELECT * FROM json_to_recordset(?::json) g (relation oid, place int, wanted text)),
        others AS (DELETE FROM pgwarren.replica_refresh WHERE stream = ? AND relation NOT IN (SELECT relation FROM given))
        INSERT INTO pgwarren.replica_refresh AS r SELECT ?, * FROM given
        ON CONFLICT (stream, relation) DO UPDATE SET place = excluded.place, wanted = excluded.wanted, failed_at = NULL
        WHERE (r.place, r.wanted) <> (excluded.place, excluded.wanted) OR r.failed_at IS NOT NULL
        """,
        Json.write(views),
        stream,
        stream);
  }

  /** Each comes after those that it reads. One that has just failed is left for a minute. */
  List<Due> due() throws SQLException {
    return session.list(
        "SELECT c.oid, format('%s.%I', relnamespace::regnamespace, relname), wanted "
            + DUE
            + " AND (failed_at IS NULL OR failed_at < now() - interval '1 minute') ORDER BY place",
        row -> new Due(row.getLong(1), row.getString(2), row.getString(3)),
        stream);
  }

  List<ObjectDifference> failed() throws SQLException {
    return !session.holds("SELECT to_regclass('pgwarren.replica_refresh') IS NOT NULL")
        ? List.of()
        : session.list(
            "SELECT format('materialized view %s.%I', relnamespace::regnamespace, relname), problem "
                + DUE
                + " AND problem IS NOT NULL ORDER BY place",
            row ->
                new ObjectDifference(row.getString(1), "not refreshed: " + row.getString(2), null),
            stream);
  }

  /** What each view was last refreshed for, by its oid. */
  Map<Long, String> done() throws SQLException {
    Map<Long, String> done = new HashMap<>();
    session.list(
        "SELECT relation::oid, done FROM pgwarren.replica_refresh WHERE stream = ? AND done IS NOT NULL",
        row -> done.put(row.getLong(1), row.getString(2)),
        stream);
    return done;
  }

  /** Refreshes all that are due, outside a transaction. */
  void runDue(Catalog catalog) throws SQLException {
    Map<String, Map<String, String>> settings = new HashMap<>();
    catalog.objects().values().stream()
        .filter(object -> object.is("materialized view"))
        .forEach(view -> settings.put(view.identity(), view.sessionSettings()));
    for (Due view : due()) {
      run(view, new ViewRefresh(session, view, settings.getOrDefault(view.name(), Map.of())));
    }
  }

  private void run(Due view, ViewRefresh refresh) throws SQLException {
    session.transaction(
        () -> {
          String problem = refresh.run();
          if (problem == null) {
            session.update(
                "UPDATE pgwarren.replica_refresh SET done = ?, problem = NULL, failed_at = NULL WHERE stream = ? AND relation = ?::oid",
                view.wanted(),
                stream,
                view.relation());
            return;
          }
          LoggerFactory.getLogger(ObjectFollower.class)
              .warn("cannot refresh {}: {}", view.name(), problem);
          session.update(
              "UPDATE pgwarren.replica_refresh SET problem = ?, failed_at = now() WHERE stream = ? AND relation = ?::oid",
              problem,
              stream,
              view.relation());
        });
  }
}
