package dev.pgwarren.sandbox.host;

import java.time.Duration;

/** What runs behind a {@link Child}: a process, or threads of this JVM that stand in for one. */
public interface Task {
  boolean isAlive();

  /** Returns whether it ended within the limit. */
  boolean awaitEnd(Duration limit) throws InterruptedException;

  int exitCode();

  /** Asks it to stop, as SIGTERM does. */
  void terminate();

  /** Ends it by the quickest means, and waits until nothing of it is left. */
  void end() throws InterruptedException;

  /** Where each of its threads stands, as far as that can be seen from here. */
  default String stacks() {
    return "";
  }

  /** Fails where there is no process. */
  ProcessHandle handle();
}
