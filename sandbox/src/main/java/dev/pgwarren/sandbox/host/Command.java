package dev.pgwarren.sandbox.host;

import java.io.File;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;

/** Describes a child process. Its output goes to files, so it never blocks on a full pipe. */
public final class Command {
  /** How a process ended, and what it wrote. */
  public record Result(int exitCode, String stdout, String stderr) {}

  /** Starts a command in some other way than as a process. */
  public interface Starter {
    Task start(List<String> words, Map<String, String> env, Path stdout, Path stderr)
        throws IOException;
  }

  private static final AtomicInteger COUNT = new AtomicInteger();

  private final List<String> words;
  private final ProcessBuilder builder = new ProcessBuilder();
  private String lastSignal = "KILL";

  private Command(List<String> words) {
    this.words = new ArrayList<>(words);
    // The user's own settings must not steer a child towards the user's own servers.
    builder
        .environment()
        .keySet()
        .removeIf(name -> name.startsWith("PG") || name.startsWith("RABBITMQ_"));
  }

  public static Command of(String... words) {
    return new Command(List.of(words));
  }

  /** Replaces the first word. */
  public Command program(String path) {
    words.set(0, path);
    return this;
  }

  public Command args(String... more) {
    words.addAll(List.of(more));
    return this;
  }

  public Command env(String name, String value) {
    builder.environment().put(name, value);
    return this;
  }

  public Command in(Path folder) {
    builder.directory(folder.toFile());
    return this;
  }

  /** Runs as the owner of folders passed to {@link Folders#giveToServer}. */
  public Command unprivileged() {
    words.addAll(0, Programs.unprivileged());
    return this;
  }

  /** The signal that ends the process if the JVM ends first. The default is KILL. */
  public Command abandonWith(String signal) {
    lastSignal = signal;
    return this;
  }

  public Child start() {
    return startAs(
        (line, env, stdout, stderr) -> {
          builder.command(line).redirectInput(new File("/dev/null"));
          builder.redirectOutput(stdout.toFile()).redirectError(stderr.toFile());
          return new ProcessTask(Reaper.launch(builder, lastSignal));
        });
  }

  public Child startAs(Starter starter) {
    int number = COUNT.incrementAndGet();
    Path stdout = Reaper.FOLDER.resolve(number + ".out");
    Path stderr = Reaper.FOLDER.resolve(number + ".err");
    try {
      Task task = starter.start(words, Map.copyOf(builder.environment()), stdout, stderr);
      return new Child(String.join(" ", words), task, stdout, stderr);
    } catch (IOException e) {
      throw new SandboxException("cannot run " + words.get(0), e);
    }
  }

  /** Runs to the end, which must be a success, and returns standard output. */
  public String output() {
    return start().awaitSuccess(Duration.ofMinutes(10));
  }
}
