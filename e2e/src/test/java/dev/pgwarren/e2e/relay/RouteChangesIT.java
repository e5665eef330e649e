package dev.pgwarren.e2e.relay;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.Connection;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class RouteChangesIT {
  private static final String SEEN = "SELECT * FROM seen ORDER BY 1, 2";

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void eventsSurviveAddedEditedAndRemovedRoutes() throws Exception {
    Db db = rig.plainPrimary();
    db.execute("CREATE TABLE seen (route text, payload text); CREATE TABLE t (id int)");
    Child first =
        Relays.ready(
            Relays.with(
                rig,
                db,
                """
                routes:
                  - {event: edited, run: "INSERT INTO seen VALUES ('old', :payload)"}
                  - {name: rows, table: t, console: true}
                  - {name: gone, event: gone, console: true}
                """));
    assertThatThrownBy(() -> db.execute("SELECT pgwarren.drop_route('rows')"))
        .hasStackTraceContaining("a running relay serves");
    assertThat(
            Relays.with(rig, db, "routes: [{name: rows, table: seen, console: true}]")
                .run()
                .stderr())
        .contains("means something else to a running relay");
    first.terminate();
    Relays.awaitGone(db);

    db.execute(
        "SELECT pgwarren.emit(name, name) FROM unnest('{edited,gone,early}'::text[]) name",
        "INSERT INTO t VALUES (1)");
    String routes =
        """
        routes:
          - {event: early, run: "INSERT INTO seen VALUES ('a', :payload)"}
          - {event: early, run: "INSERT INTO seen VALUES ('b', :payload)"}
          - {event: edited, run: "INSERT INTO seen VALUES ('new', :payload)"}
        """;
    Child second;
    try (Connection slow = db.connect()) {
      slow.setAutoCommit(false);
      slow.createStatement().execute("SELECT pgwarren.emit('early', 'late')");
      second = Relays.ready(Relays.with(rig, db, routes));
      slow.commit();
    }
    String[] all = {"a|early", "a|late", "b|early", "b|late", "new|edited"};
    Relays.awaitRows(db, SEEN, all);

    second.awaitLog("no relay serves route \"rows\"");
    db.execute("INSERT INTO t VALUES (2)");
    assertThat(db.value("SELECT state, waiting FROM pgwarren.route_status WHERE name = 'rows'"))
        .isEqualTo("unserved|2");
    second.terminate();

    db.execute("UPDATE pgwarren.route SET unserved_since = unserved_since - interval '8 days'");
    Relays.ready(Relays.with(rig, db, routes)).awaitLog("retired route \"rows\"");
    db.execute("INSERT INTO t VALUES (3)", "SELECT pgwarren.emit('gone', 'unwanted')");
    assertThat(db.query("SELECT route, payload FROM pgwarren.dead_letter ORDER BY 1, 2"))
        .containsExactly("gone|gone", "rows|{\"id\":1}", "rows|{\"id\":2}");
    assertThat(
            db.query("SELECT id FROM pgwarren.event UNION SELECT id FROM pgwarren.unrouted_event"))
        .isEmpty();
    assertThat(db.query(SEEN)).containsExactly(all);
  }
}
