package dev.pgwarren.cli.rescue;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class LostChangeTest {
  @ParameterizedTest
  @CsvSource({
    "true, , b, , READY",
    "true, , b, b, PRESENT",
    "true, , b, c, CHANGED",
    "true, a, b, a, READY",
    "true, a, b, b, PRESENT",
    "true, a, b, c, CHANGED",
    "true, a, b, , CHANGED",
    "true, a, , a, READY",
    "true, a, , , PRESENT",
    "true, a, , c, CHANGED",
    "false, , b, , READY",
    "false, , b, b, DOUBTFUL",
    "false, a, , a, READY",
    "false, a, , , CHANGED"
  })
  void aRowIsReadyOnlyIfTheNewPrimaryLeftItAlone(
      boolean keyed, String before, String after, String current, LostChange.State expected) {
    LostChange change =
        new LostChange(
            before == null ? null : List.of(before),
            after == null ? null : List.of(after),
            1,
            false);
    assertThat(
            change.state(
                keyed, current == null ? null : new LostChange.Current(List.of(current), 1)))
        .isEqualTo(expected);
  }
}
