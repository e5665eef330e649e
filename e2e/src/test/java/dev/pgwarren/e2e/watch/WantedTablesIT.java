package dev.pgwarren.e2e.watch;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.postgres.Db;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** No wanted table goes without capture in silence. */
class WantedTablesIT {
  private static final String CAPTURED =
      "SELECT DISTINCT tgrelid::regclass::text FROM pg_trigger WHERE NOT tgisinternal ORDER BY 1";

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void aSlipInTheListIsRefusedAndANarrowingIsShownAndLogged() {
    Db primary = rig.plainPrimary();
    primary.execute(
        "CREATE TABLE a (id int, pin int); CREATE TABLE b (id int); CREATE TABLE c (id int)");
    Cluster cluster = new Cluster(rig, primary);
    start(cluster.publisher("a,b").start()).terminate();
    List<String> patterns = primary.query("TABLE pgwarren.pattern");

    Command.Result slip = cluster.publisher("pubilc.*").run();
    assertThat(slip.exitCode()).isEqualTo(2);
    assertThat(slip.stderr())
        .contains("stop capturing 2 tables: public.a, public.b", "did you mean public.*?", "--yes");
    assertThat(primary.query("TABLE pgwarren.pattern")).isEqualTo(patterns);
    assertThat(primary.query(CAPTURED)).containsExactly("a", "b");

    Command.Result check =
        cluster
            .command("check", "--tables", "a,c,soon")
            .env("PGWARREN_EXCLUDE_COLUMNS", "public.a.pin")
            .run();
    assertThat(check.exitCode()).isOne();
    assertThat(check.stdout())
        .contains(
            "would copy, 1 table: public.c",
            "would again copy 1 table: public.a",
            "would stop capturing 1 table: public.b",
            "publish --yes");

    assertDrops(primary, cluster.publisher("a,c,soon", "--yes").start(), "b", "a", "c");
    assertDrops(primary, cluster.publisher("c").start(), "a", "c");
  }

  @Test
  void aTableThatCannotBeCapturedIsNamedEverywhere() throws Exception {
    Db primary = rig.plainPrimary();
    primary.execute("CREATE TABLE mine (id int)");
    Cluster cluster = new Cluster(rig, primary);
    Endpoint http = new Endpoint();
    Child publisher = cluster.publisher("*.*", http.flag()).start();
    cluster.apply("a", rig.replica());
    primary.asSuperuser().execute("CREATE TABLE theirs AS SELECT 1 AS id");
    String line = "public.theirs is not captured: it belongs to postgres";
    String metric = "pgwarren_table_uncaptured{table=\"public.theirs\"} 1";

    publisher.awaitLog("cannot change the triggers of public.theirs");
    Command.Result status =
        cluster.on(primary.asSuperuser()).command("status", "--max-lag", "1h").run();
    assertThat(status.exitCode()).isOne();
    assertThat(status.stdout()).contains(line);
    assertThat(status.stderr()).contains("public.theirs is not captured");
    await()
        .atMost(Duration.ofMinutes(1))
        .untilAsserted(() -> assertThat(http.body("/metrics")).contains(metric));
    assertThat(http.body("/")).contains(line, "needs attention");
    await()
        .atMost(Duration.ofMinutes(1))
        .untilAsserted(
            () -> assertThat(http.body("/")).contains("not captured yet: public.theirs: "));

    primary.asSuperuser().execute("ALTER TABLE theirs OWNER TO " + primary.role().name());
    cluster.await("a");
    assertThat(cluster.report("status", "--max-lag", "1h").get("uncaptured")).isEmpty();
  }

  private static Child start(Child publisher) {
    publisher.awaitLog("publishing stream");
    return publisher;
  }

  private static void assertDrops(Db primary, Child publisher, String dropped, String... kept) {
    assertThat(start(publisher).log()).contains("public." + dropped + " is no longer in the list");
    await()
        .atMost(Duration.ofMinutes(1))
        .untilAsserted(() -> assertThat(primary.query(CAPTURED)).containsExactly(kept));
    publisher.terminate();
  }
}
