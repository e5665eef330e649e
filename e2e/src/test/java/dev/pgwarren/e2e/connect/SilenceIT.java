package dev.pgwarren.e2e.connect;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.proxy.TcpProxy;
import java.sql.SQLException;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

@Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class SilenceIT {
  private static final String SILENCE = "pgwarren.silence-ms";

  @RegisterExtension final Rig rig = new Rig();

  private final Db db = rig.plainPrimary();
  private final TcpProxy proxy = rig.own(TcpProxy.to(db.host(), db.port()));
  private Database database;
  private Session session;

  @BeforeEach
  void connectAndHoldALock() throws SQLException {
    System.setProperty(SILENCE, "600");
    database = Database.parse("primary", db.via(proxy.port()).url(), Map.of());
    System.clearProperty(SILENCE);
    session = rig.own(database.open("test"));
    session.execute("SELECT pg_advisory_lock(1)");
  }

  @Test
  void aStrandedReadIsCutAndItsLockFreed() {
    proxy.strand();
    assertThatThrownBy(() -> session.execute("SELECT 1")).matches(Faults::isTransient);
    await().until(this::lockIsFree);
  }

  @Test
  void aStrandedWriteIsCut() {
    proxy.strand();
    assertThatThrownBy(() -> session.number("SELECT length(?)", "x".repeat(30_000_000)))
        .matches(Faults::isTransient);
  }

  @Test
  void anUnreachableServerIsCutAndTheLockFreedAtTheNextLogin() throws SQLException {
    proxy.strand();
    proxy.silence();
    assertThatThrownBy(() -> session.execute("SELECT 1")).matches(Faults::isTransient);
    proxy.resume();
    assertThat(lockIsFree()).isFalse();
    rig.own(database.open("test"));
    await().until(this::lockIsFree);
  }

  @Test
  void longStatementsAndDeliberateWaitsAreLeftAlone() throws SQLException {
    session.execute("SELECT pg_sleep(1.5)");
    assertThat(session.pg().getNotifications(1500)).isNullOrEmpty();
    db.asSuperuser().execute("ALTER ROLE " + db.role().name() + " CONNECTION LIMIT 1");
    assertThat(session.number("SELECT 7 FROM pg_sleep(1.5)")).isEqualTo(7);
  }

  @Test
  void aRoleThatSwitchesAtLoginIsWatchedToo() throws SQLException {
    String login = db.role().name();
    db.asSuperuser()
        .execute(
            "CREATE ROLE %1$s_group ROLE %1$s; ALTER ROLE %1$s SET role = %1$s_group"
                .formatted(login));
    Session switched = rig.own(database.open("test"));
    assertThat(switched.text("SELECT current_user FROM pg_sleep(1.5)")).isEqualTo(login + "_group");
  }

  private boolean lockIsFree() {
    return db.number("SELECT pg_try_advisory_xact_lock(1)::int") == 1;
  }
}
