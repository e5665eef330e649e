package dev.pgwarren.bench.workload;

import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.postgres.LocalPostgres;
import java.nio.file.Path;
import java.util.Arrays;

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

  /** The same for all processes of a server, whether they still run or have ended. */
  static double familySeconds(LocalPostgres server) {
    ProcessHandle parent = server.process().handle();
    double running =
        parent
            .children()
            .flatMap(child -> child.info().totalCpuDuration().stream())
            .mapToDouble(time -> time.toNanos() / 1e9)
            .sum();
    String stat = Folders.read(Path.of("/proc/" + parent.pid() + "/stat"));
    // From utime to cstime, in hundredths of a second.
    return running
        + Arrays.stream(stat.substring(stat.lastIndexOf(')') + 2).split(" "), 11, 15)
                .mapToLong(Long::parseLong)
                .sum()
            / 100.0;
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
