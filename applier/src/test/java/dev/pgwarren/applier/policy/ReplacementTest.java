package dev.pgwarren.applier.policy;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.common.table.TableName;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ReplacementTest {
  @ParameterizedTest
  @CsvSource(
      textBlock =
          """
          1,       0,      0,  0,    are empty
          5000,    0,      3,  3,    far smaller
          5000,    2000,   1,  9000, far smaller
          2,       1,      0,  0,
          1000000, 900000, 50, 0,
          10,      5000,   50, 40,
          """)
  void onlyTheLossOfMostRowsLooksLikeASwap(
      long rows, long primary, long otherRows, long otherPrimary, @Nullable String reason) {
    Replacement replacement =
        new Replacement(
            "b",
            "a",
            List.of(
                new Replacement.Table(TableName.parse("orders"), rows, primary),
                new Replacement.Table(TableName.parse("queue"), otherRows, otherPrimary)),
            false);
    if (reason == null) {
      assertThat(replacement.suspicion()).isEmpty();
    } else {
      assertThatThrownBy(replacement::approveUnattended)
          .hasMessageContainingAll(reason, "public.orders loses", "--yes");
    }
  }
}
