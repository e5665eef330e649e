package dev.pgwarren.cli.check;

import dev.pgwarren.cli.report.Amounts;
import dev.pgwarren.common.check.Finding;
import dev.pgwarren.common.check.Finding.Level;
import java.util.List;

/** All that a check found, as its JSON has it. */
record CheckReport(long errors, long warnings, List<Finding> findings) {
  static CheckReport of(List<Finding> findings) {
    return new CheckReport(count(findings, Level.ERROR), count(findings, Level.WARNING), findings);
  }

  String text() {
    StringBuilder text = new StringBuilder();
    String part = "";
    for (Finding finding : findings) {
      if (!finding.part().equals(part)) {
        part = finding.part();
        text.append(text.isEmpty() ? "" : "\n").append(part).append('\n');
      }
      text.append(
          "  %-7s  %s"
              .formatted(finding.level().text(), finding.message().indent(11).stripLeading()));
      if (finding.sql() != null) {
        text.append(finding.sql().indent(13));
      }
      if (finding.hint() != null) {
        text.append(("hint: " + finding.hint().replace("\n", "\n      ")).indent(11));
      }
    }
    return text + "\n" + Amounts.count(errors, "error") + ", " + Amounts.count(warnings, "warning");
  }

  private static long count(List<Finding> findings, Level level) {
    return findings.stream().filter(finding -> finding.level() == level).count();
  }
}
