package dev.pgwarren.e2e.others;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.cases.Progress;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.TlsFiles;
import dev.pgwarren.sandbox.other.AnyDb;
import dev.pgwarren.sandbox.other.MariaDbServer;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What does not fit a SQLite or MariaDB replica is named, with the way out. */
class OtherSlipsIT {
  @RegisterExtension final Rig rig = new Rig();

  private final Db primary = rig.primary();
  private final Cluster cluster = new Cluster(rig, primary);

  @Test
  void checkNamesWhatMariaDbCannotTakeAndARuleMapsAValueOverTls() {
    TlsFiles tls = TlsFiles.generate("IP:127.0.0.1");
    MariaDbServer server = rig.own(new MariaDbServer(tls, "--max-allowed-packet=1M"));
    AnyDb db = server.createDatabase();
    server
        .admin()
        .execute("ALTER USER warren REQUIRE SSL", "REVOKE INDEX ON replica_1.* FROM warren");
    db.execute("CREATE TABLE old (id int) ENGINE = MyISAM");
    primary.execute(
        """
        CREATE SCHEMA crm; CREATE TABLE crm.t (id int); CREATE TABLE crm_t (id int); CREATE TABLE old (id int);
        CREATE TABLE crm.%s (id int); CREATE TABLE cased ("a" int, "A" int);
        CREATE TABLE wide (a varchar(255), b varchar(255), c varchar(255), d varchar(255), PRIMARY KEY (a, b, c, d));
        CREATE TABLE lease (id int PRIMARY KEY, ends timestamptz, note text);
        INSERT INTO lease VALUES (1, 'infinity'), (2, '2030-01-01 01:00+01')
        """
            .formatted("n".repeat(63)));
    String url = db.url() + "?sslrootcert=" + tls.authority();

    assertThat(cluster.command("check", "--tables", "*.*", "--replica", url).run().stdout())
        .contains(
            "would both be crm_t",
            "longer than 64 characters",
            "its key is wider",
            "the columns a and A")
        .contains("into rule", "not an InnoDB table", "GRANT INDEX ON");
    assertThat(cluster.applier("r", db.url() + "?sslmode=disable").run().stderr())
        .contains("cannot log in")
        .doesNotContain(PostgresServer.PASSWORD);
    assertThat(
            rig.pgwarren(
                    "check",
                    "--replica",
                    db.url() + "?sslrootcert=" + TlsFiles.generate("IP:127.0.0.1").authority())
                .run()
                .exitCode())
        .isOne();

    cluster.publish();
    Path rule =
        rig.file(
            "r.yaml",
            "replicas: {r: {tables: [lease], rules: {lease: {set: {ends: \"nullif(ends, 'infinity')\"}}}}}");
    Cluster.streaming(cluster.applier("r", url, "-c", rule.toString()));
    assertThat(db.queryByClient("SELECT ends FROM lease ORDER BY id"))
        .containsExactly("NULL", "2030-01-01 00:00:00.000000");
    primary.execute("UPDATE lease SET note = repeat('x', 900000 * id)");
    rig.own(new Progress(primary)).awaitStop("r", "key (id)=(2) is rejected: it is larger than");
    cluster.report("skip", "--name", "r", "--yes");
    assertThat(db.query("SELECT length(note) FROM lease ORDER BY id"))
        .containsExactly("900000", "NULL");
  }

  @Test
  void aClashInTheStreamIsSettledByARuleAndSqliteReadersNeverBlock() throws SQLException {
    AnyDb db = AnyDb.sqlite();
    primary.execute("CREATE TABLE crm_t (id int); CREATE SCHEMA crm");
    cluster.publisher("*.*", "--objects", "all").start();
    assertThat(cluster.applier("r", db.url(), "--read-only").run().stderr())
        .contains("--read-only does not apply to SQLite");
    assertThat(cluster.command("promote", "--name", "r", "--replica", db.url()).run().stderr())
        .contains("promote does not apply to SQLite");
    Child applier = Cluster.streaming(cluster.applier("r", db.url()));
    assertThat(applier.log()).contains("objects: all does not apply to SQLite");

    try (Connection reader = db.connect()) {
      reader.setAutoCommit(false);
      assertThat(Db.rows(reader, "SELECT * FROM crm_t")).isEmpty();
      primary.execute("ALTER TABLE crm_t ADD n int; INSERT INTO crm_t VALUES (1, 1)");
      cluster.await("r");
      assertThat(Db.rows(reader, "SELECT * FROM crm_t")).isEmpty();
    }
    primary.execute("CREATE TABLE crm.t AS SELECT 2 AS id");
    assertThat(applier.awaitExit().stderr()).contains("it and public.crm_t would both be crm_t");

    Path rule = rig.file("r.yaml", "replicas: {r: {rules: {crm.t: {into: contacts}}}}");
    Cluster.streaming(cluster.applier("r", db.url(), "-c", rule.toString()));
    assertThat(db.query("SELECT id FROM crm_t UNION ALL SELECT id FROM contacts"))
        .containsExactly("1", "2");
  }
}
