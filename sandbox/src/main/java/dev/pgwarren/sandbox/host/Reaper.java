package dev.pgwarren.sandbox.host;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.concurrent.TimeUnit;

/**
 * Cleans up after the JVM, however it ends. A small shell process waits for its standard input to
 * close, which the shutdown hook does on an orderly exit and the kernel does on SIGKILL. It then
 * signals each process that is still registered, and removes this JVM's folder.
 */
final class Reaper {
  private static final String SCRIPT =
      """
      trap '' INT TERM HUP
      read -r _
      cd "$1/pids" || exit
      pids=$(ls)
      for pid in $pids; do kill -s CONT "$pid"; kill -s "$(cat "$pid")" "$pid"; done
      running() { kill -0 "$1" && ! grep -q '^State:.*Z' "/proc/$1/status"; }
      tries=0
      for pid in $pids; do
        while running "$pid" && [ $((tries += 1)) -le 200 ]; do sleep 0.05; done
        if running "$pid"; then kill -s KILL "$pid"; fi
      done
      cd / && { rm -rf "$1" || { sleep 1; rm -rf "$1"; }; }
      """;

  static final Path FOLDER = start();

  private static boolean released;

  private Reaper() {}

  /** Shares a lock with {@link #release}, so that no process starts after the list was read. */
  static synchronized Process launch(ProcessBuilder builder, String signal) throws IOException {
    if (released) {
      throw new IOException("the JVM is ending");
    }
    Process process = builder.start();
    Path entry = Folders.write(entry(process.pid()), signal);
    process.onExit().thenRun(() -> entry.toFile().delete());
    return process;
  }

  private static Path entry(long pid) {
    return FOLDER.resolve("pids").resolve(Long.toString(pid));
  }

  private static Path start() {
    try {
      Path folder = Files.createTempDirectory("pgwarren-sandbox-").toAbsolutePath();
      Files.setPosixFilePermissions(folder, PosixFilePermissions.fromString("rwx--x--x"));
      Files.createDirectory(folder.resolve("pids"));
      Process shell =
          new ProcessBuilder("sh", "-c", SCRIPT, "pgwarren-reaper", folder.toString())
              .redirectErrorStream(true)
              .redirectOutput(ProcessBuilder.Redirect.DISCARD)
              .start();
      Runtime.getRuntime().addShutdownHook(new Thread(() -> release(shell)));
      return folder;
    } catch (IOException e) {
      throw new SandboxException("cannot prepare a temporary folder", e);
    }
  }

  private static synchronized void release(Process shell) {
    released = true;
    try {
      shell.getOutputStream().close();
      shell.waitFor(30, TimeUnit.SECONDS);
    } catch (IOException | InterruptedException ignored) {
      // The pipe closes with the JVM, and the shell then works without us.
    }
  }
}
