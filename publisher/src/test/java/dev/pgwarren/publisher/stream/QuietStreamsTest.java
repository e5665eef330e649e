package dev.pgwarren.publisher.stream;

import static java.util.stream.Collectors.toSet;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.wire.Position;
import dev.pgwarren.publisher.plan.Batch;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class QuietStreamsTest {
  private static final Set<String> MANY =
      IntStream.range(0, 200).mapToObj(i -> "s" + i).collect(toSet());

  private final QuietStreams quiet = new QuietStreams();

  @Test
  void manyQuietStreamsHearOnceASecondWhateverThePaceOfBatches() {
    quiet.listening(MANY, batch(0), 0);
    int messages = 0;
    for (int number = 1; number <= 1000; number++) {
      for (String stream : quiet.due(batch(number), 0, 10L * number)) {
        messages += quiet.catchUp(stream, batch(number), 10L * number).size();
      }
    }
    assertThat(messages).isEqualTo(200 * 10);
  }

  @Test
  void aCommandOrASnapshotIsNotKeptWaiting() {
    quiet.listening(MANY, batch(0), 0);
    MANY.forEach(stream -> quiet.sent(stream, batch(1), 0));
    assertThat(quiet.due(batch(5), 1, 10)).isEmpty();
    assertThat(quiet.due(batch(5), 6, 10)).isEmpty();
    assertThat(quiet.due(batch(5), 5, 10)).hasSize(200);
    quiet.stopAt("s7", batch(3));
    assertThat(quiet.due(batch(5), 1, 10)).containsExactly("s7");
  }

  // The plain way sends each batch by itself, or leaves a gap for it.
  @Test
  void spansHoldJustTheEmptyBatchesAndEndAtEachStop() {
    for (int seed = 0; seed < 200; seed++) {
      Random random = new Random(seed);
      QuietStreams streams = new QuietStreams();
      List<QuietStreams.Run> runs = new ArrayList<>();
      Set<Long> empty = new HashSet<>();
      Set<Long> stops = new HashSet<>();
      Set<Long> replayed = new HashSet<>();
      long now = 0;
      for (long number = 1; number <= 100; number++, now += random.nextInt(300)) {
        if (random.nextInt(8) == 0) {
          stops.add(number);
          streams.stopAt("s0", batch(number));
        }
        streams.listening(MANY, batch(number - 1), now);
        switch (random.nextInt(12)) {
          case 0 -> {
            runs.addAll(streams.catchUp("s0", batch(number - 1), now));
            streams.sent("s0", batch(number), now);
          }
          case 1 -> {
            // The replay that the gap causes starts at the last batch that was sent.
            for (long before = number - 1; empty.contains(before); before--) {
              replayed.add(before);
            }
            streams.skipped("s0", batch(number));
          }
          default -> empty.add(number);
        }
        if (random.nextBoolean() && streams.due(batch(number), 0, now).contains("s0")) {
          runs.addAll(streams.catchUp("s0", batch(number), now));
        }
      }
      runs.addAll(streams.catchUp("s0", batch(100), now));
      Set<Long> covered = new HashSet<>();
      for (QuietStreams.Run run : runs) {
        for (long number = run.from().number() + 1; number <= run.to().number(); number++) {
          assertThat(empty.contains(number) && covered.add(number)).as("seed %d", seed).isTrue();
          assertThat(stops.contains(number) && number < run.to().number()).isFalse();
        }
      }
      covered.addAll(replayed);
      assertThat(covered).as("seed %d", seed).isEqualTo(empty);
    }
  }

  private static Batch batch(long number) {
    return new Batch(new Position("h", number, "t"), "", 0, new Batch.Size(1, 0, 1, 1), 0);
  }
}
