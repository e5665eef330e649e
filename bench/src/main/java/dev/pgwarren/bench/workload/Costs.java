package dev.pgwarren.bench.workload;

import dev.pgwarren.bench.contender.Contender;
import dev.pgwarren.bench.report.Metric;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.host.SandboxException;
import dev.pgwarren.sandbox.postgres.Db;
import java.nio.file.Path;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/** What a running replicator costs the writers, the primary and the machine. */
final class Costs {
  private static final String TEN_OBJECTS =
      """
      CREATE TYPE e_%1$d AS ENUM ('a'); CREATE TABLE t_%1$d (id serial PRIMARY KEY, kind e_%1$d, note text);
      CREATE VIEW v_%1$d AS TABLE t_%1$d; CREATE POLICY p ON t_%1$d USING (id > 0);
      CREATE FUNCTION f_%1$d() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
      CREATE TRIGGER g BEFORE INSERT ON t_%1$d FOR EACH ROW EXECUTE FUNCTION f_%1$d();
      CREATE INDEX ON t_%1$d (note); GRANT SELECT ON v_%1$d TO PUBLIC
      """;
  private static final String MIGRATION =
      "DROP VIEW v_0; ALTER TABLE t_0 ADD added_%d int; CREATE VIEW v_0 AS TABLE t_0; GRANT SELECT ON v_0 TO PUBLIC";

  private Costs() {}

  /** Commits that share a slow flush, which anything that serializes them would ruin. */
  static void writers(Trial trial) throws SQLException {
    Metric rate =
        Metric.of("16 writers with a 2 ms flush", "commits/s").against(Contender.NONE).atLeast(0.7);
    Path script =
        Folders.write(
            Folders.create("script").resolve("insert.sql"),
            "INSERT INTO visits (client) VALUES (:client_id);\n");
    String schema = "CREATE TABLE visits (id bigserial PRIMARY KEY, client int);";
    try (Pipeline pipeline = new Pipeline(trial, schema, 1)) {
      pipeline.startAndFill();
      Command load =
          pipeline
              .primary()
              .client("pgbench", "-n", "-M", "prepared", "-c", "16", "-j", "2")
              .args("-T", "" + trial.scaled(6), "-f", script.toString())
              .env("PGOPTIONS", "-c commit_delay=2000 -c commit_siblings=0");
      load.output();
      while (trial.nextRound()) {
        double tps = Tables.figure(load.output(), Tables.RATE);
        pipeline.catchUp();
        pipeline.compare();
        trial.record(rate, tps);
      }
    }
  }

  static void idle(Trial trial) throws SQLException {
    try (Pipeline pipeline = new Pipeline(trial, Tables.ITEMS, 1)) {
      Db primary = pipeline.primary();
      pipeline.startAndFill();
      // Meanwhile Java compiles the idle loops, and autovacuum visits the new databases.
      idleCpu(pipeline, trial.scaled(180))
          .forEach(
              (job, share) ->
                  trial.record(
                      Metric.of("Idle CPU of the " + job + " after a start", "% of a core"),
                      share));
      while (trial.nextRound()) {
        String position = primary.value("SELECT pg_current_wal_insert_lsn()");
        int seconds = trial.scaled(30);
        idleCpu(pipeline, seconds)
            .forEach(
                (job, share) -> {
                  Metric metric = Metric.of("Idle CPU of the " + job, "% of a core");
                  trial.record(job.equals("broker") ? metric : metric.atMost(1), share);
                });
        double wal = primary.number("SELECT pg_current_wal_insert_lsn() - '" + position + "'");
        trial.record(Metric.of("Idle WAL on the primary", "bytes/s"), wal / seconds);
        pipeline.compare();
      }
      long woken = System.nanoTime();
      pipeline.catchUp();
      trial.recordReplica(
          Metric.of("Write to visible after idling", "ms"), 1000 * Trial.secondsSince(woken));
      pipeline.compare();
    }
  }

