package dev.pgwarren.bench.workload;

import dev.pgwarren.bench.contender.Distance;
import dev.pgwarren.bench.report.Metric;
import dev.pgwarren.sandbox.host.SandboxException;
import dev.pgwarren.sandbox.host.Wait;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.LocalPostgres;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;

/**
 * What the background comparison costs while it has work all the time. The same writes run with it
 * turned off, with one replica that verifies, and with three.
 */
final class Verifying {
  private static final String SCHEMA =
      Tables.ITEMS + "CREATE TABLE stock (LIKE items INCLUDING ALL);";
  private static final String ROWS_READ =
      "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_user_tables WHERE relname = 'stock'";

  /** {@code millis} are the delays from commit to visible, in order. */
  private record Run(double percentOfCore, double rowsRead, List<Double> millis) {}

  private Verifying() {}

  static void measure(Trial trial) throws SQLException {
    while (trial.nextRound()) {
      Run without = run(trial, "0", 1);
      trial.record(
          Metric.of("CPU of the primary, not verifying", "% of a core"), without.percentOfCore());
      for (int replicas : List.of(1, 3)) {
        Run with = run(trial, "1s", replicas);
        trial.record(
            Metric.of(
                    "CPU that verifying adds on the primary, replicas: " + replicas, "% of a core")
                .atMost(6),
            with.percentOfCore() - without.percentOfCore());
        trial.record(
            Metric.of("Rows read for verifying, replicas: " + replicas, "rows/s"), with.rowsRead());
        for (int percent : replicas == 1 ? List.of(50, 99) : List.<Integer>of()) {
          double before = Latency.percentile(without.millis(), percent);
          trial.record(Metric.of("Commit to visible, not verifying, p" + percent, "ms"), before);
          trial.record(
              Metric.of("Commit to visible, verifying against not, p" + percent, "times"),
              Latency.percentile(with.millis(), percent) / before);
        }
      }
    }
  }

  private static Run run(Trial trial, String every, int replicas) throws SQLException {
    Distance flags = new Distance(Duration.ZERO, List.of("--verify-every", every));
    try (Pipeline pipeline = new Pipeline(trial, SCHEMA, replicas, flags)) {
      Db primary = pipeline.primary();
      int rows = trial.scaled(300_000);
      primary.execute(Tables.insertItems(rows).replace("items", "stock"));
      pipeline.start("(SELECT count(*) FROM stock) = " + rows);
      if (!every.equals("0")
          && !Wait.until(Duration.ofMinutes(1), () -> hasVerified(pipeline.replicas().get(0)))) {
        throw new SandboxException("the replica does not verify");
      }
      try (Connection writer = primary.connect();
          Connection reader = pipeline.replicas().get(0).connect()) {
        LocalPostgres server = trial.stage().primary(trial.contender());
        Latency latency = new Latency(writer, reader);
        latency.sample(pipeline, trial.scaled(500), Latency.PERIOD_NANOS / 3);
        long read = primary.number(ROWS_READ);
        double cpu = Usage.familySeconds(server);
        long began = System.nanoTime();
        List<Double> millis = latency.sample(pipeline, trial.scaled(750), Latency.PERIOD_NANOS);
        double seconds = Trial.secondsSince(began);
        return new Run(
            100 * (Usage.familySeconds(server) - cpu) / seconds,
            (double) (primary.number(ROWS_READ) - read) / seconds,
            millis);
      }
    }
  }

  private static boolean hasVerified(Db replica) {
    return replica.number("SELECT count(*) FROM pgwarren.replica_check") > 0;
  }
}
