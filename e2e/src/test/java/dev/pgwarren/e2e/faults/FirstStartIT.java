package dev.pgwarren.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Needs;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PgBouncer;
import dev.pgwarren.sandbox.postgres.Role;
import dev.pgwarren.sandbox.proxy.TcpProxy;
import java.sql.SQLException;
import java.time.Duration;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What a user meets on the first day: mistakes, a server that is down, and a copy's progress. */
class FirstStartIT {
  @RegisterExtension final Rig rig = new Rig();

  private final Db primary = rig.plainPrimary();
  private final Db replica = rig.plainReplica();
  private final Cluster cluster = new Cluster(rig, primary);

  @BeforeEach
  void createOrders() {
    primary.execute(
        "CREATE TABLE orders (id int PRIMARY KEY); INSERT INTO orders VALUES (1), (2); ANALYZE orders");
  }

  @Test
  void thePublisherExplainsWrongTablesAndMissingRights() {
    Logs.assertStops(cluster.publisher("ordres").start(), 2, "selects nothing", "public.orders");

    primary.execute("CREATE TABLE parts (v text) PARTITION BY LIST (lower(v))");
    Logs.assertStops(
        cluster.publisher("parts", "--exclude-columns", "public.parts.v").start(),
        2,
        "partition key");

    primary.asSuperuser().execute("CREATE TABLE theirs (id int)");
    Logs.assertStops(cluster.publisher("*.*").start(), 1, "must own", "theirs belongs to postgres");
    assertThat(primary.query("SELECT tgname FROM pg_trigger WHERE tgname LIKE 'pgwarren%'"))
        .isEmpty();

    Role guest = Shared.primaryServer().createRole(Shared.uniqueName("guest"));
    Logs.assertStops(
        cluster.on(rig.primary().as(guest)).publisher("*.*").start(),
        1,
        "GRANT CREATE ON DATABASE");
  }

  @Test
  void theApplierExplainsMistakesAndReplacesRowsOnlyWhenTold() {
    cluster.publish();
    Logs.assertStops(
        cluster.applier("standby", replica, "--tables", "ordres").start(),
        2,
        "select nothing",
        "public.orders");
    Logs.assertStops(
        cluster.applier("standby", rig.replica().as(replica.role())).start(),
        1,
        "GRANT CREATE ON DATABASE");

    // The false start in the first database has not used up the name.
    Db full = rig.plainReplica();
    full.execute("CREATE TABLE orders (id int PRIMARY KEY); INSERT INTO orders VALUES (9)");
    Logs.assertStops(
        cluster.applier("standby", full).start(),
        1,
        "already has rows in public.orders",
        "--replace");
    assertThat(full.query("TABLE orders")).containsExactly("9");

    cluster.apply("standby", full, "--replace");
    assertThat(Contents.of(primary, full).assertEqual()).isEqualTo(2);
  }

  @Test
  void aPoolerInTransactionModeIsRefused() {
    Db pooled = rig.own(PgBouncer.start(primary, "transaction")).db();

    Logs.assertStops(cluster.on(pooled).publisher("*.*").start(), 1, "pool_mode = session");
    Logs.assertStops(cluster.applier("standby", pooled).start(), 1, "pool_mode = session");
    assertThat(primary.value("SELECT to_regnamespace('pgwarren')")).isEqualTo("NULL");
  }

  @Test
  void databasesThatAreDownAreWaitedForAndTheCopyShowsItsProgress() throws SQLException {
    String script = Needs.program("script").toString();
    TcpProxy toPrimary = rig.own(TcpProxy.to(primary.host(), primary.port()));
    TcpProxy toReplica = rig.own(TcpProxy.to(replica.host(), replica.port()));
    toPrimary.refuse();
    toReplica.refuse();
    replica.execute("CREATE TABLE orders (id int PRIMARY KEY)");
    Child applier = cluster.applier("standby", replica.via(toReplica.port())).start();
    cluster
        .on(primary.via(toPrimary.port()))
        .publisher("*.*")
        .start()
        .awaitLog("cannot reach primary.*retrying in 200 ms");
    applier.awaitLog("cannot reach .*retrying in 200 ms");

    // A copy that takes less than a second logs no progress.
    try (OpenTransaction lock = new OpenTransaction(replica, "LOCK orders IN SHARE MODE")) {
      toPrimary.resume();
      toReplica.resume();
      OpenTransaction.awaitBlocked(replica, Duration.ofMillis(1100));
      lock.commit();
    }
    applier.awaitLog("is streaming");
    assertThat(applier.log())
        .contains("copying public.orders: 2 rows, 100% (table 1 of 1)")
        .doesNotContain("\u001b");

    Child terminal =
        rig.start(
            Command.of(script, "-qfc", "exec \"$LAUNCHER\" apply --name second", "/dev/null")
                .env("LAUNCHER", Launch.HOME.resolve("bin/pgwarren").toString())
                .env("PGWARREN_NO_BUILD", "1")
                .env("PGWARREN_REPLICA", rig.replica().url())
                .env("PGWARREN_BROKER", rig.broker().url())
                .env("PGWARREN_STREAM", cluster.stream()));
    terminal.awaitLog("is streaming");
    assertThat(terminal.log()).contains("[" + "#".repeat(24) + "] public.orders: 2 rows, 100%");
  }
}
