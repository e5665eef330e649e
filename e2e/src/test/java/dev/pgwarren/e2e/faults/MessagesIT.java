package dev.pgwarren.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Needs;
import dev.pgwarren.sandbox.postgres.Db;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.SQLException;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What an operator reads, around one publisher of one table with one row. */
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class MessagesIT {
  @RegisterExtension static final Rig RIG = new Rig();

  private static final String TABLE = "CREATE TABLE t (id int PRIMARY KEY)";
  private static final String ERASE = "\r\u001b[K";

  private static Cluster cluster;
  private static Child publisher;

  @BeforeAll
  static void publish() {
    cluster = new Cluster(RIG, RIG.primary());
    cluster.primary().execute(TABLE, "INSERT INTO t VALUES (1)");
    publisher = Cluster.publishing(cluster.publisher("*.*").forked());
  }

  @Test
  @Order(1)
  void bothSidesPointAtTheStreamWhenItsNamesDiffer() {
    Child applier = new Cluster(RIG, cluster.primary()).applier("lost", RIG.replica()).start();
    applier.awaitLog("waiting for a publisher on the stream \\w+; .*--stream");
    applier.terminate();

    String advice = "--stream " + cluster.stream();
    assertThat(cluster.command("status").run().stdout()).contains(advice);
    assertThat(cluster.command("wait", "--timeout", "1s").run().stderr()).contains(advice);

    publisher.signal("STOP");
    Command.Result unanswered = cluster.command("wait", "--timeout", "1s").run();
    publisher.signal("CONT");
    assertThat(unanswered.stderr()).contains("gave up waiting for the publisher", advice);
  }

  @Test
  @Order(2)
  void oneIsSingularAndAResumedApplierBlamesNoPublisher() {
    Child applier = Cluster.streaming(cluster.applier("one", RIG.replica()).forked());
    assertThat(publisher.log()).contains("capturing 1 table\n");
    assertThat(applier.log()).contains("copied public.t: 1 row ");
    assertThat(cluster.command("verify").run().stdout()).contains("(1 table, 1 row)");

    applier.signal("STOP");
    String unheard =
        "SELECT count(*) FROM pgwarren.replica WHERE seen_at < now() - interval '10 s'";
    Bank.await("a long silence", () -> cluster.primary().number(unheard) == 1);
    applier.signal("CONT");
    cluster.primary().execute("UPDATE t SET id = 2");
    cluster.await("one");
    assertThat(applier.log()).doesNotContain("waiting for a publisher");
  }

  @Test
  @Order(3)
  void ctrlCLeavesNothingOfTheProgressBar() throws IOException, SQLException {
    Db replica = RIG.replica();
    replica.execute(
        TABLE,
        """
        CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_advisory_xact_lock(1); RETURN NULL; END';
        CREATE TRIGGER hold AFTER INSERT ON t FOR EACH ROW EXECUTE FUNCTION hold();
        ALTER TABLE t ENABLE ALWAYS TRIGGER hold""");
    RIG.own(new OpenTransaction(replica, "SELECT pg_advisory_xact_lock(1)"));
    Path keyboard = RIG.file("empty", "").resolveSibling("keyboard");
    Command.of("mkfifo", keyboard.toString()).output();
    // A test that runs in the background has inherited an ignored SIGINT.
    String applier = "exec env --default-signal=INT \"$LAUNCHER\" apply --name held";
    Child terminal =
        RIG.start(
            Command.of("sh", "-c", "exec \"$0\" -qfec \"$1\" /dev/null <>\"$2\"")
                .args(Needs.program("script").toString(), applier, keyboard.toString())
                .env("LAUNCHER", Launch.HOME.resolve("bin/pgwarren").toString())
                .env("PGWARREN_NO_BUILD", "1")
                .env("PGWARREN_REPLICA", replica.url())
                .env("PGWARREN_BROKER", RIG.broker().url())
                .env("PGWARREN_STREAM", cluster.stream()));
    terminal.awaitLog("] public.t: 1 row");
    Files.writeString(keyboard, "\003");

    assertThat(terminal.awaitExit().exitCode()).isZero();
    assertThat(List.of(terminal.log().split("\n", -1)))
        .map(line -> line.substring(Math.max(0, line.lastIndexOf(ERASE))))
        .anyMatch(shown -> shown.contains("stopping"))
        .noneMatch(shown -> shown.contains("] public.t") || shown.contains("^C"));
  }
}
