package dev.pgwarren.applier.rules;

import dev.pgwarren.applier.policy.Rule;
import dev.pgwarren.common.table.TableName;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;

/**
 * What a rule's expressions depend on besides the row, as far as names show.
 *
 * @param tables those that it reads, by their names on the replica
 * @param clock whether it reads the clock
 * @param volatileColumns the columns that it sets to another value each time
 * @param volatileFilter whether its {@code where} gives another answer each time
 */
public record RuleInputs(
    Set<TableName> tables, boolean clock, Set<String> volatileColumns, boolean volatileFilter) {
  public static final RuleInputs NONE = new RuleInputs(Set.of(), false, Set.of(), false);

  /** What one expression depends on. {@code random} is any other source of change. */
  public record Uses(Set<TableName> tables, boolean clock, boolean random) {}

  /** Finds that out on one kind of replica. */
  public interface Finder<E extends Exception> {
    Uses find(String expression) throws E;
  }

  /** From the rule's text alone, for a replica that has these tables. */
  public static RuleInputs of(Rule rule, Collection<TableName> replicaTables) {
    return find(
        rule,
        expression -> {
          SqlNames names = SqlNames.in(expression);
          return new Uses(
              replicaTables.stream()
                  .filter(t -> names.relations().stream().anyMatch(name -> name.mayBe(t)))
                  .collect(Collectors.toSet()),
              names.clock(),
              names.random());
        });
  }

  public static <E extends Exception> RuleInputs find(Rule rule, Finder<E> finder) throws E {
    String where = rule.where();
    Uses filter = where == null ? new Uses(Set.of(), false, false) : finder.find(where);
    Set<TableName> tables = new TreeSet<>(filter.tables());
    Set<String> columns = new TreeSet<>();
    boolean clock = filter.clock();
    for (Map.Entry<String, String> set : rule.set().entrySet()) {
      Uses uses = finder.find(set.getValue());
      tables.addAll(uses.tables());
      clock |= uses.clock();
      if (uses.clock() || uses.random()) {
        columns.add(set.getKey());
      }
    }
    return new RuleInputs(tables, clock, columns, filter.clock() || filter.random());
  }

  RuleInputs and(RuleInputs other) {
    return new RuleInputs(
        union(tables, other.tables),
        clock || other.clock,
        union(volatileColumns, other.volatileColumns),
        volatileFilter || other.volatileFilter);
  }

  private static <T extends Comparable<T>> Set<T> union(Set<T> some, Set<T> more) {
    Set<T> all = new TreeSet<>(some);
    all.addAll(more);
    return all;
  }

  /** What to tell the user, if the replica can drift from what the rule says. */
  Optional<String> warning(TableMapping mapping) {
    List<String> reads = new ArrayList<>(tables.stream().map(TableName::toString).toList());
    List<String> effects = new ArrayList<>();
    if (!tables.isEmpty()) {
      effects.add(
          "rows are compared again when a replicated table that it reads changes, and differ until then");
    }
    if (clock) {
      reads.add("the clock");
      effects.add("a row is not looked at again as time passes");
    } else if (volatileFilter) {
      reads.add("a volatile function");
      effects.add("the same row can be let in at one time and not at another");
    }
    return reads.isEmpty()
        ? Optional.empty()
        : Optional.of(
            "the rule for %s reads %s: %s"
                .formatted(
                    mapping.ruleName(), String.join(" and ", reads), String.join("; ", effects)));
  }
}
