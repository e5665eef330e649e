package dev.pgwarren.e2e.operate;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.JsonNode;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.LocalPostgres;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import dev.pgwarren.sandbox.postgres.Role;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class FailoverIT {
  private static final String SHOP =
      """
      CREATE TABLE customers (gone int, id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, name text);
      ALTER TABLE customers DROP gone;
      INSERT INTO customers (name) VALUES ('first');
      CREATE TABLE orders (id serial PRIMARY KEY, customer int DEFAULT 1 REFERENCES customers, note text);
      CREATE SEQUENCE countdown INCREMENT -1;
      SELECT nextval('countdown'), nextval('countdown')
      """;

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void aPlannedSwitchLosesNothingAndCanBeMadeBack() {
    Cluster old = new Cluster(rig, rig.primary());
    old.primary().execute(SHOP);
    Db standby = rig.replica();
    Db follower = rig.replica();
    Child oldPublisher = old.publish();
    Child standbyApplier = old.apply("standby", standby, "--read-only");
    Child followerApplier = old.apply("follower", follower);
    ReadOnlyIT.assertRefused(standby, "INSERT INTO orders DEFAULT VALUES");
    Writer writer = new Writer(old.primary());

    JsonNode report = old.report("promote", switchTo("standby", standby, old));
    System.out.println("writes paused for " + report.get("pause_seconds") + " s");
    assertThat(writer.awaitFailure().getSQLState()).isEqualTo("25006");
    assertThat(standby.query("SELECT id FROM orders ORDER BY id")).isEqualTo(writer.acknowledged());
    assertThat(standbyApplier.awaitExit().exitCode()).isZero();
    assertThat(standby.query("SELECT FROM pg_trigger WHERE tgname LIKE '%read_only%'")).isEmpty();
    assertThatThrownBy(
            () -> old.primary().execute("SET session_replication_role = replica; TRUNCATE orders"))
        .hasMessageContaining("fenced");
    Role guest = Shared.primaryServer().createRole(Shared.uniqueName("guest"));
    old.primary().execute("GRANT DELETE ON orders TO " + guest.name());
    assertThatThrownBy(
            () -> old.primary().as(guest).execute("SET pgwarren.applier = on; DELETE FROM orders"))
        .hasMessageContaining("fenced");
    standby.execute(
        "INSERT INTO customers (name) VALUES ('second'); INSERT INTO orders (note) VALUES ('first on the new primary')");
    assertThat(standby.number("SELECT nextval('countdown')")).isEqualTo(-3);

    Cluster now = old.on(standby);
    now.publish();
    standby.execute(
        "ALTER TABLE customers ADD city text DEFAULT 'Ulm'; UPDATE customers SET name = 'renamed' WHERE id = 1");
    now.await("follower");
    Contents.of(standby, follower).assertEqual();
    assertThat(followerApplier.log().substring(followerApplier.log().indexOf("is streaming")))
        .doesNotContain("copied");

    oldPublisher.terminate();
    Child rejoined = now.apply("former", old.primary());
    now.await("former");
    Contents.of(standby, old.primary()).assertEqual();
    assertThat(rejoined.log()).doesNotContain("copied");

    now.report("promote", switchTo("former", old.primary(), old));
    old.primary().execute("INSERT INTO orders (note) VALUES ('home again')");
    old.publish();
    old.await("follower");
    Contents.of(old.primary(), follower).assertEqual();
  }

  @Test
  void anInterruptedSwitchCanBeUndoneOrRunAgain() throws SQLException {
    Cluster cluster = new Cluster(rig, rig.primary());
    Db primary = cluster.primary();
    primary.execute(SHOP);
    Db standby = rig.replica();
    cluster.publish();
    cluster.apply("standby", standby);
    Supplier<Launch> promote =
        () -> cluster.command("promote", switchTo("standby", standby, cluster));

    // A transaction that stays open past the timeout calls the switch off, and is not lost.
    try (Connection open = primary.connect()) {
      open.setAutoCommit(false);
      open.createStatement().execute("INSERT INTO orders (note) VALUES ('slow')");
      Command.Result late = promote.get().args("--timeout", "5s").run();
      assertThat(late.stderr()).contains("still open on the primary");
      // Under capture from WAL, it gives up before the fence.
      assertThat(late.stderr()).containsAnyOf("takes writes again", "to get their triggers back");
      open.commit();
    }
    interrupt(promote.get(), "promote.after-fence");
    assertThatThrownBy(() -> primary.execute("INSERT INTO orders DEFAULT VALUES"))
        .hasMessageContaining("fenced");
    assertThatThrownBy(() -> standby.execute("INSERT INTO orders DEFAULT VALUES"))
        .hasMessageContaining("fenced");
    assertThat(promote.get().args("--undo").run().exitCode()).isZero();
    primary.execute("INSERT INTO orders (note) VALUES ('after the undo')");
    cluster.await("standby");
    assertThat(standby.query("SELECT note FROM orders ORDER BY id"))
        .containsExactly("slow", "after the undo");

    interrupt(promote.get(), "promote.after-commit");
    assertThat(promote.get().args("--undo").run().stderr()).contains("cannot be undone");
    assertThat(promote.get().run().exitCode()).isZero();
    standby.execute("INSERT INTO orders (note) VALUES ('on the new primary')");
    assertThatThrownBy(() -> primary.execute("INSERT INTO orders DEFAULT VALUES"))
        .hasMessageContaining("fenced");
  }

  @Test
  void anUnplannedSwitchSortsTheReplicasAndShutsOutTheOldPrimary() {
    LocalPostgres server = rig.own(PostgresServer.builder().start());
    Cluster old = new Cluster(rig, server.createDatabase("shop", PostgresServer.SUPERUSER));
    Db primary = old.primary();
    primary.execute(SHOP);
    Db standby = rig.replica();
    Db level = rig.replica();
    Db behind = rig.replica();
    Child oldPublisher = Cluster.publishing(old.publisher("*.*").forked());
    old.apply("standby", standby);
    Child levelApplier = old.apply("level", level);
    old.apply("behind", behind).terminate();
    // This id was never drawn from the sequence.
    primary.execute("INSERT INTO orders (id, note) VALUES (50000, 'by hand')");
    old.await("standby");
    old.await("level");
    oldPublisher.kill();
    primary.execute("INSERT INTO orders (note) VALUES ('never published')");
    server.crash();

    Command.Result promoted = rig.pgwarren("promote").args(switchTo("standby", standby, old)).run();
    assertThat(promoted.stdout())
        .containsPattern("standby is the primary, as of batch \\d+ of 20\\d\\d-");
    assertThat(standby.number("INSERT INTO orders (note) VALUES ('new') RETURNING id"))
        .isGreaterThan(50000);
    assertThat(standby.number("SELECT nextval('countdown')")).isLessThan(-3);

    Cluster now = old.on(standby);
    Child publisher = now.publish();
    now.await("level");
    Contents.of(standby, level).assertEqual();
    assertThat(levelApplier.log().substring(levelApplier.log().indexOf("is streaming")))
        .doesNotContain("copied");

    Child behindApplier = now.applier("behind", behind).start();
    behindApplier.awaitLog("verify --repair --name behind");
    assertThat(behind.number("SELECT count(*) FROM orders")).isZero();
    now.report("verify", "--repair", "--name", "behind");
    now.await("behind");
    Contents.of(standby, behind).assertEqual();
    assertThat(behindApplier.log()).doesNotContain("copied");

    publisher.terminate();
    server.restart();
    Child returned = old.publish();
    primary.execute("INSERT INTO orders (note) VALUES ('split brain')");
    returned.awaitLog("not feeding replica level");
    returned.awaitLog("not feeding replica behind");
    returned.awaitLog("two_primaries: replica \\w+ follows a primary that was promoted");
    now.publish();
    standby.execute("INSERT INTO orders (note) VALUES ('last')");
    now.await("level");
    now.await("behind");
    assertThat(level.query("SELECT note FROM orders ORDER BY id"))
        .containsExactly("by hand", "new", "last");
    Contents.of(standby, behind).assertEqual();
  }

  @Test
  void aFilteredReplicaNeedsForce() {
    Cluster cluster = new Cluster(rig, rig.plainPrimary());
    cluster.primary().execute(SHOP);
    Db replica = rig.plainReplica();
    cluster.publish();
    cluster.apply("some", replica, "--tables", "customers");
    Launch promote = rig.pgwarren("promote").args(switchTo("some", replica, cluster));

    Command.Result refused = promote.run();
    assertThat(refused.exitCode()).isEqualTo(1);
    assertThat(refused.stderr()).contains("lacks tables, rows or values", "--force");
    assertThat(promote.args("--force").run().exitCode()).isZero();
    assertThat(replica.number("INSERT INTO customers (name) VALUES ('second') RETURNING id"))
        .isGreaterThan(1);
  }

  private static String[] switchTo(String name, Db replica, Cluster cluster) {
    return new String[] {
      "--name", name, "--replica", replica.url(), "--stream", cluster.stream(), "--yes"
    };
  }

  private static void interrupt(Launch promote, String point) {
    Child child = promote.javaOpts("-Dpgwarren.pause-at=" + point).start();
    child.awaitLog("paused at");
    child.kill();
  }
}
