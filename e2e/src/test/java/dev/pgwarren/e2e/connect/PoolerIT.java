package dev.pgwarren.e2e.connect;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PgBouncer;
import dev.pgwarren.sandbox.postgres.Role;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PoolerIT {
  @RegisterExtension final Rig rig = new Rig();

  @ParameterizedTest
  @ValueSource(strings = {"transaction", "statement"})
  void anIdleSharedPoolIsRefusedAndLeftAsItWas(String mode) {
    Db pooled = pool(mode);
    assertRefused(pooled);
    assertThat(pooled.value("SHOW search_path")).contains("public");
  }

  @Test
  void aPoolThatTakesTurnsIsRefused() throws SQLException {
    Db pooled = pool("transaction", "server_round_robin = 1");
    try (Connection holder = pooled.connect()) {
      Session first = new Session(holder);
      first.transaction(
          () ->
              assertThat(first.text("SELECT pg_backend_pid()"))
                  .isNotEqualTo(pooled.value("SELECT pg_backend_pid()")));
    }
    assertRefused(pooled);
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 10})
  void aSessionPoolWorks(int size) throws SQLException {
    Session session = open(pool("session", "max_db_connections = " + size));
    assertThat(session.text("SHOW search_path")).isEqualTo("pg_catalog");
  }

  @Test
  void aWrongPasswordAtThePoolerIsNotRetried() {
    Db pooled = pool("session");
    assertThatThrownBy(() -> open(pooled.as(new Role(pooled.role().name(), "wrong"))))
        .isInstanceOf(Failure.class)
        .hasMessageContaining("password");
  }

  private void assertRefused(Db pooled) {
    assertThatThrownBy(() -> open(pooled))
        .isInstanceOf(Failure.class)
        .hasMessageContaining("pool_mode = session");
  }

  private Db pool(String mode, String... lines) {
    return rig.own(PgBouncer.start(rig.primary(), mode, lines)).db();
  }

  private Session open(Db db) throws SQLException {
    return rig.own(Database.parse("primary", db.url(), Map.of()).open("test"));
  }
}
