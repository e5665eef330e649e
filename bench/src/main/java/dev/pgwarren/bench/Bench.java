package dev.pgwarren.bench;

import dev.pgwarren.bench.contender.BenchServers;
import dev.pgwarren.bench.contender.Contender;
import dev.pgwarren.bench.report.Chart;
import dev.pgwarren.bench.report.Report;
import dev.pgwarren.bench.report.Results;
import dev.pgwarren.bench.workload.Trial;
import dev.pgwarren.bench.workload.Turns;
import dev.pgwarren.bench.workload.Workload;
import dev.pgwarren.sandbox.host.Folders;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.SQLException;
import java.time.LocalTime;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.Callable;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.opentest4j.TestAbortedException;
import picocli.CommandLine;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code bench/run}: runs each chosen workload, whose contenders take turns at its rounds. */
@CommandLine.Command(
    name = "bench/run",
    description = "Measure pgwarren against other replicators, on servers of its own.",
    sortOptions = false,
    footerHeading = "%nExamples:%n",
    footer = {
      "  bench/run",
      "  bench/run --contenders builtin,pgwarren,wal live pgbench bulk copy",
      "  bench/run pgbench bulk=pgwarren+builtin+londiste",
      "  bench/run --contenders pgwarren,released pgbench bulk",
      "  bench/run --merge --contenders pgwarren pgbench latency",
      "  bench/run --scale 0.01 --rounds 1"
    })
public final class Bench implements Callable<Integer> {
  private static final Path HOME = Path.of(System.getProperty("pgwarren.home", "."));

  @Parameters(
      paramLabel = "WORKLOAD[=CONTENDER+...]",
      description =
          "live, pgbench, bulk, capture, visible, copy, latency, writers, relay, feed, debezium, cold, others, idle, backlog10, copy10,"
              + " copy10x10, small, distant, tables, objects, replicas, filtered, streams, streams10, verify or keyless. Default: all, each with its usual contenders.")
  List<String> chosen = new ArrayList<>();

  @Option(
      names = "--contenders",
      split = ",",
      paramLabel = "NAME",
      description =
          "In place of each workload's usual ones: pgwarren, wal, sync, released, builtin, londiste, pgcopydb, none.")
  List<String> contenders = new ArrayList<>();

  @Option(
      names = "--rounds",
      paramLabel = "N",
      description = "Default: 3, but 1 for idle and the workloads after it.")
  @Nullable Integer rounds;

  @Option(names = "--scale", description = "Multiplies every size and duration. Default: 1.")
  double scale = 1;

  @Option(
      names = "--out",
      paramLabel = "FOLDER",
      description = "For results.md, chart.svg, samples.tsv and logs. Default: bench/target/out.")
  Path out = HOME.resolve("bench/target/out");

  @Option(names = "--merge", description = "Keep the folder's figures that this run does not take.")
  boolean merge;

  @Option(
      names = {"-h", "--help"},
      usageHelp = true,
      description = "Show this help.")
  boolean help;

  private record Entry(Workload workload, List<Contender> field) {}

  public static void main(String[] args) {
    Locale.setDefault(Locale.ROOT);
    System.exit(new CommandLine(new Bench()).execute(args));
  }

  @Override
  public Integer call() throws IOException {
    List<Entry> plan;
    try {
      plan = plan();
    } catch (IllegalArgumentException e) {
      System.err.println("error: " + e.getMessage());
      return 2;
    }
    Files.createDirectories(out);
    Path samples = out.resolve("samples.tsv");
    Results results =
        merge && Files.exists(samples) ? Results.parse(Folders.read(samples)) : new Results();
    BenchServers stage = new BenchServers(HOME.toAbsolutePath(), out);
    long failures = 0;
    for (Entry entry : plan) {
      Workload workload = entry.workload();
      System.out.printf("%tT %s%n", LocalTime.now(), workload);
      Turns turns = new Turns();
      int count = rounds == null ? workload.rounds() : rounds;
      failures +=
          turns.failuresOf(
              entry.field().stream()
                  .map(contender -> new Trial(stage, contender, scale, count, turns))
                  .<BooleanSupplier>map(trial -> () -> measure(workload, trial, results))
                  .toList());
      Folders.write(samples, results.toTsv());
      Folders.write(out.resolve("results.md"), Report.markdown(results));
      Folders.write(out.resolve("chart.svg"), Chart.svg(results));
    }
    System.out.printf("%n%s%nWritten to %s%n", Report.markdown(results), out);
    return failures == 0 ? 0 : 1;
  }

  private static boolean measure(Workload workload, Trial trial, Results results) {
    Contender contender = trial.contender();
    if (!contender.installed()) {
      System.out.printf("  %s skipped: not installed%n", contender);
      return true;
    }
    try {
      workload.run(trial);
      results.replace(trial.results());
      return true;
    } catch (TestAbortedException e) {
      System.out.printf("  %s skipped: %s%n", contender, e.getMessage());
      return true;
    } catch (SQLException | RuntimeException | AssertionError e) {
      System.out.printf(
          "  %s FAILED, and its figures are dropped: %s%n", contender, e.getMessage());
      return false;
    }
  }

  private List<Entry> plan() {
    if (!(scale > 0) || (rounds != null && rounds < 1)) {
      throw new IllegalArgumentException("--scale and --rounds must be above 0");
    }
    List<Entry> plan = new ArrayList<>();
    for (String choice :
        chosen.isEmpty() ? Stream.of(Workload.values()).map(Workload::toString).toList() : chosen) {
      String[] parts = choice.split("=", 2);
      Workload workload = named(Workload.values(), parts[0]);
      List<String> names = parts.length > 1 ? List.of(parts[1].split("\\+")) : contenders;
      List<Contender> field =
          names.isEmpty()
              ? workload.contenders()
              : names.stream().map(name -> named(Contender.values(), name)).toList();
      plan.add(new Entry(workload, field.stream().distinct().toList()));
    }
    return plan;
  }

  private static <T> T named(T[] all, String name) {
    return Stream.of(all)
        .filter(one -> one.toString().equals(name))
        .findAny()
        .orElseThrow(
            () ->
                new IllegalArgumentException(
                    "\"" + name + "\" is not one of " + Arrays.toString(all)));
  }
}
