package dev.pgwarren.sandbox.host;

import java.nio.file.Path;
import java.time.Duration;
import java.util.function.BooleanSupplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A process that this JVM started, or its stand-in. Closing ends it, with its descendants. */
public final class Child implements AutoCloseable {
  private static final Duration PATIENCE = Duration.ofMinutes(2);

  private final String commandLine;
  private final Task task;
  private final Path stdout;
  private final Path stderr;

  Child(String commandLine, Task task, Path stdout, Path stderr) {
    this.commandLine = commandLine;
    this.task = task;
    this.stdout = stdout;
    this.stderr = stderr;
  }

  public ProcessHandle handle() {
    return task.handle();
  }

  public boolean isAlive() {
    return task.isAlive();
  }

  /** Fails, with the log, if the process has ended. */
  public void checkAlive() {
    if (!isAlive()) {
      throw failure("exited with " + task.exitCode());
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
    // A condition that has held may stop holding, so it is not asked again.
    boolean held = Wait.until(limit, () -> !isAlive() || condition.getAsBoolean());
    if (!(isAlive() ? held : condition.getAsBoolean())) {
      throw failure(
          isAlive()
              ? "did not " + goal + " within " + limit.toSeconds() + " s" + task.stacks()
              : "exited with " + task.exitCode() + " and did not " + goal);
    }
  }

  public Command.Result awaitExit() {
    return awaitExit(PATIENCE);
  }

  public Command.Result awaitExit(Duration limit) {
    try {
      if (!task.awaitEnd(limit)) {
        task.end();
        throw failure("was killed, as it did not end within " + limit.toSeconds() + " s");
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new SandboxException("interrupted while waiting for " + commandLine);
    }
    return new Command.Result(task.exitCode(), stdout(), stderr());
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
    ProcessHandle process = handle();
    if (isAlive()) {
      ProcessTask.signal(process, name);
    }
  }

  /** Sends SIGTERM and returns the exit code. */
  public int terminate() {
    task.terminate();
    return awaitExit().exitCode();
  }

  /** Sends SIGKILL to the process and its descendants, and waits until they are gone. */
  public void kill() {
    handle(); // Only a process can be killed.
    close();
  }

  @Override
  public void close() {
    try {
      task.end();
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new SandboxException("interrupted while ending " + commandLine);
    }
  }

  @Override
  public String toString() {
    return commandLine;
  }

  private SandboxException failure(String what) {
    String log = log();
    return new SandboxException(
        commandLine + " " + what + "\n" + log.substring(Math.max(0, log.length() - 6000)));
  }
}
