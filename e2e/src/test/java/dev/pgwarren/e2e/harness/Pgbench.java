package dev.pgwarren.e2e.harness;

import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.time.Duration;

/** The installed pgbench, on one database. A test is skipped where there is none. */
public record Pgbench(Rig rig, Db db) {
  private static final Duration PATIENCE = Duration.ofMinutes(10);

  public Pgbench initialize(int scale) {
    rig.start(db.client("pgbench", "-i", "-q", "-s", Integer.toString(scale)))
        .awaitSuccess(PATIENCE);
    return this;
  }

  /** Runs this many transactions on each client, all of which must succeed. */
  public void run(int clients, int transactions) {
    rig.start(db.client("pgbench", "-n", "-c", "" + clients, "-t", "" + transactions))
        .awaitSuccess(PATIENCE);
  }

  /** Starts a load that runs until it is stopped. Pass, say, {@code "-R", "200"} to pace it. */
  public Child start(int clients, String... options) {
    return rig.start(db.client("pgbench", "-n", "-c", "" + clients, "-T", "86400").args(options));
  }

  /**
   * Ends a load, and fails if any of its transactions failed. SIGALRM is how pgbench learns that
   * its time is up, so it finishes the transactions in hand and reports as usual.
   */
  public void stop(Child load) {
    load.await("connect", PATIENCE, () -> db.number(SESSIONS) > 0);
    load.signal("ALRM");
    load.awaitSuccess(PATIENCE);
  }

  /** Whether the account, teller and branch balances have one sum, in one snapshot. */
  public static boolean balancesAgree(Db db) {
    return db.value(
            """
            SELECT a = t AND t = b
            FROM (SELECT sum(abalance) FROM pgbench_accounts) accounts (a),
                 (SELECT sum(tbalance) FROM pgbench_tellers) tellers (t),
                 (SELECT sum(bbalance) FROM pgbench_branches) branches (b)
            """)
        .equals("t");
  }

  private static final String SESSIONS =
      """
      SELECT count(*) FROM pg_stat_activity
      WHERE datname = current_database() AND application_name = 'pgbench'
        AND query ~* '^(BEGIN|UPDATE|INSERT|DELETE|END|COMMIT)'
      """;
}
