package dev.pgwarren.sandbox.host;

import java.nio.file.Path;
import org.opentest4j.TestAbortedException;

/**
 * Skips, and names on standard error, a test that needs something this machine lacks. With {@code
 * -Dpgwarren.sandbox.strict=true} the test fails instead.
 */
public final class Needs {
  private Needs() {}

  /** Returns an installed program, such as {@code pgbench}, or skips the test. */
  public static Path program(String name) {
    return Programs.find(name).orElseThrow(() -> missing(name));
  }

  public static void that(boolean present, String what) {
    if (!present) {
      throw missing(what);
    }
  }

  private static RuntimeException missing(String what) {
    String reason = caller() + " needs " + what + ", which is not available";
    if (Settings.choice("strict", "false", "true").equals("true")) {
      return new SandboxException(reason);
    }
    System.err.println("SKIPPED: " + reason);
    return new TestAbortedException(reason);
  }

  private static String caller() {
    return StackWalker.getInstance()
        .walk(
            frames ->
                frames
                    .filter(frame -> frame.getClassName().startsWith("dev.pgwarren."))
                    .map(frame -> frame.getClassName() + "." + frame.getMethodName())
                    .reduce("this run", (inner, outer) -> outer));
  }
}
