package dev.pgwarren.bench.report;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;

class ReportTest {
  private static final Metric RATE = Metric.of("Drain", "rows/s").against("builtin").atLeast(1.5);

  @Test
  void judgesTheRatioOfMedians() {
    Results results = new Results();
    List.of(900.0, 100.0, 280.0).forEach(value -> results.add(RATE, "pgwarren", value));
    assertThat(Report.row(results, RATE)).endsWith("at least 1.50x: not measured |");

    results.add(RATE, "builtin", 200);
    assertThat(Report.row(results, RATE))
        .isEqualTo(
            "| Drain (rows/s) | 280 (100-900, 3) | 200 |  |  |  |  |  |  |  | 1.40x builtin"
                + " | at least 1.50x: **missed** |");

    results.add(RATE, "released", 350);
    assertThat(Report.row(results, RATE))
        .contains("| 350 |  |  |  |  | 1.40x builtin, 0.80x released, released 1.75x builtin |");
    results.add(RATE, "sync", 560);
    assertThat(Report.row(results, RATE))
        .contains("| 560 |", "sync 2.00x pgwarren, sync 2.80x builtin");
  }

  @Test
  void captureFromWalHasAGoalOfItsOwn() {
    Metric rate = RATE.withWal(1.2);
    Results results = new Results();
    List.of("pgwarren", "wal").forEach(contender -> results.add(rate, contender, 260));
    results.add(rate, "builtin", 200);
    assertThat(Report.row(Results.parse(results.toTsv()), rate))
        .endsWith("| at least 1.50x: **missed**; wal at least 1.20x: met |");
  }

  @Test
  void mergeReplacesOnlyWhatWasMeasuredAgain() {
    Results older = new Results();
    older.add(RATE, "pgwarren", 100);
    older.add(RATE, "builtin", 200);
    Results newer = new Results();
    newer.add(RATE, "pgwarren", 400);

    Results merged = Results.parse(older.toTsv());
    merged.replace(newer);
    assertThat(Report.row(merged, RATE)).contains("| 400 | 200 |").endsWith(": met |");
    assertThat(Chart.svg(merged)).contains("width='520'", "width='260'");
  }
}
