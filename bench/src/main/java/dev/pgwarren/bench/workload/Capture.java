package dev.pgwarren.bench.workload;

import dev.pgwarren.bench.contender.Contender;
import dev.pgwarren.bench.report.Metric;
import dev.pgwarren.sandbox.host.SandboxException;
import dev.pgwarren.sandbox.host.Wait;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.SQLException;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * What the triggers cost the writer's own backend. Each statement runs on a captured table and on
 * its twin in the schema {@code plain}, back to back, so that the machine's drift cancels out.
 */
final class Capture {
  private static final List<String> SCHEMAS = List.of("public", "plain");
  private static final String TABLES =
      Tables.ITEMS
          + """
          CREATE TABLE singles (LIKE items INCLUDING ALL);
          CREATE TABLE parts (LIKE items INCLUDING ALL) PARTITION BY RANGE (id);
          CREATE TABLE part PARTITION OF parts DEFAULT WITH (autovacuum_enabled = false);
          ALTER TABLE items SET (autovacuum_enabled = false);
          ALTER TABLE singles SET (autovacuum_enabled = false);
          """;

  private record Pair(Cost captured, Cost plain) {}

  private final Trial trial;
  private final Pipeline pipeline;

  private Capture(Trial trial, Pipeline pipeline) {
    this.trial = trial;
    this.pipeline = pipeline;
  }

  static void measure(Trial trial) throws SQLException {
    if (trial.contender().isPgwarren()) {
      try (Pipeline pipeline = new Pipeline(trial, TABLES, 1)) {
        pipeline.primary().execute("CREATE SCHEMA plain; SET search_path = plain;" + TABLES);
        pipeline.startAndFill();
        new Capture(trial, pipeline).rounds();
      }
    }
  }

  /** Here the twin has a change feed's triggers, and its relay is stopped. */
  static void feed(Trial trial) throws SQLException {
    int rows = trial.scaled(200_000);
    try (Pipeline pipeline = new Pipeline(trial, TABLES, 1)) {
      Db primary = pipeline.primary();
      primary.execute("CREATE SCHEMA plain; SET search_path = plain;" + TABLES);
      pipeline.startAndFill();
      new Relay(trial, primary)
          .serve("{name: f, tables: [plain.*], body: debezium, exchange: amq.topic}")
          .close();
      Capture capture = new Capture(trial, pipeline);
      for (int round = 0; round < trial.rounds(); round++) {
        primary.execute("TRUNCATE items, plain.items; TRUNCATE pgwarren.feed_change");
        for (String sql :
            List.of(Tables.insertItems(rows), Tables.UPDATE_ITEMS, "DELETE FROM items")) {
          Pair pair = capture.run(sql, round);
          String work = "one %s of %,d rows".formatted(sql.substring(0, sql.indexOf(' ')), rows);
          trial.record(
              Metric.of("Writer's CPU under a feed, " + work, "x replication").atMost(1.5),
              pair.plain().cpuSeconds() / pair.captured().cpuSeconds());
        }
      }
    }
  }

  private void rounds() throws SQLException {
    int rows = trial.scaled(200_000);
    int commits = trial.scaled(50_000);
    Db primary = pipeline.primary();
    if (trial.contender() != Contender.RELEASED) {
      // A table's first burst of small statements would give the bulk table row triggers.
      primary.execute("UPDATE pgwarren.watched SET was_busy = true");
    }
    primary.execute(
        Tables.insertItems(rows / 5), Tables.UPDATE_ITEMS, Tables.insertEach("singles", 1, 10_000));
    // That much traffic settles which kind of trigger a table has.
    String transitions =
        "SELECT count(tgnewtable) FROM pg_trigger WHERE tgrelid = 'singles'::regclass";
    if (!Wait.until(Duration.ofMinutes(1), () -> primary.number(transitions) == 0)) {
      throw new SandboxException("the table of one-row transactions got no row triggers");
    }
    for (int round = 0; trial.nextRound(); round++) {
      primary.execute("TRUNCATE items, singles, parts, plain.items, plain.singles, plain.parts");
      String insert = "one INSERT of %,d rows".formatted(rows);
      record(insert, cpu(insert).atMost(2.5), run(Tables.insertItems(rows), round));

      String update = "one UPDATE of %,d rows".formatted(rows);
      Pair updated = run(Tables.UPDATE_ITEMS, round);
      record(update, cpu(update).atMost(2.5), updated);
      trial.record(
          Metric.of("Extra WAL of " + update, "MB").against(Contender.RELEASED).atMost(0.5),
          (updated.captured().walBytes() - updated.plain().walBytes()) / (1 << 20));

      String loop = "%,d one-row transactions".formatted(commits);
      record(
          loop,
          cpu(loop).against(Contender.RELEASED).atMost(1),
          run(Tables.insertEach("singles", 1, commits), round));

      // The worst cases: each kind of trigger under the traffic that suits the other.
      primary.execute("TRUNCATE items, plain.items");
      String mixed = loop + " on the bulk table";
      record(
          mixed,
          cpu(mixed).against(Contender.RELEASED),
          run(Tables.insertEach("items", 1, commits), round));
      String routed = insert + " into a partition";
      record(
          routed,
          cpu(routed).against(Contender.RELEASED),
          run(Tables.insertItems(rows).replace("items", "parts"), round));
      pipeline.compare();
    }
  }

  private static Metric cpu(String work) {
    return Metric.of("Writer's CPU, " + work, "x uncaptured");
  }

  private void record(String work, Metric ratio, Pair pair) {
    trial.record(ratio, pair.captured().cpuSeconds() / pair.plain().cpuSeconds());
    trial.record(Metric.of("Writer's CPU, " + work, "s"), pair.captured().cpuSeconds());
  }

  // The replicator is frozen meanwhile, so all WAL is the writer's. The twins take turns to go
  // first.
  private Pair run(String sql, int round) throws SQLException {
    Map<String, Cost> costs = new HashMap<>();
    pipeline.drain(
        () -> {
          for (int turn = round; turn < round + 2; turn++) {
            String schema = SCHEMAS.get(turn % 2);
            costs.put(schema, Cost.of(pipeline.primary(), schema, sql));
          }
        });
    List<Cost> both = SCHEMAS.stream().map(costs::get).toList();
    return new Pair(both.get(0), both.get(1));
  }
}
