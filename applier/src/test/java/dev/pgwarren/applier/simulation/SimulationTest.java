package dev.pgwarren.applier.simulation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.common.wire.Verdict;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Runs the protocol through seeded schedules, and shows that they catch a broken check. */
class SimulationTest {
  private static final int SCHEDULES = 10_000;
  private static final String WRONG_ROWS = "a table is not the snapshot|a change is repeated";
  private static final List<String> COMMON =
      List.of(
          "absent replicas let go",
          "adoptions",
          "batches cut for a reader",
          "commits",
          "comparisons",
          "copies",
          "crashes",
          "crashes in staged copies",
          "exits as diverged",
          "exits as name_taken",
          "exits as other_primary",
          "full lock tables",
          "groups of tables",
          "idle replicas let go",
          "inspections during DDL",
          "logs freed",
          "lost messages",
          "meetings of primaries at peace",
          "meetings of two primaries",
          "pauses",
          "primaries superseded by a publisher",
          "promotions",
          "replays",
          "replicas forgotten",
          "restored primaries",
          "staged copies",
          "standby publishers",
          "stranded replicas");
  private static final List<String> RARE =
      List.of("primaries superseded by a replica", "requests ignored", "snapshots refused for DDL");

  @Test
  void theGuaranteeHoldsAtEveryCommit() {
    Long seed = Long.getLong("simulation.seed");
    if (seed != null) {
      Simulation.run(seed, Integer.getInteger("simulation.schedules", 1));
      return;
    }
    Map<String, Integer> counts = Simulation.run(0, SCHEDULES);
    assertThat(COMMON).allSatisfy(event -> assertOccurs(counts, event, SCHEDULES / 20));
    assertThat(RARE).allSatisfy(event -> assertOccurs(counts, event, SCHEDULES / 100));
    for (Verdict verdict : Verdict.values()) {
      assertOccurs(counts, "verdict " + verdict, SCHEDULES / 20);
    }
  }

  @Test
  void theGuaranteeHoldsOnAFurtherStreamWhoseRulesChange() {
    Long seed = Long.getLong("simulation.seed");
    Map<String, Integer> counts =
        Simulation.run(seed == null ? 0 : seed, seed == null ? SCHEDULES / 4 : 1, true);
    for (String event :
        seed == null
            ? List.of("replays", "adoptions", "crashes in staged copies")
            : List.<String>of()) {
      assertOccurs(counts, event, SCHEDULES / 80);
    }
  }

  @ParameterizedTest(name = "{0}")
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          the position check    | applier/transport/BatchReceiver | part != null && part.from().equals(at) | part != null                           | wrong rows
          the gap check         | applier/transport/BatchReceiver | part.part() == number++                | number++ >= 0                          | wrong rows
          the copy's boundary   | applier/copy/CopyWorker         | table.id(), from.at()                  | table.id(), context.state().position() | wrong rows
          the last snapshot     | applier/copy/CopyWorker         | large.completableIn(open.at())         | true                                   | wrong rows
          the rows that moved   | applier/replica/StagedCopy      | division.snapshot()                    | null                                   | wrong rows
          a restored primary    | publisher/plan/Admission        | facts.inHistory() ?                    | true ?                                 | the replica has left its history or the replica does not catch up
          a name that is taken  | publisher/plan/Admission        | !known && holdsName(registered)        | false                                  | two databases share a name
          a superseded primary  | publisher/plan/Admission        | installation.superseded() != null      | false                                  | a superseded primary feeds
          the batch to keep     | publisher/plan/Admission        | ours ? status.needs() :                | ours ? batch(status) :                 | the log is freed of what
          the earliest replica  | publisher/plan/RetentionPlanner | Math::min                              | Math::max                              | the log is freed of what
          a replica at work     | publisher/plan/RetentionPlanner | !atWork(replica, facts.settled())      | true                                   | a replica at work is let go
          a new publisher       | publisher/plan/RetentionPlanner | settled && replica                     | replica                                | a replica at work is let go
          a superseded log      | publisher/plan/RetentionPlanner | .superseded() != null                  | == null                                | a superseded primary frees
          DDL in a survey       | publisher/plan/CutPlanner       | return inspect();                      | return Step.CUT;                       | wrong rows or the replica does not catch up
          a reader's own batch  | publisher/plan/CutPlanner       | delta.size().empty() && !ended         | true                                   | wrong rows
          a repeated request    | publisher/plan/ApplierSession   | about.transfer() <= newestTransfer     | false                                  | a request is answered twice
          the earlier primary   | publisher/plan/Rivalry          | return SUPERSEDED;                     | return NONE;                           | two primaries go unnoticed
          a planned promotion   | publisher/plan/Rivalry          | && !other.sealed()                     | && true                                | two primaries are reported
          """,
      quoteCharacter = '"')
  void aBrokenCheckIsCaught(
      String check, String file, String right, String wrong, String breach, @TempDir Path folder)
      throws IOException {
    BrokenBuild build = BrokenBuild.of(file, right, wrong, folder);
    String expected = breach.replace(" or ", "|").replace("wrong rows", WRONG_ROWS);
    assertThatThrownBy(() -> build.simulate(SCHEDULES), check)
        .cause()
        .hasMessageMatching("with -Dsimulation.seed=\\d+: (" + expected + ").*");
  }

  private static void assertOccurs(Map<String, Integer> counts, String event, int often) {
    assertThat(counts.getOrDefault(event, 0)).as(event).isGreaterThan(often);
  }
}
