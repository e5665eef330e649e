package dev.pgwarren.applier.plan;

import dev.pgwarren.applier.policy.VerifyPolicy;
import dev.pgwarren.common.wire.Report;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * Decides which tables the background comparison takes next, and what it has to report. It does no
 * I/O and reads no clock. {@link VerifyState} has the steps within one table, and {@link
 * RangePlanner} their size.
 *
 * @param states by relation; a table has none until there is something to remember
 */
public record VerifyPlanner(
    VerifyPolicy policy, List<Table> tables, Map<Long, VerifyState> states) {
  /** The state under this relation holds when the replica as a whole was last found equal. */
  public static final long REPLICA = 0;

  private static final long RETRY = Duration.ofHours(1).toMillis();
  private static final long RETRY_STALE = Duration.ofMinutes(1).toMillis();
  private static final int DIFFERENCES_SHOWN = 10;
  private static final int REASONS_SHOWN = 3;

  /**
   * A table with rows of its own.
   *
   * @param travelsWhole whether every row must travel, as the replica has no checksum to offer
   * @param volatileFilter whether its rule picks other rows each time
   * @param reads the relations of the other replicated tables that its rule reads
   */
  public record Table(
      long relation, String name, boolean travelsWhole, boolean volatileFilter, Set<Long> reads) {}

  /** Which of the passes that {@code verify-every} calls for may go on. */
  public enum Passes {
    /** The publisher cannot pace them. */
    NONE,
    /** The applier has only just started, so a table's first pass waits. */
    NOT_FIRST,
    ALL
  }

  /** Nothing is known of the rows that a rule with a look-up has let in until it is compared. */
  public VerifyState state(Table table) {
    VerifyState stored = states.get(table.relation());
    if (stored != null) {
      return stored;
    }
    return table.reads().isEmpty() ? VerifyState.NEW : VerifyState.NEW.madeStale();
  }

  /**
   * The tables that have a range to compare, those that have waited longest first.
   *
   * @param turns the last turn that each relation has had
   * @param staleFirst true at every other turn, so that neither kind of pass starves the other
   */
  public List<Table> due(long now, Passes passes, Map<Long, Long> turns, boolean staleFirst) {
    return tables.stream()
        .filter(table -> isDue(table, now, passes))
        .sorted(
            Comparator.comparing((Table table) -> !(staleFirst && state(table).refilters()))
                .thenComparing(table -> turns.getOrDefault(table.relation(), 0L)))
        .toList();
  }

  private boolean isDue(Table table, long now, Passes passes) {
    VerifyState state = state(table);
    // The clock may have been set back.
    long age = now < state.began() ? Long.MAX_VALUE : now - state.began();
    if (state.refilters()) {
      return state.pass() != null || state.error() == null || age >= RETRY_STALE;
    } else if (passes == Passes.NONE || !scheduled(table)) {
      return false;
    } else if (state.pass() != null || (state.indivisible() && policy.explicit())) {
      return true;
    } else if (state.began() == 0) {
      return passes == Passes.ALL || policy.explicit();
    }
    return age >= policy.every().toMillis() || (state.error() != null && age >= RETRY);
  }

  private boolean scheduled(Table table) {
    return !policy.every().isZero()
        && !table.volatileFilter()
        && (policy.explicit() || !table.travelsWhole());
  }

  /** The last time since which every table that is verified has been found equal, or 0. */
  public long equalAt() {
    long before = states.getOrDefault(REPLICA, VerifyState.NEW).equalAt();
    if (tables.stream().anyMatch(table -> state(table).known() != null)) {
      return before;
    }
    // With no passes at all, it takes a command that compares every table.
    List<Table> verified =
        tables.stream().filter(table -> scheduled(table) && !state(table).indivisible()).toList();
    return Math.max(
        before,
        (verified.isEmpty() ? tables : verified)
            .stream().mapToLong(table -> state(table).equalAt()).min().orElse(0));
  }

  public Report.Verification report() {
    List<Report.Difference> differences = new ArrayList<>();
    List<Report.Unverified> unverified = new ArrayList<>();
    for (Table table : tables) {
      VerifyState state = state(table);
      Report.Difference known = state.known();
      if (known != null) {
        differences.add(
            new Report.Difference(
                table.name(), known.missing(), known.extra(), known.changed(), known.samples()));
      }
      String error = state.error();
      if (error != null && (scheduled(table) || state.refilters())) {
        unverified.add(0, new Report.Unverified(table.name(), error));
      } else if (!policy.every().isZero() && (!scheduled(table) || state.indivisible())) {
        unverified.add(
            new Report.Unverified(
                table.name(),
                table.volatileFilter()
                    ? "its rule picks other rows each time"
                    : "it would travel whole, so give verify-every to have it done"));
      }
    }
    long equalAt = equalAt();
    return new Report.Verification(
        equalAt == 0 ? null : equalAt,
        differences.size(),
        differences.stream().limit(DIFFERENCES_SHOWN).toList(),
        unverified.size(),
        unverified.stream().limit(REASONS_SHOWN).toList());
  }
}
