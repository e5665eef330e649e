package dev.pgwarren.sandbox.host;

import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;

/** A process of the operating system. */
record ProcessTask(Process process) implements Task {
  static void signal(ProcessHandle process, String name) {
    Command.of("sh", "-c", "kill -s \"$0\" \"$1\"", name, Long.toString(process.pid()))
        .start()
        .awaitExit();
  }

  @Override
  public boolean isAlive() {
    return process.isAlive();
  }

  @Override
  public boolean awaitEnd(Duration limit) throws InterruptedException {
    return process.waitFor(limit.toMillis(), TimeUnit.MILLISECONDS);
  }

  @Override
  public int exitCode() {
    return process.exitValue();
  }

  @Override
  public void terminate() {
    process.destroy();
  }

  @Override
  public void end() {
    if (!isAlive()) {
      return;
    }
    if (process.children().findAny().isPresent()) {
      // Frozen, a server can neither fork nor react to the death of its children.
      signal(handle(), "STOP");
    }
    List<ProcessHandle> descendants = process.descendants().toList();
    descendants.forEach(ProcessHandle::destroyForcibly);
    process.destroyForcibly();
    Wait.until(
        Duration.ofMinutes(2),
        () -> !isAlive() && descendants.stream().noneMatch(ProcessTask::runs));
  }

  @Override
  public ProcessHandle handle() {
    return process.toHandle();
  }

  /** A zombie counts as alive but has no command; in a container, nobody may ever collect it. */
  private static boolean runs(ProcessHandle handle) {
    return handle.isAlive() && handle.info().command().isPresent();
  }
}
