package dev.pgwarren.applier.copy;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.replica.BulkLoader;
import dev.pgwarren.applier.replica.StagedCopy;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.wire.Division;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Survey;
import java.util.List;

/**
 * Decides how finely a table is cut.
 *
 * @param rate the publisher's {@code copy-rate}, or 0
 */
record Slicing(int workers, long rate) {
  private static final long SMALLEST = 256 << 10;
  private static final long LARGEST = 32 << 20;
  // Below these, a table is cheaper to send again than to stage, or to compare.
  private static final long STAGED = 4 << 20;
  static final long COMPARED = 64 << 10;
  private static final int ROWS_A_RANGE = 400;
  private static final int MOST_DIFFERING = 400_000;

  /** The bytes that are worth one transaction of small tables, or that make a table large. */
  long large() {
    return rate == 0 ? STAGED : Math.max(SMALLEST, Math.min(STAGED, rate / workers));
  }

  /**
   * Whether a table is better copied in one piece than written twice. A break then loses no more
   * than the slices that four workers have of a larger one.
   */
  boolean worthOnePiece(Survey.Size size) {
    return rate == 0 && size.bytes() <= 4 * LARGEST;
  }

  /** A break loses a slice for each worker: an eighth of the table at most, or some seconds. */
  int slices(Survey.Size size) {
    long bytes = Math.min(LARGEST, size.bytes() / (8L * workers));
    bytes = Math.max(SMALLEST, rate == 0 ? bytes : Math.min(bytes, rate / workers));
    return (int) Math.max(1, Math.min(1_000_000, size.bytes() / bytes));
  }

  /** The most ranges that are worth fetching one by one. */
  static int mostDiffering(StagedCopy.Comparison comparison) {
    return Math.min(comparison.ranges() / 2, MOST_DIFFERING);
  }

  /** Some column must be able to stand for a row, on both sides alike. */
  static List<Column> identity(TableMapping mapping) {
    List<Column> columns = StagedCopy.columnsOf(mapping);
    return columns.stream()
        .filter(c -> mapping.keeps(c.number()))
        .filter(c -> !keyed(mapping) || mapping.source().key().contains(c.number()))
        .filter(c -> !c.namesObjects())
        .toList();
  }

  private static boolean keyed(TableMapping mapping) {
    List<String> key = mapping.source().keyNames();
    return !key.isEmpty() && mapping.sourceColumns().containsAll(key);
  }

  /** A copy that has nothing yet. With {@code compare}, the replica's own rows may be kept. */
  StagedCopy plan(
      TableMapping mapping,
      TableState table,
      Survey.Size size,
      Position since,
      Division division,
      BulkLoader.Contents own,
      boolean compare) {
    List<Column> columns = StagedCopy.columnsOf(mapping.applied(table.shape()));
    int slices = (int) Math.min(slices(size), division.finest());
    return new StagedCopy(
        table.id(),
        table.relation(),
        mapping.ruleText(),
        mapping.source().generation(),
        since,
        division,
        slices,
        own.sameTypes(),
        columns,
        identity(mapping).stream()
            .map(column -> new StagedCopy.Identifier(column.number(), List.of(column.name())))
            .toList(),
        !keyed(mapping),
        compare && own.sameTypes() && own.blocks() > 0
            ? comparison(columns, size, slices, own)
            : null);
  }

  // Every slice has a sum of some 30 bytes for every range, so narrow rows allow few slices.
  private StagedCopy.Comparison comparison(
      List<Column> columns, Survey.Size size, int most, BulkLoader.Contents own) {
    long rows = size.rows() > 0 ? size.rows() : Math.max(1, size.bytes() / 60);
    long width = Math.max(30, size.bytes() / rows);
    long wanted = Math.min(size.bytes() / STAGED, Math.max(workers, size.bytes() / (8 * LARGEST)));
    return new StagedCopy.Comparison(
        columns.stream().map(Column::number).toList(),
        (int) Math.min(1 << 25, Math.max(16, Math.max(rows / ROWS_A_RANGE, size.bytes() >> 16))),
        (int) Math.max(1, Math.min(Math.min(most, wanted), Math.min(width - 24, 200) / 6)),
        own,
        null);
  }
}
