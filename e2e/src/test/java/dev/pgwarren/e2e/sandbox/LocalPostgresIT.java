package dev.pgwarren.e2e.sandbox;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.sandbox.host.TlsFiles;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.LocalPostgres;
import dev.pgwarren.sandbox.postgres.PgBouncer;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import dev.pgwarren.sandbox.postgres.Role;
import java.nio.file.Path;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class LocalPostgresIT {
  private static final LocalPostgres SERVER = PostgresServer.builder().start();

  @AfterAll
  static void stop() {
    SERVER.close();
  }

  @ParameterizedTest
  @CsvSource({"V13, 13", "V18, 18"})
  void runsTheChosenVersion(Binaries binaries, String major) {
    try (LocalPostgres server = PostgresServer.builder().binaries(binaries).start()) {
      assertThat(server.admin().value("SHOW server_version")).startsWith(major + ".");
    }
  }

  @Test
  void plainRoleOwnsItsDatabaseAndNeedsItsPassword() {
    Db db = SERVER.createDatabase("odd name", SERVER.createRole("Clerk"), "LATIN1");
    db.execute("CREATE EXTENSION hstore");
    assertThat(db.value("SELECT current_setting('is_superuser'), getdatabaseencoding()"))
        .isEqualTo("off|LATIN1");
    assertThatThrownBy(() -> db.as(new Role("Clerk", "wrong")).value("SELECT 1"))
        .hasMessageContaining("password authentication failed");
  }

  @Test
  void crashKeepsCommitsAndRestoreRewindsThem() {
    Db db = SERVER.createDatabase("rewound");
    db.execute("CREATE TABLE t AS SELECT 1 n");
    Path backup = SERVER.backup();
    db.execute("INSERT INTO t VALUES (2)");
    SERVER.crash();
    SERVER.restart();
    assertThat(SERVER.process().log()).contains("automatic recovery in progress");
    assertThat(db.query("TABLE t")).containsExactly("1", "2");
    SERVER.restore(backup);
    assertThat(db.query("TABLE t")).containsExactly("1");
  }

  @Test
  void servesTlsAndObeysHbaLines() {
    TlsFiles files = TlsFiles.generate("IP:127.0.0.1");
    try (LocalPostgres server =
        PostgresServer.builder().tls(files).hba("host all barred all reject").start()) {
      assertThat(server.admin().value("SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()"))
          .isEqualTo("t");
      Db barred = server.admin().as(server.createRole("barred"));
      assertThatThrownBy(() -> barred.value("SELECT 1")).hasMessageContaining("rejects");
    }
  }

  @Test
  void poolerSharesOneSessionBetweenClients() {
    try (PgBouncer pooler = PgBouncer.start(SERVER.admin(), "transaction")) {
      String backend = "SELECT pg_backend_pid()";
      assertThat(pooler.db().value(backend)).isEqualTo(pooler.db().value(backend));
    }
  }
}
