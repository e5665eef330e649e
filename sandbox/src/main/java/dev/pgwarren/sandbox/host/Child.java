package dev.pgwarren.sandbox.host;

import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A process that this JVM started. Closing it kills it, with its descendants. */
public final class Child implements AutoCloseable {
  private static final Duration PATIENCE = Duration.ofMinutes(2);

  private final String commandLine;
  private final Process process;
  private final Path stdout;
  private final Path stderr;

  Child(String commandLine, Process process, Path stdout, Path stderr) {
    this.commandLine = commandLine;
    this.process = process;
    this.stdout = stdout;
    this.stderr = stderr;
  }

  public ProcessHandle handle() {
    return process.toHandle();
  }

  public boolean isAlive() {
    return process.isAlive();
  }

  /** Fails, with the log, if the process has ended. */
  public void checkAlive() {
    if (!isAlive()) {
      throw failure("exited with " + process.exitValue());
    }
  }

  public String stdout() {
    return Folders.read(stdout);
  }

  public String stderr() {
    return Folders.read(stderr);
  }

  /** Everything written so far: standard error, then standard output. */
  public String log() {
    return stderr() + stdout();
  }

  /** Waits for a line of the log that holds the pattern, and returns the match. */
  public String awaitLog(String regex) {
    return awaitLog(regex, PATIENCE);
  }

  public String awaitLog(String regex, Duration limit) {
    Matcher matcher = Pattern.compile(regex, Pattern.MULTILINE).matcher("");
    await("log /" + regex + "/", limit, () -> matcher.reset(log()).find());
    return matcher.group();
  }

  /** Waits for a condition, and fails at once if the process ends without it. */
  public void await(String goal, Duration limit, BooleanSupplier condition) {
    Wait.until(limit, () -> !isAlive() || condition.getAsBoolean());
    if (!condition.getAsBoolean()) {
      throw failure(
          isAlive()
              ? "did not " + goal + " within " + limit.toSeconds() + " s"
              : "exited with " + process.exitValue() + " and did not " + goal);
    }
  }

  public Command.Result awaitExit() {
    return awaitExit(PATIENCE);
  }

  public Command.Result awaitExit(Duration limit) {
    try {
      if (!process.waitFor(limit.toMillis(), TimeUnit.MILLISECONDS)) {
        kill();
        throw failure("was killed, as it did not end within " + limit.toSeconds() + " s");
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new SandboxException("interrupted while waiting for " + commandLine);
    }
    return new Command.Result(process.exitValue(), stdout(), stderr());
  }

  /** Waits for exit code 0 and returns standard output. */
  public String awaitSuccess(Duration limit) {
    Command.Result result = awaitExit(limit);
    if (result.exitCode() != 0) {
      throw failure("exited with " + result.exitCode());
    }
    return result.stdout();
  }

  /** Sends a signal by name, such as STOP or CONT, unless the process has ended. */
  public void signal(String name) {
    if (isAlive()) {
      Command.of("sh", "-c", "kill -s \"$0\" \"$1\"", name, Long.toString(process.pid()))
          .start()
          .awaitExit();
    }
  }

  /** Sends SIGTERM and returns the exit code. */
  public int terminate() {
    process.destroy();
    return awaitExit().exitCode();
  }

  /** Sends SIGKILL to the process and its descendants, and waits until they are gone. */
  public void kill() {
    if (!isAlive()) {
      return;
    }
    if (process.children().findAny().isPresent()) {
      // Frozen, a server can neither fork nor react to the death of its children.
      signal("STOP");
    }
    List<ProcessHandle> descendants = process.descendants().toList();
    descendants.forEach(ProcessHandle::destroyForcibly);
    process.destroyForcibly();
    Wait.until(PATIENCE, () -> !isAlive() && descendants.stream().noneMatch(Child::runs));
  }

  @Override
  public void close() {
    kill();
  }

  @Override
  public String toString() {
    return commandLine;
  }

  /** A zombie counts as alive but has no command; in a container, nobody may ever collect it. */
  private static boolean runs(ProcessHandle handle) {
    return handle.isAlive() && handle.info().command().isPresent();
  }

  private SandboxException failure(String what) {
    String log = log();
    return new SandboxException(
        commandLine + " " + what + "\n" + log.substring(Math.max(0, log.length() - 6000)));
  }
}
