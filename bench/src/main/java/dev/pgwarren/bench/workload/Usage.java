package dev.pgwarren.bench.workload;

import dev.pgwarren.sandbox.host.Folders;
import java.nio.file.Path;

/** What a process has used, as Linux counts it. */
final class Usage {
  private Usage() {}

  static double cpuSeconds(ProcessHandle process) {
    return process.info().totalCpuDuration().orElseThrow().toNanos() / 1e9;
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
