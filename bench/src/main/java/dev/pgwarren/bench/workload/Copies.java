package dev.pgwarren.bench.workload;

import dev.pgwarren.bench.contender.Contender;
import dev.pgwarren.bench.report.Metric;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.postgres.Db;
import java.nio.file.Path;
import java.sql.SQLException;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** From nothing running to a live replica. The clock includes starting the processes. */
final class Copies {
  private Copies() {}

  static void rows(Trial trial, int times) throws SQLException {
    int rows = trial.scaled(1_000_000 * times);
    Metric time =
        Metric.of("Start and copy %,d rows".formatted(rows), "s").against(Contender.BUILTIN);
    for (int round = 0; round < trial.rounds(); round++) {
      try (Pipeline pipeline = new Pipeline(trial, Tables.ITEMS, 1)) {
        pipeline.primary().execute(Tables.insertItems(rows));
        double seconds = pipeline.start("(SELECT max(id) FROM items) = " + rows);
        pipeline.compare();
        trial.recordReplica(times == 1 ? time.atMost(1.5) : time, seconds);
        trial.recordMemory(pipeline, "a copy of %,d rows".formatted(rows));
      }
    }
  }

  /** The same transactions, spread over few tables and over many. */
  static void tables(Trial trial) throws SQLException {
    for (int count : List.of(trial.scaled(100), trial.scaled(1000))) {
      for (int round = 0; round < trial.rounds(); round++) {
        tables(trial, count);
      }
    }
  }

  private static void tables(Trial trial, int count) throws SQLException {
    String schema =
        each(count, "CREATE TABLE t%d (id int PRIMARY KEY, n int);").collect(Collectors.joining());
    int perClient = trial.scaled(5000);
    Path script =
        Folders.write(
            Folders.create("script").resolve("spread.sql"),
            """
            \\set table random(1, %d)
            \\set id random(1, 100)
            UPDATE t:table SET n = n + 1 WHERE id = :id;
            """
                .formatted(count));
    try (Pipeline pipeline = new Pipeline(trial, schema, 1)) {
      Db primary = pipeline.primary();
      primary.execute(
          each(count, "INSERT INTO t%d SELECT generate_series(1, 100), 0").toArray(String[]::new));
      double seconds =
          pipeline.start(each(count, "(SELECT max(id) FROM t%d) = 100").toArray(String[]::new));
      pipeline.compare();
      Runnable backlog =
          primary.client("pgbench", "-n", "-c", "4", "-t", "" + perClient, "-f", "" + script)
              ::output;
      pipeline.drain(backlog);
      Pipeline.Drain drain = pipeline.drain(backlog);
      pipeline.compare();
      trial.recordReplica(
          Metric.of("Start and copy %,d tables of 100 rows".formatted(count), "s"), seconds);
      trial.recordReplica(
          Metric.of(
              "Drain %,d updates over %,d tables".formatted(4 * perClient, count), "changes/s"),
          4 * perClient / drain.draining());
      trial.recordMemory(pipeline, "%,d tables".formatted(count));
    }
  }

  private static Stream<String> each(int count, String template) {
    return IntStream.rangeClosed(1, count).mapToObj(template::formatted);
  }
}
