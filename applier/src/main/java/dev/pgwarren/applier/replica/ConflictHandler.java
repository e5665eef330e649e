package dev.pgwarren.applier.replica;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.batch.Layout;
import dev.pgwarren.applier.batch.Row;
import dev.pgwarren.applier.batch.Scratch;
import dev.pgwarren.applier.policy.OnConflict;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.table.TableName;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.BiConsumer;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The conflicts and rejected rows of one replica transaction, and what is to be done about them.
 */
public final class ConflictHandler {
  private static final Logger LOG = LoggerFactory.getLogger(ConflictHandler.class);
  private static final int LOGGED = 10_000;

  /**
   * What is done about them.
   *
   * @param skipping sets rejected rows aside, where otherwise they stop the replica
   * @param refiltered the tables whose rule reads one that has changed. A row that is missing
   *     there, or in the way, is nobody's doing
   */
  public record Policy(
      String replica,
      OnConflict onConflict,
      boolean skipping,
      Set<TableName> refiltered,
      ApplierMetrics metrics) {}

  /** A row, as far as a message or the table of skipped rows needs it. */
  public record Subject(TableName table, String op, String key, Supplier<String> json) {}

  private final BiConsumer<Subject, String> keep;
  private final Policy policy;
  private final String work;
  private final Map<String, Long> conflicts = new TreeMap<>();
  private final List<String> lines = new ArrayList<>();
  private long skipped;

  /**
   * Starts with none.
   *
   * @param keep stores a row that is set aside, with the reason
   * @param work completes "cannot ... to the table", as in "apply batch 7"
   */
  public ConflictHandler(BiConsumer<Subject, String> keep, Policy policy, String work) {
    this.keep = keep;
    this.policy = policy;
    this.work = work;
  }

  public Map<String, Long> conflicts() {
    return conflicts;
  }

  public long skipped() {
    return skipped;
  }

  /** Logs and counts, now that the transaction has committed and will not be tried again. */
  public void committed() {
    lines.forEach(LOG::warn);
    long total = skipped + conflicts.values().stream().mapToLong(Long::longValue).sum();
    if (lines.size() == LOGGED && total > LOGGED) {
      LOG.warn("and {} more in the same transaction", total - LOGGED);
    }
    conflicts.forEach((kind, count) -> policy.metrics().conflicts().labelValues(kind).inc(count));
    policy.metrics().skipped().inc(skipped);
  }

  /** Returns whether the primary's row is to win. */
  public boolean conflict(String kind, Subject row, long copies) {
    if (policy.refiltered().contains(row.table())) {
      return true;
    } else if (policy.onConflict() != OnConflict.OVERWRITE) {
      setAside(
          row,
          Condition.CONFLICT,
          "meets the conflict " + kind + ": someone has written to the replica",
          "put the row back as it was and the applier resumes");
      return false;
    }
    conflicts.merge(kind, copies, Long::sum);
    note("conflict " + kind + " in " + row.table() + ", " + row.key() + ": the primary wins");
    return true;
  }

  public void rejected(Subject row, String error) {
    setAside(
        row,
        Condition.ROW_REJECTED,
        "is rejected: " + error,
        "fix the cause on the replica and the applier resumes");
  }

  private void setAside(Subject row, Condition condition, String reason, String remedy) {
    if (!policy.skipping()) {
      throw Failure.of(
              condition,
              "replica \"" + policy.replica() + "\" cannot " + work + " to " + row.table())
          .detail(row.key() + " " + reason)
          .hint(remedy + ", or set the row aside with: pgwarren skip --name " + policy.replica());
    }
    keep.accept(row, reason);
    skipped++;
    note("set aside as a skipped row: " + row.table() + ", " + row.key() + " " + reason);
  }

  private void note(String line) {
    if (lines.size() < LOGGED) {
      lines.add(line);
    }
  }

  public static Subject subject(
      TableName table, Layout layout, Scratch scratch, String op, Row row) {
    int shown = layout.keySize() > 0 ? layout.keySize() : Math.min(layout.size(), 4);
    String key =
        (layout.keySize() > 0 ? "key (" : "row (")
            + String.join(", ", layout.columns().subList(0, shown))
            + ")=("
            + IntStream.range(0, shown)
                .mapToObj(i -> scratch.text(row, i, 200))
                .collect(joining(", "))
            + ")";
    return new Subject(
        table,
        op,
        key,
        () -> {
          Map<String, @Nullable String> values = new LinkedHashMap<>();
          for (int i = 0; i < layout.size(); i++) {
            values.put(
                layout.columns().get(i), scratch.text(row, i, scratch.heap().largestImage() / 8));
          }
          return Json.write(values);
        });
  }
}
