package dev.pgwarren.publisher.plan;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.publisher.plan.CutPlanner.Step;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CutPlannerTest {
  private final CutPlanner planner = new CutPlanner();

  @ParameterizedTest
  @CsvSource(
      textBlock =
          """
          # changes, notes, bytes, catalog changed -> after a survey, for a reader, after an inspection
          0, 0,     0, false, REST,    REST,    REST
          1, 0,    10, false, CUT,     CUT,     CUT
          0, 1,     0, false, CUT,     CUT,     CUT
          0, 0,   128, false, REST,    REST,    REST
          0, 0, 20000, false, CUT,     REST,    REST
          0, 0,     0, true,  INSPECT, INSPECT, CUT
          1, 0,    10, true,  INSPECT, INSPECT, CUT
          """)
  void aSnapshotIsCutIfItHoldsSomethingAndNeverAheadOfItsCatalog(
      long changes,
      long notes,
      long bytes,
      boolean ddl,
      Step survey,
      Step reader,
      Step inspection) {
    LogDelta delta = new LogDelta("9:9:", new Batch.Size(changes, notes, bytes, 0), null, ddl);
    assertThat(planner.surveyed(delta)).isEqualTo(survey);
    assertThat(planner.inspected(delta, false)).isEqualTo(inspection);
    assertThat(planner.inspected(delta, true)).isEqualTo(Step.CUT);
    assertThat(planner.surveyedFor(delta)).isEqualTo(reader);
  }

  @Test
  void itInspectsAtFirstAndOnceAfterEachRequest() {
    assertInspectsOnce();
    planner.inspectSoon();
    assertInspectsOnce();
    planner.surveyedFor(new LogDelta("9:9:", new Batch.Size(0, 0, 0, 0), null, true));
    assertInspectsOnce();
  }

  @Test
  void anEndedPrimaryRestsAndKeepsItsInspectionForAnUndo() {
    planner.ended(true);
    assertThat(planner.begin()).isEqualTo(Step.REST);
    planner.ended(false);
    assertInspectsOnce();
  }

  private void assertInspectsOnce() {
    assertThat(List.of(planner.begin(), planner.begin()))
        .containsExactly(Step.INSPECT, Step.SURVEY);
  }
}
