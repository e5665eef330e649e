package dev.pgwarren.sandbox.demo;

import java.nio.file.Path;
import java.util.concurrent.Callable;
import java.util.concurrent.locks.LockSupport;
import picocli.CommandLine;
import picocli.CommandLine.Option;

/** The demo's command line. Every server and file of it goes when this JVM ends. */
@CommandLine.Command(
    name = "pgwarren demo",
    description = "Replicate a sample shop between throwaway servers.",
    footerHeading = "%nExamples:%n",
    footer = {"  bin/pgwarren demo", "  bin/pgwarren demo --keep-running"})
public final class Demo implements Callable<Integer> {
  @Option(
      names = "--keep-running",
      description = "Do not switch to the standby: print the URLs, and run until Ctrl-C.")
  boolean keepRunning;

  @Option(
      names = {"-h", "--help"},
      usageHelp = true,
      description = "Show this help.")
  boolean help;

  private volatile boolean interrupted;

  public static void main(String[] args) {
    System.setProperty("pgwarren.sandbox.cache", "false");
    System.exit(new CommandLine(new Demo()).execute(args));
  }

  @Override
  public Integer call() {
    Runtime.getRuntime().addShutdownHook(new Thread(() -> interrupted = true));
    try {
      Path launcher = Path.of(System.getProperty("pgwarren.launcher", "bin/pgwarren"));
      Shop shop = Shop.open(launcher.toAbsolutePath());
      new Tour(shop).run();
      if (keepRunning) {
        shop.printUrls();
        while (true) {
          shop.checkProcesses();
          LockSupport.parkNanos(1_000_000_000);
        }
      }
      new Switchover(shop).run();
      System.out.println("\nDone. To try your own SQL: bin/pgwarren demo --keep-running");
      return 0;
    } catch (RuntimeException | AssertionError e) {
      if (!interrupted) {
        System.err.println("error: the demo failed\n  " + e.getMessage());
      }
      return 1;
    }
  }
}
