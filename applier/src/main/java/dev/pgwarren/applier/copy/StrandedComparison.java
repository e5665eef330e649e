package dev.pgwarren.applier.copy;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.toSet;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.replica.TableSource;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.transport.Transfer;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.common.wire.Order;
import dev.pgwarren.common.wire.Outcome;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Compares a stranded replica with the promoted primary, and writes nothing. The two share no batch
 * and no ids, so tables are paired by name, and the primary's later writes count as differences.
 * The replica is stopped, so its worker waits for the result.
 */
final class StrandedComparison {
  private final Job.Context context;
  private final Order order;
  private final Map<TableName, TableDefinition> theirs = new TreeMap<>();
  private final List<TableState> tables = new ArrayList<>();
  private final List<String> notCompared = new ArrayList<>();

  /**
   * @param context with the replica's own tables, at a position of the promoted primary's
   * @param promoted what the replica would take of that primary's catalog
   */
  StrandedComparison(Job.Context context, Order order, Selection promoted) {
    this.context = context;
    this.order = order;
    TablePatterns patterns = TablePatterns.parse(order.tables());
    Map<TableName, TableState> own = new TreeMap<>();
    for (TableState table : context.state().tables().values()) {
      TableMapping mapping = context.selection().get(table.id());
      if (mapping != null
          && table.holdsRows()
          && context.state().catalog().selects(patterns, mapping.source())) {
        own.put(mapping.source().name(), table);
      }
    }
    for (TableMapping mapping : promoted.all()) {
      TableDefinition table = mapping.source();
      if (!table.partitioned() && promoted.catalog().selects(patterns, table)) {
        theirs.put(table.name(), table);
        pair(table, own.remove(table.name()));
      }
    }
    own.keySet().forEach(name -> notCompared.add(name + ": the primary does not publish it"));
  }

  private void pair(TableDefinition table, @Nullable TableState own) {
    if (own == null) {
      notCompared.add(table.name() + ": the replica lacks it");
    } else if (!columns(context.mapping(own).source()).equals(columns(table))) {
      notCompared.add(table.name() + ": it has other columns on the primary");
    } else {
      tables.add(own);
    }
  }

  private static Set<List<String>> columns(TableDefinition table) {
    return table.columns().stream()
        .filter(Column::stored)
        .map(column -> List.of(column.name(), column.type()))
        .collect(toSet());
  }

  /** {@code batch} is the replica's own. */
  Outcome run(long batch, Function<TableState, Set<String>> volatileColumns)
      throws IOException, InterruptedException {
    List<Outcome.Comparison> results = new ArrayList<>();
    while (results.size() < tables.size()) {
      List<TableState> left = tables.subList(results.size(), tables.size());
      Outcome part =
          await(
              new VerifyJob(
                  context,
                  left.subList(0, VerifyJob.fitting(left, context.target().capacity())),
                  order,
                  TableSource.Hash.NONE,
                  volatileColumns,
                  table -> requireNonNull(theirs.get(table.name()))));
      if (part.error() != null) {
        return part;
      }
      results.addAll(part.tables());
    }
    // An earlier release would not pass the list on, and the command would say "equal".
    return notCompared.isEmpty() || results.stream().anyMatch(Outcome.Comparison::differs)
        ? Outcome.ofStranded(batch, results, notCompared)
        : Outcome.failed(
            "these tables cannot be compared, and no other differs:\n"
                + String.join("\n", notCompared));
  }

  private Outcome await(VerifyJob job) throws IOException, InterruptedException {
    try {
      job.begin();
      while (!job.finished()) {
        context.link().check();
        job.await(200);
      }
      job.rethrow();
    } finally {
      job.cancel();
    }
    Outcome outcome = job.outcome();
    if (outcome == null) {
      throw new Transfer.Interrupted("the comparison broke off");
    }
    return outcome;
  }
}
