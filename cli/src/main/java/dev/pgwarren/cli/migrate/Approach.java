package dev.pgwarren.cli.migrate;

import dev.pgwarren.cli.carry.Carry;
import dev.pgwarren.cli.carry.Lack;
import dev.pgwarren.cli.failover.Promotion;
import dev.pgwarren.cli.failover.Readiness;
import dev.pgwarren.cli.failover.Switchover;
import dev.pgwarren.cli.report.Amounts;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.publisher.admin.Deadline;
import dev.pgwarren.publisher.admin.Replicas;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The work between a finished copy and a switch, and the judge of whether there may be one. */
final class Approach {
  private static final Logger LOG = LoggerFactory.getLogger(Approach.class);
  // A copy analyzes its table. That leaves parents, materialized views, and what has changed since.
  private static final String UNANALYZED =
      """
      SELECT c.oid::regclass FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
      WHERE relkind IN ('r', 'p', 'm') AND c.oid >= 16384 AND relpersistence <> 't' AND nspname <> 'pgwarren'
        AND pg_has_role(relowner, 'USAGE')
        AND (coalesce(pg_stat_get_last_analyze_time(c.oid), pg_stat_get_last_autoanalyze_time(c.oid)) IS NULL
          OR pg_stat_get_mod_since_analyze(c.oid) > reltuples / 10
          OR relhassubclass AND NOT EXISTS (
            SELECT FROM pg_stats WHERE (schemaname, tablename) = (nspname, relname) AND inherited))
      """;

  /**
   * Whether the application could switch.
   *
   * @param lacks all that stands in the way and has a name, less what the user goes without
   */
  record Answer(boolean ready, List<Lack> lacks, Readiness readiness) {
    String text() {
      StringBuilder text = new StringBuilder();
      if (readiness.ready() && !ready) {
        text.append(readiness.name()).append(" is not ready for the application\n");
      } else {
        text.append(readiness.text());
      }
      lacks.stream()
          .filter(lack -> !readiness.lacks().contains(lack))
          .forEach(lack -> text.append(lack.text().indent(2)));
      return text.toString();
    }

    Failure refusal() {
      return Failure.of(Condition.NOT_READY, "nothing was switched")
          .detail(text().stripTrailing())
          .hint(
              "mend that and run this command again, or name what to go without: --without NAME\n"
                  + "capture stays installed meanwhile, and its log grows; --finish removes it");
    }
  }

  private final Move move;
  private final MigrationRecord record;
  private final Leg leg;
  private final List<Lack> differences = new ArrayList<>();

  Approach(Move move, MigrationRecord record, Leg leg) {
    this.move = move;
    this.record = record;
    this.leg = leg;
  }

  void carry() throws SQLException {
    leg.carry.settings();
    Carry.Carried carried = leg.carry.largeObjects();
    if (carried.written() > 0) {
      LOG.info(
          "carried {}, {}",
          Amounts.count(carried.written(), "large object"),
          Amounts.bytes(carried.bytes()));
    }
  }

  /** Compares the rows. The schema is compared for each {@link #answer}. */
  void verify() throws SQLException {
    if (!move.verifyRows()) {
      LOG.warn("the rows are not compared, because of --no-verify");
      return;
    }
    LOG.info("comparing the rows");
    Replicas replicas = new Replicas(leg.primary);
    long order = replicas.order(Order.Kind.VERIFY, leg.name, TablePatterns.all());
    List<Outcome.Comparison> tables =
        Replicas.succeeded(replicas.outcome(order, leg.name, new Deadline(Duration.ZERO))).tables();
    for (Outcome.Comparison table : tables) {
      if (table.differs()) {
        String problem =
            ("%d changed, %d missing, %d extra; while migrate follows, run pgwarren verify --repair"
                    + " --name %s on the primary, and then start migrate again")
                .formatted(table.changed(), table.missing(), table.extra(), leg.name);
        differences.add(new Lack("rows:" + table.table(), problem, null));
      }
    }
    LOG.info(
        "compared {} in {}: {}",
        Amounts.count(tables.stream().mapToLong(Outcome.Comparison::rows).sum(), "row"),
        Amounts.count(tables.size(), "table"),
        differences.isEmpty() ? "equal" : "they differ");
  }

  void analyze() throws SQLException {
    for (String table : leg.replica.texts(UNANALYZED)) {
      leg.replica.execute("ANALYZE " + table);
    }
  }

  Answer answer() throws SQLException {
    Readiness readiness =
        new Promotion(leg.name, record.stream(), leg.replica, leg.primary)
            .rehearse(false)
            .ofMove(leg.carry, move.without());
    List<Lack> own = new ArrayList<>(differences);
    if (Component.RELAY.isInstalled(leg.primary) && !Component.RELAY.isInstalled(leg.replica)) {
      own.add(
          new Lack(
              "relay",
              "calls to pgwarren.emit would fail, and no route would get events; start a relay there",
              null));
    }
    own.removeIf(lack -> lack.among(move.without()));
    List<Lack> lacks = new ArrayList<>(readiness.lacks());
    lacks.addAll(own);
    return new Answer(readiness.ready() && own.isEmpty(), lacks, readiness);
  }

  /** Hours may have passed since the question, so it is put again just before the first hook. */
  Switchover.Outcome switchOver() throws SQLException {
    leg.carry.settings();
    require(leg.carry.unlogged());
    Switchover.Work work =
        new Switchover.Work(
            () -> {
              leg.carry.largeObjects();
              Answer answer = answer();
              if (!answer.ready()) {
                throw answer.refusal();
              }
            },
            () -> require(leg.carry.largeObjects().lacks()));
    return move.switchover(record, leg.to).run(work, leg.halt);
  }

  private void require(List<Lack> lacks) {
    List<String> unaccepted =
        lacks.stream().filter(lack -> !lack.among(move.without())).map(Lack::text).toList();
    if (!unaccepted.isEmpty()) {
      throw Failure.of(Condition.NOT_READY, "nothing was switched")
          .detail(String.join("\n", unaccepted))
          .hint("mend that, or name what to go without: --without NAME");
    }
  }
}
