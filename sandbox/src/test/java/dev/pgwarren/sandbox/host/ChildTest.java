package dev.pgwarren.sandbox.host;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.time.Duration;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

class ChildTest {
  @Test
  void aConditionThatHoldsForAMomentEndsTheWait() {
    try (Child child = Command.of("sleep", "60").start()) {
      AtomicInteger asked = new AtomicInteger();
      child.await("pass by", Duration.ofMinutes(1), () -> asked.incrementAndGet() == 2);

      assertThat(asked).hasValue(2);
      assertThatThrownBy(() -> child.await("arrive", Duration.ZERO, () -> false))
          .hasMessageContaining("did not arrive within");
    }
  }
}
