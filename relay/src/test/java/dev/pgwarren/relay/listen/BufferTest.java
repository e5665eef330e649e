package dev.pgwarren.relay.listen;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.relay.deliver.Event;
import java.time.Duration;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;

class BufferTest {
  @Test
  void stalledBufferDropsWhatIsOverEitherBound() throws InterruptedException {
    Buffer buffer = new Buffer(2, 10, Duration.ZERO);
    assertThat(buffer.add(event(6))).isTrue();
    assertThat(buffer.add(event(5))).isFalse();
    assertThat(buffer.add(event(1))).isTrue();
    assertThat(buffer.add(event(1))).isFalse();
    buffer.remove(1);
    assertThat(buffer.add(event(9))).isTrue();
    assertThat(buffer.oldest(5, Duration.ZERO))
        .extracting(event -> event.payload().length)
        .containsExactly(1, 9);
  }

  @Test
  void burstWaitsWhileDeliveriesGoOn() throws Exception {
    Buffer buffer = new Buffer(1, 10, Duration.ofMinutes(1));
    FutureTask<Boolean> burst =
        new FutureTask<>(
            () -> buffer.add(event(1)) && buffer.add(event(2)) && buffer.add(event(3)));
    new Thread(burst).start();
    for (int size = 1; size <= 3; size++) {
      assertThat(buffer.oldest(5, Duration.ofMinutes(1)).get(0).payload()).hasSize(size);
      buffer.remove(1);
    }
    assertThat(burst.get()).isTrue();
  }

  private static Event event(int bytes) {
    return new Event(null, new byte[bytes]);
  }
}
