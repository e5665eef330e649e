package dev.pgwarren.bench.workload;

import dev.pgwarren.bench.contender.Contender;
import dev.pgwarren.bench.report.Metric;
import dev.pgwarren.sandbox.host.SandboxException;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.SQLException;
import java.util.List;

/** Backlogs that are written while the replicator is frozen. A fifth of each warms it up. */
final class Drains {
  private static final String STATEMENT_TRIGGERS =
      "SELECT count(tgnewtable) FROM pg_trigger WHERE tgrelid::regclass::text LIKE 'pgbench%'";

  private Drains() {}

  static void pgbench(Trial trial, int times) throws SQLException {
    int transactions = 4 * trial.scaled(12_500 * times);
    String work = "%,d pgbench transactions".formatted(transactions);
    Metric rate = Metric.of("Drain " + work, "changes/s").against(Contender.BUILTIN);
    Metric cost = Metric.of("Write " + work, "s").against(Contender.LONDISTE);
    try (Pipeline pipeline = new Pipeline(trial, Tables.PGBENCH, 1)) {
      Db primary = pipeline.primary();
      startPgbench(trial, pipeline);
      pipeline.drain(() -> Tables.loopPgbench(primary, trial.scaled(10_000)));
      while (trial.nextRound()) {
        Pipeline.Drain drain = pipeline.drain(() -> Tables.loopPgbench(primary, transactions));
        pipeline.compare();
        trial.recordReplica(
            times == 1 ? rate.atLeast(2).withWal(1.2) : rate,
            4.0 * transactions / drain.draining());
        trial.record(times == 1 ? cost.atMost(1) : cost, drain.writing());
      }
      trial.recordMemory(pipeline, work);
    }
  }

  /** Fills pgbench's tables and the replica, and leaves the triggers as steady traffic has them. */
  static void startPgbench(Trial trial, Pipeline pipeline) throws SQLException {
    Db primary = pipeline.primary();
    Tables.loadPgbench(primary, trial.scaled(10));
    pipeline.startAndFill();
    // A frozen publisher cannot move the tables to row triggers.
    boolean triggers = trial.contender() != Contender.WAL;
    for (int tries = 0; triggers && primary.number(STATEMENT_TRIGGERS) > 0; tries++) {
      if (tries == 50) {
        throw new SandboxException("pgbench's tables got no row triggers");
      }
      Tables.runPgbench(primary, 1_000);
      pipeline.catchUp();
    }
  }

  static void bulk(Trial trial) throws SQLException {
    int rows = trial.scaled(500_000);
    try (Pipeline pipeline = new Pipeline(trial, Tables.ITEMS, 1)) {
      Db primary = pipeline.primary();
      pipeline.startAndFill();
      pipeline.drain(() -> primary.execute(Tables.insertItems(rows / 5)));
      pipeline.drain(() -> primary.execute(Tables.UPDATE_ITEMS));
      while (trial.nextRound()) {
        primary.execute("TRUNCATE items");
        statement(trial, pipeline, Tables.insertItems(rows), rows);
        statement(trial, pipeline, Tables.UPDATE_ITEMS, rows);
      }
      trial.recordMemory(pipeline, "statements of %,d rows".formatted(rows));
    }
  }

  /** The first drain after a start, with no warming up, against the third. */
  static void cold(Trial trial) throws SQLException {
    int rows = trial.scaled(500_000);
    String insert = Tables.insertItems(rows);
    while (trial.nextRound()) {
      try (Pipeline pipeline = new Pipeline(trial, Tables.ITEMS, 1)) {
        pipeline.startAndFill();
        double[] seconds = new double[3];
        for (int i = 0; i < seconds.length; i++) {
          pipeline.primary().execute("TRUNCATE items");
          seconds[i] = pipeline.drain(() -> pipeline.primary().execute(insert)).draining();
        }
        pipeline.compare();
        trial.recordReplica(
            Metric.of("The first drain of " + work(insert, rows), "x a warm one").atLeast(0.75),
            seconds[2] / seconds[0]);
      }
    }
  }

  /** The same statements with nothing frozen, from their start until the replica shows them. */
  static void visible(Trial trial) throws SQLException {
    int rows = trial.scaled(500_000);
    try (Pipeline pipeline = new Pipeline(trial, Tables.ITEMS, 1)) {
      pipeline.startAndFill();
      pipeline.writeToVisible(Tables.insertItems(rows / 5));
      pipeline.writeToVisible(Tables.UPDATE_ITEMS);
      while (trial.nextRound()) {
        pipeline.primary().execute("TRUNCATE items");
        for (String sql : List.of(Tables.insertItems(rows), Tables.UPDATE_ITEMS)) {
          double seconds = pipeline.writeToVisible(sql);
          pipeline.compare();
          trial.recordReplica(
              Metric.of("Start to visible, " + work(sql, rows), "s")
                  .against(Contender.BUILTIN)
                  .atMost(1),
              seconds);
        }
      }
    }
  }

  /** Ten times the rows and the deletes should take about ten times as long, not a hundred. */
  static void keyless(Trial trial) throws SQLException {
    String schema =
        Tables.ITEMS.replace(" PRIMARY KEY", "") + "ALTER TABLE items REPLICA IDENTITY FULL;";
    for (int rows : List.of(trial.scaled(100_000), trial.scaled(1_000_000))) {
      String work = "Drain a DELETE of a tenth of %,d keyless rows".formatted(rows);
      while (trial.nextRound()) {
        try (Pipeline pipeline = new Pipeline(trial, schema, 1)) {
          Db primary = pipeline.primary();
          primary.execute(Tables.insertItems(rows));
          pipeline.startAndFill();
          pipeline.drain(() -> primary.execute("DELETE FROM items WHERE id % 50 = 1"));
          Pipeline.Drain drain =
              pipeline.drain(() -> primary.execute("DELETE FROM items WHERE id % 10 = 0"));
          pipeline.compare();
          trial.recordReplica(Metric.of(work, "s"), drain.draining());
        }
      }
    }
  }

  private static String work(String sql, int rows) {
    return "one %s of %,d rows".formatted(sql.substring(0, sql.indexOf(' ')), rows);
  }

  private static void statement(Trial trial, Pipeline pipeline, String sql, int rows)
      throws SQLException {
    String work = work(sql, rows);
    Pipeline.Drain drain = pipeline.drain(() -> pipeline.primary().execute(sql));
    pipeline.compare();
    trial.recordReplica(
        Metric.of("Drain " + work, "changes/s").against(Contender.BUILTIN).atLeast(2).withWal(1.2),
        rows / drain.draining());
    trial.record(Metric.of("Write " + work, "s").against(Contender.NONE), drain.writing());
  }
}
