package dev.pgwarren.e2e.connect;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.LocalPostgres;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import dev.pgwarren.sandbox.postgres.Role;
import java.io.IOException;
import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.sql.SQLException;
import java.util.Map;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** On the socket, the role "typist" gives a password, and every other logs in as a peer. */
class UnixSocketIT {
  @RegisterExtension static final Rig RIG = new Rig();

  private static Path sockets;
  private static LocalPostgres server;
  private static Role me;

  @BeforeAll
  static void startServer() {
    sockets = Folders.create("sockets");
    Folders.giveToServer(sockets);
    server =
        RIG.own(
            PostgresServer.builder()
                .set("unix_socket_directories", sockets.toString())
                .hba("local all typist scram-sha-256")
                .hba("local all all peer")
                .start());
    me = server.createRole(System.getProperty("user.name"));
    server.createRole("typist");
  }

  @Test
  void peersReplicateThroughSocketsAndOutlastARestart() {
    Db primary = server.createDatabase("shop", me);
    Db replica = server.createDatabase("copy", me);
    primary.execute(
        "CREATE TABLE t (id int PRIMARY KEY, v text); INSERT INTO t VALUES (1, repeat('x', 2000000))");
    String stream = Shared.uniqueName("socket");
    Child publisher =
        RIG.pgwarren("publish", "--primary", "dbname=shop", "--tables", "t")
            .args("--broker", RIG.broker().url(), "--stream", stream)
            .env("PGHOST", sockets.toString())
            .env("PGPORT", "" + server.port())
            .start();
    String url =
        "postgres://%s:%d/copy"
            .formatted(
                URLEncoder.encode(sockets.toString(), StandardCharsets.UTF_8), server.port());
    Child applier =
        Cluster.streaming(
            RIG.pgwarren("apply", "--replica", url, "--name", "r")
                .args("--broker", RIG.broker().url(), "--stream", stream));
    assertThat(
            primary.query(
                "SELECT DISTINCT client_port FROM pg_stat_activity WHERE application_name LIKE 'pgwarren%' AND usename = user"))
        .containsExactly("-1");

    server.restart();
    primary.execute("INSERT INTO t VALUES (2, 'after')");
    assertThat(Contents.of(primary, replica).awaitEqual()).isEqualTo(2);
    assertThat(publisher.terminate()).isZero();
    assertThat(applier.terminate()).isZero();
  }

  @Test
  void requirepeerNamesTheServersUser() throws SQLException, IOException {
    assertThat(open("requirepeer=" + Files.getOwner(sockets).getName()).text("SELECT user"))
        .isEqualTo(me.name());
    assertThat(
            RIG.pgwarren("status", "--primary", pairs(""))
                .env("PGREQUIREPEER", "daemon")
                .run()
                .stderr())
        .contains("does not run as daemon", "login_refused");
    assertThatThrownBy(() -> open("requirepeer=no-such-user")).hasMessageContaining("has no user");
  }

  @Test
  void thePasswordFileNamesASocketByItsFolder() throws SQLException, IOException {
    Path file = RIG.file("pgpass", sockets + ":*:*:typist:" + PostgresServer.PASSWORD);
    Files.setPosixFilePermissions(file, PosixFilePermissions.fromString("rw-------"));
    assertThat(open("user=typist sslmode=require passfile=" + file).text("SELECT user"))
        .isEqualTo("typist");
  }

  @Test
  void refusalsSayWhatToChange() {
    assertThatThrownBy(() -> open("user=postgres2")).hasMessageContaining("pg_ident.conf");
    assertThatThrownBy(() -> open("require_auth=scram-sha-256"))
        .hasMessageContaining("other than scram-sha-256");
    assertThatThrownBy(() -> open("port=1"))
        .isInstanceOf(SQLException.class)
        .hasMessageContaining("cannot reach primary at " + sockets + "/.s.PGSQL.1 (No such file");
  }

  private static String pairs(String more) {
    return "host=%s port=%d dbname=postgres %s".formatted(sockets, server.port(), more);
  }

  private static Session open(String more) throws SQLException {
    return RIG.own(
        Database.parse("primary", pairs(more), Map.of("HOME", sockets.toString())).open("test"));
  }
}
