package dev.pgwarren.cli.rescue;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.cli.report.Amounts;
import dev.pgwarren.publisher.rescue.LostLog;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The report for a terminal: a line for each table, and what to know of it. */
final class Summary implements Listing {
  private final Consumer<String> lines;
  private boolean listed;

  Summary(Consumer<String> lines) {
    this.lines = lines;
  }

  @Override
  public void begin(LostLog.Overview overview, boolean complete) {
    lines.accept(
        "the new primary began at batch "
            + overview.promotedAtBatch()
            + "; after that, the old one's log holds "
            + (overview.changes() == 0
                ? "no row change"
                : "%s in %s"
                    .formatted(
                        Amounts.count(overview.changes(), "change"),
                        Amounts.count(overview.transactions(), "transaction"))));
    if (overview.first() != null) {
      lines.accept("they were made from " + overview.first() + " to " + overview.last());
    }
    overview.gaps().forEach(gap -> lines.accept("INCOMPLETE: " + gap));
    if (!complete && overview.gaps().isEmpty()) {
      lines.accept("INCOMPLETE: the log may lack changes to the tables that say so below");
    }
    overview.notes().forEach(note -> lines.accept("note: " + note));
  }

  @Override
  public void beginTable(Table table) {
    listed = true;
  }

  @Override
  public void change(
      Table table,
      LostChange change,
      LostChange.State state,
      LostChange.@Nullable Current current) {}

  @Override
  public void endTable(Table table, Counts counts) {
    lines.accept(table.old().name() + ": " + text(counts));
    warnings(table).forEach(warning -> lines.accept("  " + warning));
  }

  static String text(Counts counts) {
    List<String> figures =
        counts.all().entrySet().stream()
            .map(each -> Amounts.count(each.getValue()) + " " + each.getKey())
            .toList();
    String states =
        figures.stream().skip(3).filter(figure -> !figure.startsWith("0 ")).collect(joining(", "));
    return String.join(", ", figures.subList(0, 3)) + (states.isEmpty() ? "" : " (" + states + ")");
  }

  static List<String> warnings(Table table) {
    List<String> warnings = new ArrayList<>();
    table.old().gaps().forEach(gap -> warnings.add("INCOMPLETE: " + gap));
    table.now().obstacles().forEach(obstacle -> warnings.add("doubtful: " + obstacle));
    table.notes().forEach(note -> warnings.add("note: " + note));
    return warnings;
  }

  @Override
  public void end() {
    lines.accept(
        listed
            ? "nothing was changed; for the rows, add --json, or --sql for a script to review"
            : "no row is listed");
  }
}
