package dev.pgwarren.e2e.relay;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.postgres.Db;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** {@code pgwarren status} on a database with routes. */
class RouteStatusIT {
  @RegisterExtension final Rig rig = new Rig();

  private final Db db = rig.plainPrimary();

  @Test
  void withOnlyARelayTheRoutesAreShownAndJudged() throws Exception {
    db.execute("CREATE TABLE t (id int PRIMARY KEY)");
    String job = "{name: job, event: e, run: 'SELECT 1 / :payload::int', attempts: 1, workers: 1}";
    Feed feed = new Feed(rig, db, Feed.SNAPSHOT, job);
    db.execute("SELECT pgwarren.emit('e', '0')");
    Relays.awaitRows(db, "SELECT count(*) FROM pgwarren.dead_letter", "1");
    feed.drain();
    assertThat(status(db, "--max-lag", "1min").exitCode()).isZero();

    // A job that is not due yet stays in the backlog of a route that is served.
    db.execute(
        "SELECT pgwarren.emit('e', '1'); UPDATE pgwarren.event SET due = 'tomorrow'::date + 2, created_at = now() - interval '90 s' WHERE payload = '1'");
    Command.Result late = status(db, "--max-lag", "1min");
    assertThat(late.exitCode()).isOne();
    assertThat(late.stderr()).containsPattern("route job is .* behind").doesNotContain("feed");

    feed.stop();
    db.execute("INSERT INTO t VALUES (1), (2), (3)");
    Command.Result unserved = status(db, "--max-lag", "1h");
    assertThat(unserved.exitCode()).isOne();
    assertThat(unserved.stderr()).contains("no relay serves route feed");
    assertThat(unserved.stdout())
        .startsWith("ROUTE")
        .containsPattern("(?m)^feed +tables +unserved +[34] +.* s +0 +0$")
        .containsPattern("(?m)^job +event +unserved +1 +.* +0 +1$");

    JsonNode report = Cluster.json(status(db, "--json"));
    assertThat(report.fieldNames()).toIterable().containsExactly("routes", "routes_problem");
    assertThat(report.at("/routes/1").toString())
        .matches(
            """
            \\{"name":"job","kind":"event","state":"unserved","backlog":1,"lag_seconds":(9\\d|1\\d\\d)\\.\\d+,\
            "snapshot_tables":0,"dead_letters":1}""");

    Db stranger = db.as(Shared.primaryServer().createRole(Shared.uniqueName("stranger")));
    Command.Result refused = status(stranger);
    assertThat(refused.exitCode()).as("%s", refused).isZero();
    assertThat(refused.stdout()).contains("may not read the routes");
    assertThat(status(stranger, "--max-lag", "1h").exitCode()).isOne();
    db.execute(refused.stdout().substring(refused.stdout().indexOf("GRANT")));
    assertThat(status(stranger).stdout()).startsWith("ROUTE");
  }

  @Test
  void besideAPublisherTheRoutesAreAddedAndLeaveTheExitCode() {
    db.execute("CREATE TABLE t (id int PRIMARY KEY)");
    Cluster cluster = new Cluster(rig, db);
    cluster.publish();
    cluster.apply("r", rig.replica());
    cluster.await("r");
    List<String> members = new ArrayList<>();
    cluster.report("status").fieldNames().forEachRemaining(members::add);
    assertThat(members).contains("stream", "log_bytes").doesNotContain("routes", "routes_problem");
    assertThat(status(db).stdout()).doesNotContainIgnoringCase("route");

    Relays.ready(Relays.with(rig, db, "routes: [{name: printed, event: e, console: true}]"))
        .terminate();
    Relays.awaitGone(db);

    members.addAll(List.of("routes", "routes_problem"));
    assertThat(cluster.report("status").fieldNames())
        .toIterable()
        .containsExactlyElementsOf(members);
    Relays.awaitRows(db, "SELECT state FROM pgwarren.replica", "streaming");
    Command.Result result = status(db, "--max-lag", "1h");
    assertThat(result.stdout())
        .containsPattern("(?s)\nREPLICA .*\n\nROUTE .*\nprinted +event +unserved");
    assertThat(result.exitCode()).as("%s", result).isZero();
  }

  private Command.Result status(Db as, String... more) {
    return rig.pgwarren("status", "--primary", as.url()).args(more).run();
  }
}
