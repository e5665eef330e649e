package dev.pgwarren.bench;

import dev.pgwarren.bench.contender.BenchServers;
import dev.pgwarren.bench.contender.Contender;
import dev.pgwarren.bench.report.Chart;
import dev.pgwarren.bench.report.Report;
import dev.pgwarren.bench.report.Results;
import dev.pgwarren.bench.workload.Trial;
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
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.opentest4j.TestAbortedException;
import picocli.CommandLine;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code bench/run}: runs each chosen workload under each of its contenders in turn. */
@CommandLine.Command(
    name = "bench/run",
    description = "Measure pgwarren against other replicators, on servers of its own.",
    sortOptions = false,
    footerHeading = "%nExamples:%n",
    footer = {
      "  bench/run",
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
          "pgbench, bulk, capture, visible, copy, latency, writers, relay, feed, debezium, cold, others, idle, backlog10, copy10,"
              + " copy10x10, small, distant, tables, objects, replicas, filtered, streams, streams10, verify or keyless. Default: all, each with its usual contenders.")
  List<String> chosen = new ArrayList<>();

  @Option(
      names = "--contenders",
      split = ",",
      paramLabel = "NAME",
      description =
          "In place of each workload's usual ones: pgwarren, sync, released, builtin, londiste, pgcopydb, none.")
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

  private record Entry(Workload workload, Contender contender) {}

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
    int failures = 0;
    for (Entry entry : plan) {
      failures += measure(entry, stage, results) ? 0 : 1;
      Folders.write(samples, results.toTsv());
      Folders.write(out.resolve("results.md"), Report.markdown(results));
      Folders.write(out.resolve("chart.svg"), Chart.svg(results));
    }
    System.out.printf("%n%s%nWritten to %s%n", Report.markdown(results), out);
    return failures == 0 ? 0 : 1;
  }

  private boolean measure(Entry entry, BenchServers stage, Results results) {
    Contender contender = entry.contender();
    System.out.printf("%tT %s, %s%n", LocalTime.now(), entry.workload(), contender);
    if (!contender.installed()) {
      System.out.println("  skipped: not installed");
      return true;
    }
    Trial trial =
        new Trial(stage, contender, scale, rounds == null ? entry.workload().rounds() : rounds);
    try {
      entry.workload().run(trial);
      results.replace(trial.results());
      return true;
    } catch (TestAbortedException e) {
      System.out.println("  skipped: " + e.getMessage());
      return true;
    } catch (SQLException | RuntimeException | AssertionError e) {
      System.out.println("  FAILED, and its figures are dropped: " + e.getMessage());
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
      field.forEach(contender -> plan.add(new Entry(workload, contender)));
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
