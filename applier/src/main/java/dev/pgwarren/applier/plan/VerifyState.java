package dev.pgwarren.applier.plan;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.policy.VerifyPolicy;
import dev.pgwarren.common.wire.Report;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Where the background comparison stands in one table. It is stored in the replica, and times are
 * in milliseconds since 1970. A pass takes the table one range after another:
 *
 * <pre>
 *   begin --> compare a range --equal, or only to be reported--> the next range ... --> the end
 *                 |       ^
 *                 |       +-- the same range again, to repair it while the stream waits
 *                 +--> differs under a collation: all over again, bytewise
 * </pre>
 *
 * @param began when the last pass that has ended began, or 0
 * @param equalAt when the last pass that left it equal began, or 0
 * @param difference what the last pass that has ended left different
 * @param error why that pass could not compare, or repair, all of it
 * @param indivisible whether the publisher can only send it whole
 * @param stale whether a table that its rule reads has changed since the latest pass began
 * @param formerNames rows may have been skipped under these
 */
public record VerifyState(
    long began,
    long equalAt,
    Report.@Nullable Difference difference,
    @Nullable String error,
    boolean indivisible,
    boolean stale,
    Set<String> formerNames,
    @Nullable Pass pass) {
  public static final VerifyState NEW =
      new VerifyState(0, 0, null, null, false, false, Set.of(), null);

  private static final int SAMPLES = 5;

  /**
   * A pass that is under way.
   *
   * @param refilters whether it began stale, and so expects differences and repairs them
   * @param bytewise whether the two servers' collations are not to be trusted
   * @param place null before the first range has been compared
   * @param toRepair what was found in the range at that place
   * @param found what is left different before that place
   */
  public record Pass(
      long began,
      boolean refilters,
      boolean bytewise,
      @Nullable Place place,
      Report.@Nullable Difference toRepair,
      Report.@Nullable Difference found,
      @Nullable String error) {}

  /** The start of the next range. It means nothing in another {@code order}. */
  public record Place(String order, List<String> key) {}

  /**
   * What came of one range.
   *
   * @param first whether it started at the table's start
   * @param next null if it reached the table's end
   * @param collated whether each server picked its rows by a collation of its own
   * @param difference null if it was equal, or could not be compared
   */
  public record Result(
      boolean first,
      @Nullable Place next,
      boolean collated,
      Report.@Nullable Difference difference,
      boolean repaired,
      @Nullable String error) {}

  /** Goes on with the pass, or begins one. A pass that has got nowhere begins anew. */
  public VerifyState begin(long now) {
    if (pass != null && (pass.place() != null || pass.toRepair() != null)) {
      return this;
    }
    Pass next = new Pass(now, refilters(), pass != null && pass.bytewise(), null, null, null, null);
    return new VerifyState(began, equalAt, difference, error, false, false, formerNames, next);
  }

  /** Whether its rows may be out of line with its rule, through nobody's fault. */
  public boolean refilters() {
    return stale || (pass != null && pass.refilters());
  }

  /** Whether the next range is one to repair. */
  public boolean repairsNext(VerifyPolicy policy) {
    return pass != null && pass.toRepair() != null && repairs(policy);
  }

  /** Whether this result is only a reason to take the range, or the table, again. */
  public boolean doubts(Result result, VerifyPolicy policy) {
    return result.difference() != null
        && (result.collated() || (repairs(policy) && !repairsNext(policy)));
  }

  public VerifyState after(Result result, VerifyPolicy policy) {
    Pass now = requireNonNull(pass);
    Report.Difference found = result.first() ? null : now.found();
    if (doubts(result, policy)) {
      return with(
          result.collated()
              ? new Pass(now.began(), now.refilters(), true, null, null, null, null)
              : new Pass(
                  now.began(),
                  now.refilters(),
                  now.bytewise(),
                  result.first() ? null : now.place(),
                  result.difference(),
                  found,
                  now.error()));
    }
    String failure = result.error();
    if (failure != null && !repairsNext(policy)) {
      return ended(now, found == null ? difference : found, failure);
    } else if (failure != null) {
      found = sum(found, now.toRepair());
    } else {
      found = result.repaired() ? found : sum(found, result.difference());
      failure = now.error();
    }
    return result.next() == null
        ? ended(now, found, failure)
        : with(
            new Pass(
                now.began(), now.refilters(), now.bytewise(), result.next(), null, found, failure));
  }

  /** What is known to differ. An earlier finding stands until a pass has ended. */
  public Report.@Nullable Difference known() {
    return difference == null && pass != null ? pass.found() : difference;
  }

  /** A command has compared all of it, and left it equal. */
  public VerifyState foundEqual(long now) {
    return new VerifyState(now, now, null, null, indivisible, refilters(), formerNames, null);
  }

  /** The publisher would send it whole, and the user has not asked for that. */
  public VerifyState passedOver(long now) {
    return new VerifyState(now, equalAt, known(), null, true, refilters(), formerNames, null);
  }

  public VerifyState dueAtOnce() {
    return new VerifyState(1, equalAt, difference, error, indivisible, stale, formerNames, pass);
  }

  public VerifyState madeStale() {
    return new VerifyState(began, equalAt, difference, error, indivisible, true, formerNames, pass);
  }

  public VerifyState renamedFrom(String name) {
    Set<String> names = new TreeSet<>(formerNames);
    names.add(name);
    return new VerifyState(began, equalAt, difference, error, indivisible, stale, names, pass);
  }

  private boolean repairs(VerifyPolicy policy) {
    return refilters() || policy.onDifference() == VerifyPolicy.OnDifference.REPAIR;
  }

  private VerifyState with(Pass next) {
    return new VerifyState(
        began, equalAt, difference, error, indivisible, stale, formerNames, next);
  }

  private VerifyState ended(Pass last, Report.@Nullable Difference left, @Nullable String failure) {
    return new VerifyState(
        last.began(),
        left == null && failure == null ? last.began() : equalAt,
        left,
        failure,
        false,
        stale || (last.refilters() && failure != null),
        formerNames,
        null);
  }

  private static Report.@Nullable Difference sum(
      Report.@Nullable Difference first, Report.@Nullable Difference second) {
    if (first == null || second == null) {
      return first == null ? second : first;
    }
    return new Report.Difference(
        second.table(),
        first.missing() + second.missing(),
        first.extra() + second.extra(),
        first.changed() + second.changed(),
        Stream.concat(first.samples().stream(), second.samples().stream()).limit(SAMPLES).toList());
  }
}
