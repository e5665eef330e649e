package dev.pgwarren.publisher.batch;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.io.BufferedReader;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Objects;

/** How busy this machine's processors are, as Linux counts it. */
final class MachineLoad {
  private static final int IDLE = 3;
  private static final int WAITING_FOR_DISK = 4;
  private static final int STATES = 8;

  private final Path counters;
  private long total;
  private long idle;

  MachineLoad() {
    this(Path.of("/proc/stat"));
  }

  MachineLoad(Path counters) {
    this.counters = counters;
  }

  /** From 0 to 1, since the last call. Where the system does not tell, it is 1. */
  double sinceLastAsked() {
    long[] ticks;
    try (BufferedReader lines = Files.newBufferedReader(counters, US_ASCII)) {
      String[] words = Objects.requireNonNullElse(lines.readLine(), "").split(" +", -1);
      ticks = Arrays.stream(words).skip(1).limit(STATES).mapToLong(Long::parseLong).toArray();
    } catch (IOException | NumberFormatException e) {
      return 1;
    }
    if (ticks.length < STATES) {
      return 1;
    }
    long passed = Arrays.stream(ticks).sum() - total;
    long unused = ticks[IDLE] + ticks[WAITING_FOR_DISK] - idle;
    total += passed;
    idle += unused;
    return passed <= 0 ? 1 : 1 - (double) unused / passed;
  }
}
