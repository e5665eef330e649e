package dev.pgwarren.cli.yaml;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.common.failure.Failure;
import java.time.Duration;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class UnitsTest {
  @ParameterizedTest
  @CsvSource({"100, 100", "2kB, 2048", "1.5 MiB, 1572864", "10g, 10737418240"})
  void sizes(String text, long bytes) {
    assertThat(Units.size(text)).isEqualTo(bytes);
  }

  @ParameterizedTest
  @CsvSource({"30, PT30S", "500ms, PT0.5S", "2 Min, PT2M", "1h30m, PT1H30M", "0.5d, PT12H"})
  void durations(String text, Duration time) {
    assertThat(Units.duration(text)).isEqualTo(time);
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "-1", "1,5", "1h30", "ten", "5 parsecs", "99999999999999999TB"})
  void unclearAmountsAreRefused(String text) {
    assertThatThrownBy(() -> Units.size(text)).isInstanceOf(Failure.class);
    assertThatThrownBy(() -> Units.duration(text)).isInstanceOf(Failure.class);
  }
}
