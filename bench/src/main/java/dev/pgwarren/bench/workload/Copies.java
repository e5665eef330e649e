package dev.pgwarren.bench.workload;

import dev.pgwarren.bench.contender.Contender;
import dev.pgwarren.bench.contender.Distance;
import dev.pgwarren.bench.report.Metric;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.postgres.Db;
import java.nio.file.Path;
import java.sql.SQLException;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** From nothing running to a live replica. The clock includes starting the processes. */
final class Copies {
  private Copies() {}

  /** So many millions of rows, spread over so many tables. */
  static void rows(Trial trial, int millions, int tables) throws SQLException {
    int rows = trial.scaled(1_000_000 * millions);
    String what = "%,d rows".formatted(rows) + (tables == 1 ? "" : " in " + tables + " tables");
    Metric time =
        Metric.of("Start and copy " + what, "s")
            .against(Contender.BUILTIN)
            .atMost(millions == 1 ? 1.3 : 0.9);
    boolean prepared = millions == 1 && trial.contender() != Contender.PGCOPYDB;
    try (Source source = new Source(trial, rows, tables)) {
      while (trial.nextRound()) {
        double empty;
        try (Pipeline pipeline = source.pipeline(Distance.NONE)) {
          empty = source.copy(pipeline);
          trial.recordReplica(time, empty);
          trial.recordMemory(pipeline, "a copy of " + what);
        }
        if (prepared) {
          try (Pipeline pipeline = source.pipeline(Distance.NONE)) {
            pipeline.makeTables();
            double seconds = source.copy(pipeline);
            String label = time.label() + " into tables with keys";
            trial.recordReplica(Metric.of(label, "s").against(Contender.BUILTIN), seconds);
            trial.recordReplica(
                Metric.of(label, "x into an empty database").atMost(1.15), seconds / empty);
          }
        }
      }
    }
  }

  static void smallTables(Trial trial) throws SQLException {
    int count = trial.scaled(1000);
    Metric time =
        Metric.of("Start and copy %,d small tables".formatted(count), "s")
            .against(Contender.BUILTIN)
            .atMost(0.5);
    while (trial.nextRound()) {
      try (Pipeline pipeline = new Pipeline(trial, small(count), 1)) {
        trial.recordReplica(time, copySmall(pipeline, count));
      }
    }
  }

  /** Where waiting dominates: the applier is 20 ms from the broker, in each direction. */
  static void distant(Trial trial) throws SQLException {
    int tables = 100;
    int rows = tables * trial.scaled(10_000);
    Map<String, List<String>> variants = new LinkedHashMap<>();
    variants.put("", List.of());
    if (trial.contender() == Contender.PGWARREN) {
      variants.put(", one worker", List.of("--copy-workers", "1"));
      variants.put(", compressed", List.of("--compress"));
    }
    try (Source source = new Source(trial, rows, tables)) {
      for (Map.Entry<String, List<String>> variant : variants.entrySet()) {
        String label = "Start and copy %,d rows in %d tables, 20 ms from the broker%s";
        Metric time = Metric.of(label.formatted(rows, tables, variant.getKey()), "s");
        Distance distance = new Distance(Duration.ofMillis(20), variant.getValue());
        while (trial.nextRound()) {
          try (Pipeline pipeline = source.pipeline(distance)) {
            trial.recordReplica(time, source.copy(pipeline));
          }
        }
      }
    }
  }

  /** Rows that are written once, in a database of which each round's primary is a copy. */
  private static final class Source implements AutoCloseable {
    private static final String NAME = "source";

    private final Trial trial;
    private final int rowsEach;
    private final int tables;
    private final String schema;

    Source(Trial trial, int rows, int tables) {
      this.trial = trial;
      this.tables = tables;
      rowsEach = rows / tables;
      schema = each(tables, Tables.ITEMS.replace("items", "items%d")).collect(Collectors.joining());
      Db db = trial.stage().primary(trial.contender()).createDatabase(NAME);
      db.execute(schema);
      for (int table = 1; table <= tables; table++) {
        db.execute(Tables.insert("items" + table, 1, rowsEach));
      }
      db.execute("VACUUM");
    }

    Pipeline pipeline(Distance distance) throws SQLException {
      return new Pipeline(trial, schema, NAME, 1, distance);
    }

    double copy(Pipeline pipeline) throws SQLException {
      double seconds =
          pipeline.start(
              each(tables, "(SELECT max(id) FROM items%d) = " + rowsEach).toArray(String[]::new));
      pipeline.compare();
      return seconds;
    }

    @Override
    public void close() {
      trial.stage().primary(trial.contender()).dropDatabase(NAME);
    }
  }

  private static String small(int count) {
    return each(count, "CREATE TABLE t%d (id int PRIMARY KEY, n int);")
        .collect(Collectors.joining());
  }

  private static double copySmall(Pipeline pipeline, int count) throws SQLException {
    pipeline
        .primary()
        .execute(
            each(count, "INSERT INTO t%d SELECT generate_series(1, 100), 0")
                .toArray(String[]::new));
    double seconds =
        pipeline.start(each(count, "(SELECT max(id) FROM t%d) = 100").toArray(String[]::new));
    pipeline.compare();
    return seconds;
  }

  /** The same transactions, spread over few tables and over many. */
  static void tables(Trial trial) throws SQLException {
    for (int count : List.of(trial.scaled(100), trial.scaled(1000))) {
      while (trial.nextRound()) {
        tables(trial, count);
      }
    }
  }

  private static void tables(Trial trial, int count) throws SQLException {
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
    try (Pipeline pipeline = new Pipeline(trial, small(count), 1)) {
      Db primary = pipeline.primary();
      double seconds = copySmall(pipeline, count);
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
