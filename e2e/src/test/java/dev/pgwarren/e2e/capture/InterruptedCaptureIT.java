package dev.pgwarren.e2e.capture;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.cases.Progress;
import dev.pgwarren.e2e.faults.Logs;
import dev.pgwarren.e2e.faults.OpenTransaction;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.sql.SQLException;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What interrupts capture costs its table a copy, and stops nothing else. */
class InterruptedCaptureIT {
  private static final String SCHEMA =
      """
      CREATE TABLE t (id int PRIMARY KEY, v text); INSERT INTO t VALUES (1, 'one');
      CREATE TABLE other (id int PRIMARY KEY); INSERT INTO other VALUES (1);
      """;

  @RegisterExtension final Rig rig = new Rig();
  private final Db replica = rig.replica();

  @Test
  void triggersArePutBackAndOnlyTheirTableIsCopied() throws SQLException {
    Db primary = rig.plainPrimary();
    primary.execute(SCHEMA);
    Cluster cluster = new Cluster(rig, primary);
    Child publisher = Cluster.publishing(cluster.publisher("*.*").forked());
    Child applier = cluster.apply("r", replica, "--on-conflict", "stop");
    Progress progress = rig.own(new Progress(primary));

    // The backfill's own transaction is left alone, while the other table flows.
    try (OpenTransaction backfill = new OpenTransaction(primary, "SELECT 1")) {
      publisher.signal("STOP");
      primary.execute("ALTER TABLE t DISABLE TRIGGER USER");
      backfill.execute("UPDATE t SET v = 'backfilled'");
      publisher.signal("CONT");
      publisher.awaitLog("WARN.*a capture trigger on public.t was dropped or disabled");
      publisher.awaitLog("cannot change the triggers of public.t yet");
      for (int id = 2; id < 10; id++) {
        primary.execute("SET lock_timeout = 1", "INSERT INTO t VALUES (" + id + ")");
        primary.execute("INSERT INTO other VALUES (" + id + ")");
        Contents.of(primary, replica).tables("other").awaitEqual();
      }
      assertThat(replica.query("TABLE t")).containsExactly("1|one");
      backfill.commit();
    }
    progress.await("r");
    Contents.of(primary, replica).assertEqual();

    String id = primary.value("SELECT 't'::regclass::oid");
    for (String damage :
        List.of(
            "ALTER TABLE t ENABLE TRIGGER USER; SET session_replication_role = replica",
            "DROP TRIGGER pgwarren_update_%s ON t",
            "DROP TRIGGER pgwarren_capture_%1$s ON t; DROP TRIGGER pgwarren_truncate_%1$s ON t;"
                + " DROP TRIGGER pgwarren_insert_%1$s ON t; DROP TRIGGER pgwarren_update_%1$s ON t;"
                + " DROP TRIGGER pgwarren_delete_%1$s ON t; DROP TRIGGER pgwarren_begin_%1$s ON t")) {
      primary.asSuperuser().execute(damage.formatted(id) + "; UPDATE t SET v = v || '+'");
      progress.await("r");
      Contents.of(primary, replica).assertEqual();
    }
    assertThat(Logs.copied(applier)).containsOnlyOnce("public.other");
    assertThat(Logs.count(publisher, "WARN capture of public.t was interrupted")).isEqualTo(4);

    primary.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public", SCHEMA);
    progress.await("r");
    primary.execute("INSERT INTO t VALUES (2, 'after the migrations ran again')");
    progress.await("r");
    assertThat(Contents.of(primary, replica).assertEqual()).isEqualTo(3);
  }

  @ParameterizedTest
  @CsvSource({"WIN1252, \\xe9", "SQL_ASCII, \\xc3\\xa9"})
  void aByteWithNoMeaningInUtf8StopsTheReplicaAtItsKey(String encoding, String accent) {
    PostgresServer server = Shared.primaryServer();
    Db primary =
        server.createDatabase(Shared.uniqueName("encoded"), PostgresServer.SUPERUSER, encoding);
    rig.own(() -> server.dropDatabase(primary.name()));
    String bad = "E'a\\x81b'";
    primary.execute(SCHEMA, "UPDATE t SET v = " + bad);
    Cluster cluster = new Cluster(rig, primary);
    Child publisher = cluster.publish();
    cluster.applier("r", replica).start();
    Progress progress = rig.own(new Progress(primary));
    assertThat(progress.awaitStop("r", "(id)=(1)")).contains("public.t", "UTF-8");
    primary.execute("UPDATE t SET v = E'" + accent + "'");
    Contents.of(primary, replica).awaitEqual();

    // Among other rows, and in a row that is read in slices.
    for (int length : List.of(1, 600_000)) {
      primary.execute(
          "INSERT INTO t SELECT g, repeat(E'%s', CASE g WHEN 7 THEN %d ELSE 1 END) || CASE g WHEN 7 THEN %s ELSE '' END FROM generate_series(2, 9) g"
              .formatted(accent, length, bad));
      assertThat(progress.awaitStop("r", "(id)=(7)")).contains("public.t", "UTF-8");
      assertThat(cluster.command("status").run().stdout()).contains("public.t", "(id)=(7)");
      primary.execute("UPDATE t SET v = 'fixed' WHERE id = 7");
      cluster.report("resync", "--name", "r", "--tables", "t");
      assertThat(Contents.of(primary, replica).tables("t").awaitEqual()).isEqualTo(9);
      primary.execute("DELETE FROM t WHERE id > 1");
      progress.await("r");
    }
    assertThat(replica.query("SELECT v FROM t")).containsExactly("é");
    publisher.checkAlive();
  }
}
