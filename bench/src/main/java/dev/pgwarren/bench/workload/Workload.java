package dev.pgwarren.bench.workload;

import static dev.pgwarren.bench.contender.Contender.BUILTIN;
import static dev.pgwarren.bench.contender.Contender.LONDISTE;
import static dev.pgwarren.bench.contender.Contender.NONE;
import static dev.pgwarren.bench.contender.Contender.PGCOPYDB;
import static dev.pgwarren.bench.contender.Contender.PGWARREN;
import static dev.pgwarren.bench.contender.Contender.RELEASED;
import static dev.pgwarren.bench.contender.Contender.SYNC;
import static dev.pgwarren.bench.contender.Contender.WAL;

import dev.pgwarren.bench.contender.Contender;
import java.sql.SQLException;
import java.util.List;
import java.util.Locale;

/** The workloads, with their usual rounds and contenders. Londiste runs where a goal names it. */
public enum Workload {
  LIVE(Live::measure, 3, PGWARREN, WAL, SYNC, RELEASED, BUILTIN),
  PGBENCH(
      trial -> Drains.pgbench(trial, 1), 3, PGWARREN, WAL, SYNC, RELEASED, BUILTIN, LONDISTE, NONE),
  BULK(Drains::bulk, 3, PGWARREN, WAL, SYNC, RELEASED, BUILTIN, NONE),
  CAPTURE(Capture::measure, 3, PGWARREN, RELEASED),
  VISIBLE(Drains::visible, 3, PGWARREN, SYNC, BUILTIN),
  COPY(trial -> Copies.rows(trial, 1, 1), 3, PGWARREN, WAL, SYNC, RELEASED, BUILTIN, PGCOPYDB),
  LATENCY(Latency::measure, 3, PGWARREN, SYNC, BUILTIN, LONDISTE),
  WRITERS(Costs::writers, 3, PGWARREN, NONE),
  RELAY(Relay::measure, 3, PGWARREN),
  FEED(Feeds::measure, 3, PGWARREN, RELEASED),
  DEBEZIUM(AgainstDebezium::measure, 3, PGWARREN),
  COLD(Drains::cold, 3, PGWARREN),
  OTHERS(Others::measure, 3, PGWARREN),
  IDLE(Costs::idle, 1, PGWARREN),
  BACKLOG10(trial -> Drains.pgbench(trial, 10), 1, PGWARREN),
  COPY10(trial -> Copies.rows(trial, 10, 1), 1, PGWARREN, SYNC, BUILTIN, PGCOPYDB),
  COPY10X10(trial -> Copies.rows(trial, 10, 10), 1, PGWARREN, BUILTIN, PGCOPYDB),
  SMALL(Copies::smallTables, 1, PGWARREN, SYNC, BUILTIN, PGCOPYDB),
  DISTANT(Copies::distant, 1, PGWARREN, RELEASED),
  TABLES(Copies::tables, 1, PGWARREN),
  OBJECTS(Costs::objects, 1, PGWARREN),
  REPLICAS(Costs::replicas, 1, PGWARREN),
  FILTERED(Streams::drain, 3, PGWARREN),
  STREAMS(ManyStreams::withReplicas, 1, PGWARREN),
  STREAMS10(ManyStreams::withStandIns, 1, PGWARREN),
  VERIFY(Verifying::measure, 1, PGWARREN),
  KEYLESS(Drains::keyless, 1, PGWARREN);

  private interface Job {
    void run(Trial trial) throws SQLException;
  }

  private final Job job;
  private final int rounds;
  private final List<Contender> contenders;

  Workload(Job job, int rounds, Contender... contenders) {
    this.job = job;
    this.rounds = rounds;
    this.contenders = List.of(contenders);
  }

  public void run(Trial trial) throws SQLException {
    job.run(trial);
  }

  public int rounds() {
    return rounds;
  }

  public List<Contender> contenders() {
    return contenders;
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT);
  }
}
