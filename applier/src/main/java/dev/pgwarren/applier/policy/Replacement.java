package dev.pgwarren.applier.policy;

import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.text.Plural;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import org.slf4j.LoggerFactory;

/**
 * The rows that {@code replace} is about to destroy.
 *
 * @param othersWrite whether other sessions are writing to those tables
 * @param adopts whether only the rows that differ from the primary's go
 */
public record Replacement(
    String replica, String primary, List<Table> tables, boolean othersWrite, boolean adopts) {
  private static final int SHOWN = 20;

  public Replacement(String replica, String primary, List<Table> tables, boolean othersWrite) {
    this(replica, primary, tables, othersWrite, false);
  }

  /** The counts are estimates where they are large. */
  public record Table(TableName name, long rows, long primaryRows) {}

  /** Decides whether the rows may go, and throws a {@link Failure} if not. */
  public interface Approval {
    void approve(Replacement replacement);
  }

  /** The approval where nobody can be asked: it refuses only what looks like a swap. */
  public void approveUnattended() {
    if (suspicion().isPresent()) {
      throw Failure.usage("this looks like a mistake, so no row was replaced")
          .detail(text())
          .hint("check --primary and --replica; if these rows are meant to go, add --yes");
    }
    LoggerFactory.getLogger(Replacement.class).warn("{}", text());
  }

  /** Why it looks as if primary and replica were swapped, and not like a stale replica. */
  public Optional<String> suspicion() {
    long rows = tables.stream().mapToLong(Table::rows).sum();
    long left =
        tables.stream().mapToLong(table -> Math.min(table.rows(), table.primaryRows())).sum();
    if (left == 0) {
      return Optional.of("the primary's tables are empty");
    } else if (10 * left <= rows || (2 * left < rows && rows - left >= 1000)) {
      return Optional.of("the primary's tables are far smaller");
    }
    return othersWrite
        ? Optional.of("other sessions are writing to the replica's tables")
        : Optional.empty();
  }

  /** What is lost, the largest tables first. */
  public String text() {
    List<String> lines = new ArrayList<>();
    lines.add(
        "the rows of "
            + Plural.of(tables.size(), "table")
            + " in "
            + replica
            + (adopts ? " are made equal to those of " : " are replaced by those of ")
            + primary
            + ":");
    tables.stream()
        .sorted(Comparator.comparingLong(Table::rows).reversed())
        .limit(SHOWN)
        .forEach(
            table ->
                lines.add(
                    "  "
                        + table.name()
                        + (adopts ? " has " : " loses ")
                        + Plural.of(table.rows(), "row")
                        + "; the primary has "
                        + table.primaryRows()));
    if (tables.size() > SHOWN) {
      lines.add("  and " + (tables.size() - SHOWN) + " more");
    }
    suspicion().ifPresent(reason -> lines.add(reason + "; are primary and replica swapped?"));
    return String.join("\n", lines);
  }
}