  /** A standby of 5,000 objects, at rest and under migrations. */
  static void objects(Trial trial) throws SQLException {
    try (Pipeline pipeline = new Pipeline(trial, "", 1)) {
      Db primary = pipeline.primary();
      for (int i = 0; i < trial.scaled(500); i++) {
        primary.execute(TEN_OBJECTS.formatted(i));
      }
      pipeline.allObjects();
      pipeline.startAndFill();
      for (int round = 0; round < 9 * trial.rounds(); round++) {
        double seconds = pipeline.writeToVisible(MIGRATION.formatted(round));
        pipeline.replicas().get(0).query("SELECT added_%d FROM v_0".formatted(round));
        trial.record(
            Metric.of("A migration among 5,000 objects, to visible", "s").atMost(2), seconds);
      }
      rest(trial.scaled(60));
      int seconds = trial.scaled(60);
      Map<ProcessHandle, Double> sessions = sessionCpu(primary);
      idleCpu(pipeline, seconds)
          .forEach(
              (job, share) ->
                  trial.record(
                      Metric.of("Idle CPU of the " + job + ", 5,000 objects", "% of a core"),
                      share));
      double used =
          sessionCpu(primary).entrySet().stream()
              .mapToDouble(
                  session -> session.getValue() - sessions.getOrDefault(session.getKey(), 0.0))
              .sum();
      trial.record(
          Metric.of("Idle CPU of the sessions on the primary, 5,000 objects", "% of a core"),
          100 * used / seconds);
      pipeline.compare();
    }
  }

  /** Each process's percentage of a core over the coming seconds. */
  private static Map<String, Double> idleCpu(Pipeline pipeline, int seconds) {
    Map<String, Double> cpu = new LinkedHashMap<>();
    pipeline.processes().forEach((job, process) -> cpu.put(job, Usage.cpuSeconds(process)));
    rest(seconds);
    cpu.replaceAll(
        (job, before) -> 100 * (Usage.cpuSeconds(pipeline.process(job)) - before) / seconds);
    return cpu;
  }

  /** The same paced load, with one replica and with eight. */
  static void replicas(Trial trial) throws SQLException {
    if (!trial.replicates()) {
      return;
    }
    int transactions = 4 * trial.scaled(1000);
    for (int count : List.of(1, 8)) {
      String work = "%,d live transactions, replicas: %d".formatted(transactions, count);
      try (Pipeline pipeline = new Pipeline(trial, Tables.PGBENCH, count)) {
        Db primary = pipeline.primary();
        Tables.loadPgbench(primary, 1);
        pipeline.startAndFill();
        Tables.runPgbench(primary, transactions / 2, "-R", "400");
        while (trial.nextRound()) {
          pipeline.catchUp();
          Map<ProcessHandle, Double> before = sessionCpu(primary);
          double publisher = Usage.cpuSeconds(pipeline.process("publisher"));
          Tables.runPgbench(primary, transactions, "-R", "400");
          pipeline.catchUp();
          Map<ProcessHandle, Double> used = sessionCpu(primary);
          used.replaceAll((session, cpu) -> cpu - before.getOrDefault(session, 0.0));
          publisher = Usage.cpuSeconds(pipeline.process("publisher")) - publisher;
          pipeline.compare();
          trial.record(
              Metric.of("CPU of the replicator's sessions on the primary, " + work, "s"),
              used.values().stream().mapToDouble(cpu -> cpu).sum());
          trial.record(Metric.of("CPU of the publisher, " + work, "s"), publisher);
        }
      }
    }
  }

  /** The sessions that are open between loads, other than the benchmark's own. */
  private static Map<ProcessHandle, Double> sessionCpu(Db primary) {
    Map<ProcessHandle, Double> cpu = new HashMap<>();
    for (String pid :
        primary.query(
            """
            SELECT pid FROM pg_stat_activity
            WHERE datname = current_database() AND backend_type IN ('client backend', 'walsender')
              AND application_name NOT IN ('pgbench', current_setting('application_name'))
            """)) {
      ProcessHandle.of(Long.parseLong(pid))
          .ifPresent(session -> cpu.put(session, Usage.cpuSeconds(session)));
    }
    return cpu;
  }

  private static void rest(int seconds) {
    try {
      TimeUnit.SECONDS.sleep(seconds);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new SandboxException("interrupted");
    }
  }
}
