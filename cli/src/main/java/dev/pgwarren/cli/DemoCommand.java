package dev.pgwarren.cli;

import dev.pgwarren.common.failure.Failure;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** The help of {@code pgwarren demo}. In a clone, the launcher starts the demo in our place. */
@Command(
    name = "demo",
    description = "Replicate a sample shop between throwaway servers. Needs a clone.",
    footer = {"  bin/pgwarren demo", "  bin/pgwarren demo --keep-running"})
final class DemoCommand implements Runnable {
  @Option(names = "--keep-running", description = "Print the URLs, and run until Ctrl-C.")
  boolean keepRunning;

  @Override
  public void run() {
    throw Failure.usage("the demo needs a clone of the source")
        .detail("its embedded servers are not part of this package")
        .hint("run bin/pgwarren demo in a clone");
  }
}
