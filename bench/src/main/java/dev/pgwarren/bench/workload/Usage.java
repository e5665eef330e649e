package dev.pgwarren.bench.workload;

import dev.pgwarren.sandbox.host.Folders;
import java.nio.file.Path;

/** What a process has used, as Linux counts it. */
final class Usage {
  private Usage() {}

  static double cpuSeconds(ProcessHandle process) {
    return process.info().totalCpuDuration().orElseThrow().toNanos() / 1e9;
  }

  /** The same for a process with one thread, but finer than the clock's ticks. */
  static double threadSeconds(long pid) {
    String figures = Folders.read(Path.of("/proc/" + pid + "/schedstat"));
    return Long.parseLong(figures.substring(0, figures.indexOf(' '))) / 1e9;
  }

  static double peakMegabytes(ProcessHandle process) {
    return Folders.read(Path.of("/proc/" + process.pid() + "/status"))
            .lines()
            .filter(line -> line.startsWith("VmHWM:"))
            .mapToLong(line -> Long.parseLong(line.replaceAll("\\D", "")))
            .findAny()
            .orElseThrow()
        / 1024.0;
  }
}
