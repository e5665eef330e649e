package dev.pgwarren.e2e.harness;

import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Release;
import java.nio.file.Path;

/** Describes a run of {@code bin/pgwarren}. It can be started any number of times. */
public final class Launch {
  /** The root of the repository. */
  public static final Path HOME =
      Path.of(System.getProperty("pgwarren.home", "..")).toAbsolutePath().normalize();

  static {
    // The first plain run stores the loaded classes, which shortens every later start.
    Command.of(HOME.resolve("bin/pgwarren").toString(), "--version").output();
  }

  private final Rig rig;
  private final Command command;
  // Most of these processes live for seconds, and compiling would cost more than it saves.
  private String javaOptions =
      "-XX:TieredStopAtLevel=1 -XX:Tier3InvocationThreshold=4000 -XX:Tier3MinInvocationThreshold=2000"
          + " -XX:Tier3CompileThreshold=10000 -Dsun.reflect.inflationThreshold=10000";

  Launch(Rig rig, Path folder, String... args) {
    this.rig = rig;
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

  /** Runs a released build in place of this one, or skips the test where git lacks it. */
  public Launch from(Release release) {
    command.program(release.launcher(HOME).toString());
    return this;
  }

  /** Sets a variable. Setting {@code JAVA_OPTS} replaces the flags that make a JVM cheap. */
  public Launch env(String name, String value) {
    command.env(name, value);
    return this;
  }

  /** Adds to {@code JAVA_OPTS}. */
  public Launch javaOpts(String options) {
    javaOptions += " " + options;
    return env("JAVA_OPTS", javaOptions);
  }

  public Child start() {
    return rig.start(command);
  }

  /** Runs to the end, whatever the exit code. */
  public Command.Result run() {
    return start().awaitExit();
  }
}
