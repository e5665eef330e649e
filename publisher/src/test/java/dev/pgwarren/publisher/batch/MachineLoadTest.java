package dev.pgwarren.publisher.batch;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class MachineLoadTest {
  @Test
  void givesTheBusyShareSinceTheLastReading(@TempDir Path folder) throws IOException {
    Path stat = folder.resolve("stat");
    MachineLoad load = new MachineLoad(stat);
    Files.writeString(stat, "cpu  100 0 100 800 0 0 0 0 50 0\ncpu0 1 1 1 1 1 1 1 1 1 1\n");
    load.sinceLastAsked();
    Files.writeString(stat, "cpu  120 0 105 806 4 0 3 2 70 0\n");
    assertThat(load.sinceLastAsked()).isEqualTo(0.75);
  }

  @Test
  void aSystemThatDoesNotTellCountsAsBusy(@TempDir Path folder) throws IOException {
    Path stat = folder.resolve("stat");
    MachineLoad load = new MachineLoad(stat);
    assertThat(load.sinceLastAsked()).isOne();
    for (String text : List.of("", "cpu 1 2", "cpu  a b c d e f g h", "cpu  0 0 0 0 0 0 0 0")) {
      Files.writeString(stat, text);
      assertThat(load.sinceLastAsked()).isOne();
    }
  }
}
