package dev.pgwarren.e2e.relay;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The host refuses to give a WAL position. */
class NoWalPositionIT {
  @RegisterExtension final Rig rig = new Rig();

  @Test
  void writesSucceedAndTheirEventsArriveInOrder() {
    Db primary = rig.plainPrimary();
    primary
        .asSuperuser()
        .execute("REVOKE EXECUTE ON FUNCTION pg_current_wal_insert_lsn FROM PUBLIC");
    primary.execute("CREATE TABLE t (id serial PRIMARY KEY)");
    String file =
        """
        primary:
          url: %s
        routes:
          - {name: rows, table: public.t, console: true}
        """
            .formatted(primary.url());
    Child relay = rig.pgwarren("relay", "-c", rig.file("relay.yaml", file).toString()).start();
    relay.awaitLog("relay is ready");

    primary.execute(
        "INSERT INTO t SELECT FROM generate_series(1, 3)", "INSERT INTO t VALUES (lastval() + 10)");
    relay.await("relay the rows", Duration.ofMinutes(1), () -> relay.stdout().contains(":13}"));
    assertThat(relay.stdout()).containsSubsequence(":1}", ":2}", ":3}", ":13}");
  }
}
