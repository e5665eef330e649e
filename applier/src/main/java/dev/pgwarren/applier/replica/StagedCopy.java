package dev.pgwarren.applier.replica;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.wire.Division;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The copy of a large table, which is gathered out of readers' sight and outlasts any process.
 *
 * <p>Its slices are read in snapshots of their own, none of them before {@code since}. A row that
 * nobody has changed is the same in all of them, so it is here exactly once. In the end, every
 * identity that has changed after {@code since} gets the rows that it has in one last snapshot, and
 * the copy is that snapshot.
 *
 * @param table its id on the primary
 * @param relation its id on the replica
 * @param typed whether values are held in their own types, and not as text
 * @param columns the primary's as of the replica's position, less or more by the rule
 * @param identity any columns would be right, and a key's are the cheapest
 * @param hashed whether identities are too long to travel, as whole rows may be
 * @param comparison set if only the rows that differ from the replica's own are gathered
 */
public record StagedCopy(
    long table,
    long relation,
    String rule,
    long generation,
    Position since,
    Division division,
    int slices,
    boolean typed,
    List<Column> columns,
    List<Identifier> identity,
    boolean hashed,
    @Nullable Comparison comparison) {

  // The ids of text and varchar.
  private static final Set<Long> TEXT_TYPES = Set.of(25L, 1043L);

  /** A column of the identity, with its name and then those that older log records may use. */
  public record Identifier(int number, List<String> names) {}

  /**
   * Both sides add up row hashes for each range of a hash of the identity, a slice at a time.
   *
   * @param columns the numbers of those that are hashed
   * @param own the replica's table, which must stay as it is
   * @param differing the ranges whose sums differ, once all are known
   */
  public record Comparison(
      List<Integer> columns,
      int ranges,
      int slices,
      BulkLoader.Contents own,
      @Nullable List<Integer> differing) {}

  public enum Step {
    PRIMARY_SUMS,
    OWN_SUMS,
    ROWS,
    CHANGES
  }

  /**
   * A step that has committed, for one slice.
   *
   * @param rows what it added to the rows that are gathered
   */
  public record Piece(Step step, int slice, Position at, long rows) {}

  /** How many slices the step takes, as far as is known. */
  public int count(Step step) {
    if (step == Step.CHANGES) {
      return 0;
    } else if (comparison == null) {
      return step == Step.ROWS ? slices : 0;
    }
    List<Integer> differing = comparison.differing();
    if (step != Step.ROWS) {
      return differing == null ? comparison.slices() : 0;
    }
    // Each request repeats the list.
    return differing == null || differing.isEmpty()
        ? 0
        : Math.min(slices, Math.max(comparison.slices(), 500_000 / (5000 + differing.size())));
  }

  /** The sums are complete. Null says that so much differs that the table travels whole. */
  public StagedCopy differing(@Nullable List<Integer> ranges) {
    Comparison was = requireNonNull(comparison);
    return with(
        columns,
        identity,
        ranges == null
            ? null
            : new Comparison(was.columns(), was.ranges(), was.slices(), was.own(), ranges));
  }

  /**
   * The ranges to ask for: their checksums or, once they are known, the rows of those that differ.
   */
  public Message.@Nullable Ranges ranges() {
    return comparison == null
        ? null
        : new Message.Ranges(identityNames(), comparison.ranges(), comparison.differing(), true);
  }

  public List<String> names() {
    return columns.stream().map(Column::name).toList();
  }

  public List<String> identityNames() {
    return identity.stream().map(column -> column.names().get(0)).toList();
  }

  public List<String> comparedNames() {
    List<Integer> numbers = requireNonNull(comparison).columns();
    return columns.stream().filter(c -> numbers.contains(c.number())).map(Column::name).toList();
  }

  /** What completes it. */
  public Message.Changed changes() {
    return new Message.Changed(
        since.batch(),
        identity.stream().map(Identifier::names).toList(),
        hashed,
        division.byKey() ? null : division.snapshot());
  }

  /** The source's columns that the replica needs. */
  public static List<Column> columnsOf(TableMapping mapping) {
    List<String> wanted = mapping.sourceColumns();
    return mapping.source().columns().stream().filter(c -> wanted.contains(c.name())).toList();
  }

  /**
   * The same copy after a change of schema, which must be shown each one in turn. Empty if what it
   * holds is of no more use.
   */
  public Optional<StagedCopy> follow(TableMapping mapping, TableState state) {
    TableDefinition source = mapping.source();
    if (state.phase() != TableState.Phase.NEEDS_COPY
        || state.relation() != relation
        || source.generation() != generation
        || !mapping.ruleText().equals(rule)) {
      return Optional.empty();
    }
    List<Column> now = columnsOf(mapping.applied(state.shape()));
    List<Identifier> left = new ArrayList<>();
    for (Identifier column : identity) {
      find(now, column.number())
          .map(c -> Stream.concat(Stream.of(c.name()), column.names().stream()).distinct().toList())
          .ifPresent(names -> left.add(new Identifier(column.number(), names)));
    }
    return left.isEmpty() || !keepsValues(now) || !keepsOrder(source) || !keepsSums(source, now)
        ? Optional.empty()
        : Optional.of(with(now, left, comparison));
  }

  // What is gathered must stay the primary's values, letter for letter, with nothing to compute.
  private boolean keepsValues(List<Column> now) {
    for (Column is : now) {
      Column was = find(columns, is.number()).orElse(null);
      boolean kept =
          was == null
              ? is.generated() == null && is.identity() == null
              : (was.typeId() == is.typeId()
                      || TEXT_TYPES.containsAll(List.of(was.typeId(), is.typeId())))
                  && (is.generated() == null || was.expressionId() == is.expressionId());
      if (!kept) {
        return false;
      }
    }
    return true;
  }

  private boolean keepsOrder(TableDefinition source) {
    Column was = find(columns, division.column()).orElse(null);
    return !division.byKey()
        || source
            .column(division.column())
            .filter(is -> was != null && is.typeId() == was.typeId())
            .filter(is -> was != null && Objects.equals(is.collation(), was.collation()))
            .isPresent();
  }

  // A column that is added through a parent may get another value on the replica.
  private boolean keepsSums(TableDefinition source, List<Column> now) {
    return comparison == null
        || (comparison.columns().stream().allMatch(number -> find(now, number).isPresent())
            && (source.parents().isEmpty() || now.size() == comparison.columns().size()));
  }

  public static Optional<Column> find(List<Column> columns, int number) {
    return columns.stream().filter(column -> column.number() == number).findFirst();
  }

  private StagedCopy with(
      List<Column> nextColumns, List<Identifier> nextIdentity, @Nullable Comparison next) {
    return new StagedCopy(
        table,
        relation,
        rule,
        generation,
        since,
        division,
        slices,
        typed,
        nextColumns,
        nextIdentity,
        hashed,
        next);
  }
}
