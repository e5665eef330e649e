package dev.pgwarren.e2e.hostile;

import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.e2e.hostile.Finding.Kind;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.Random;

/**
 * Runs some rounds side by side, each in a schema and a session of its own. Their statements take
 * turns, so that batches are cut while transactions are open, and one wait serves them all.
 */
final class Trial implements AutoCloseable {
  private final Pipeline pipeline;
  private final Tally tally;
  private final Deque<AutoCloseable> sessions = new ArrayDeque<>();
  private final List<Run> runs = new ArrayList<>();
  private final List<Finding> findings = new ArrayList<>();
  private final Connection primary;
  private final Connection twin;
  private final Connection replica;
  private int section;

  private final class Run {
    final Round round;
    final String schema = Shared.uniqueName("h");
    final List<List<String>> sections;
    final Writer onPrimary = own(new Writer(pipeline.primary));
    final Writer onTwin = own(new Writer(pipeline.twin));
    final Random faults;
    boolean failed;
    long firstCopies;

    Run(Round round) throws SQLException {
      this.round = round;
      faults = new Random(round.seed());
      sections = round.sections(schema);
    }

    void fail(Kind kind, String detail) {
      if (!failed) {
        String log = String.join("\n", pipeline.log(schema));
        findings.add(new Finding(kind, round.through(section), detail, log));
      }
      failed = true;
    }

    long copies() {
      return pipeline.log(schema).stream()
          .filter(line -> line.contains(" copied " + schema))
          .count();
    }
  }

  Trial(Pipeline pipeline, Tally tally) throws SQLException {
    this.pipeline = pipeline;
    this.tally = tally;
    primary = reader(pipeline.primary);
    twin = reader(pipeline.twin);
    replica = own(pipeline.replica.connect());
  }

  /** After a finding that the replica stops, the pipeline is of no more use. */
  List<Finding> run(List<Round> rounds) throws SQLException {
    for (Round round : rounds) {
      runs.add(new Run(round));
    }
    try {
      for (section = 0; !active().isEmpty(); section++) {
        write(active());
        pipeline.await();
        for (Run run : active()) {
          compare(run);
        }
      }
      verify();
      for (Run run : runs) {
        tally.round(run.copies() > run.firstCopies);
        run.onPrimary.close();
        run.onTwin.close();
        drop(pipeline.primary, run.schema);
        drop(pipeline.twin, run.schema);
      }
      pipeline.await();
    } catch (Failure stop) {
      blame(stop.text());
    }
    return findings;
  }

  /** Removes what a round has made. */
  static void drop(Db db, String schema) {
    db.execute("DROP SCHEMA %1$s, not_%1$s CASCADE".formatted(schema));
  }

  @Override
  public void close() throws Exception {
    for (AutoCloseable session : sessions) {
      session.close();
    }
  }

  private List<Run> active() {
    return runs.stream().filter(run -> !run.failed && section < run.sections.size()).toList();
  }

  private void write(List<Run> writers) {
    int longest =
        writers.stream().mapToInt(run -> run.sections.get(section).size()).max().orElse(0);
    for (int i = 0; i <= longest; i++) {
      for (Run run : writers) {
        List<String> steps = run.sections.get(section);
        if (i < steps.size()) {
          step(run, steps.get(i));
        } else if (run.onPrimary.inTransaction() || run.onTwin.inTransaction()) {
          // The shrinker took its end away.
          step(run, "COMMIT");
        }
      }
    }
  }

  private void step(Run run, String step) {
    pipeline.feed.disturb(run.faults);
    Writer.Outcome expected = run.onTwin.run(step);
    Writer.Outcome found = run.onPrimary.run(step);
    tally.statement(found.failed());
    if (!found.equals(expected)) {
      run.fail(
          Kind.PRIMARY_DIFFERS,
          "%s%n  gives %.600s%n  and without pgwarren %.600s"
              .formatted(step, found.seen(), expected.seen()));
    }
  }

  private void compare(Run run) throws SQLException {
    Rows rows = Rows.read(primary, run.schema);
    tally.comparison(rows.count());
    Rows.read(twin, run.schema)
        .differenceOf(rows)
        .ifPresent(difference -> run.fail(Kind.PRIMARY_DIFFERS, difference));
    rows.differenceOf(Rows.read(replica, run.schema))
        .or(() -> conflict(run))
        .ifPresent(difference -> run.fail(Kind.REPLICA_DIFFERS, difference));
    if (!run.failed) {
      pipeline
          .feed
          .difference(run.schema)
          .ifPresent(difference -> run.fail(Kind.FEED_DIFFERS, difference));
    }
    if (section == 0) {
      run.firstCopies = run.copies();
    }
  }

  // Nobody else writes to the replica, so a conflict is a fault, even if overwriting mended it.
  private Optional<String> conflict(Run run) {
    return pipeline.log(run.schema).stream()
        .filter(line -> line.contains(" conflict "))
        .findFirst();
  }

  private void verify() throws SQLException {
    Outcome outcome = pipeline.verify();
    for (Run run : runs) {
      if (outcome.error() != null) {
        run.fail(Kind.FALSE_ALARM, outcome.error());
      }
      outcome.tables().stream()
          .filter(table -> table.differs() && Pipeline.names(table.table(), run.schema))
          .forEach(table -> run.fail(Kind.FALSE_ALARM, table.toString()));
    }
  }

  /** Where the reason names no schema, every round is a suspect. */
  private void blame(String reason) {
    List<Run> named = runs.stream().filter(run -> Pipeline.names(reason, run.schema)).toList();
    for (Run run : named.isEmpty() ? runs : named) {
      findings.add(
          new Finding(Kind.REPLICA_STOPS, run.round.through(section), reason, pipeline.tail()));
    }
  }

  /**
   * Which rows a statement meets first depends on where they lie, and that on when dead ones were
   * pruned. An old snapshot prevents pruning, so the primary and its twin stay alike.
   */
  private Connection reader(Db db) throws SQLException {
    own(new Writer(db)).run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    return own(db.connect());
  }

  private <T extends AutoCloseable> T own(T session) {
    sessions.push(session);
    return session;
  }
}
