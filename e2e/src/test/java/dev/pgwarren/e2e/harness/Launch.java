package dev.pgwarren.e2e.harness;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;

import dev.pgwarren.common.process.Timings;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Release;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;

/**
 * Describes a run of pgwarren, which can be started any number of times. It runs in the test's JVM,
 * unless it is {@link #forked}, has {@link #javaOpts} or is {@link #from} a release.
 */
public final class Launch {
  /** The root of the repository. */
  public static final Path HOME =
      Path.of(System.getProperty("pgwarren.home", "..")).toAbsolutePath().normalize();

  // Shorter still, and the polling would cost the machine more than the waiting does.
  private static final Timings BRISK =
      new Timings(
          Duration.ofMillis(500),
          Duration.ofMillis(200),
          Duration.ofMillis(500),
          Duration.ofSeconds(1),
          Duration.ofSeconds(5));
  private static final Pattern READ_BY_THE_JVM =
      Pattern.compile("_?JAVA_.*|LC_.*|LANG|TZ|PATH|PGWARREN_(LOG_LEVEL|SANDBOX_.*)");

  static {
    // The first plain run stores the loaded classes, which shortens every later start. That takes
    // seconds, so one lane does it for all.
    try (FileChannel lock =
        FileChannel.open(HOME.resolve("cli/target/lanes.lock"), CREATE, WRITE)) {
      lock.lock();
      Command.of(HOME.resolve("bin/pgwarren").toString(), "--version").output();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private final Rig rig;
  private final Path folder;
  private final Command command;
  private boolean forked = Boolean.getBoolean("pgwarren.fork");
  private Timings timings = BRISK;
  // Most of these processes live for seconds, and compiling would cost more than it saves.
  private String javaOptions =
      "-XX:TieredStopAtLevel=1 -XX:Tier3InvocationThreshold=4000 -XX:Tier3MinInvocationThreshold=2000"
          + " -XX:Tier3CompileThreshold=10000 -Dsun.reflect.inflationThreshold=10000";

  Launch(Rig rig, Path folder, String... args) {
    this.rig = rig;
    this.folder = folder;
    this.command =
        Command.of(HOME.resolve("bin/pgwarren").toString())
            .args(args)
            .in(folder)
            .env("PGWARREN_NO_BUILD", "1")
            .env("JAVA_OPTS", javaOptions);
    // Shows that a new test fails on a release.
    String release = System.getProperty("pgwarren.release");
    if (release != null) {
      from(Release.valueOf(release));
    }
  }

  public Launch args(String... more) {
    command.args(more);
    return this;
  }

  /** Runs {@code bin/pgwarren} as a process, which can be killed and signalled. */
  public Launch forked() {
    forked = true;
    return this;
  }

  /** Keeps the intervals that users get, as every process does. */
  public Launch unhurried() {
    timings = Timings.DEFAULT;
    return this;
  }

  /** Runs a released build in place of this one, or skips the test where git lacks it. */
  public Launch from(Release release) {
    command.program(release.launcher(HOME).toString());
    return forked();
  }

  /** Sets a variable. Setting {@code JAVA_OPTS} replaces the flags that make a JVM cheap. */
  public Launch env(String name, String value) {
    if (!forked && READ_BY_THE_JVM.matcher(name).matches()) {
      throw new IllegalStateException("only a process heeds " + name + "; call forked() first");
    }
    command.env(name, value);
    return this;
  }

  /** Adds to {@code JAVA_OPTS}. */
  public Launch javaOpts(String options) {
    javaOptions += " " + options;
    return forked().env("JAVA_OPTS", javaOptions);
  }

  public Child start() {
    if (forked) {
      return rig.start(command);
    }
    return rig.watch(
        command.startAs(
            (words, env, stdout, stderr) -> {
              List<String> args = words.subList(1, words.size());
              refuseRelativePaths(args, env);
              return new InJvm(List.copyOf(args), env, timings, new Console(stdout, stderr));
            }));
  }

  /** Runs to the end, whatever the exit code. */
  public Command.Result run() {
    return start().awaitExit();
  }

  /** A JVM has one working folder, so a run in this one would miss the rig's files. */
  private void refuseRelativePaths(List<String> args, Map<String, String> env) {
    boolean named = env.containsKey("PGWARREN_CONFIG") || env.containsKey("PGWARREN_CONFIG_FILE");
    boolean relative = false;
    for (int i = 1; i < args.size(); i++) {
      boolean config = args.get(i - 1).matches("-c|--config");
      named |= config;
      relative |= config ? !args.get(i).startsWith("/") : args.get(i).matches("sqlite:[^/].*");
    }
    if (relative || (!named && Files.exists(folder.resolve("pgwarren.yaml")))) {
      throw new IllegalStateException(args + " needs a working folder; start it with forked()");
    }
  }
}
