package dev.pgwarren.e2e.harness;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.cli.report.Printable;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.PrintStream;
import java.nio.file.Path;
import java.util.function.Function;

/**
 * The standard output and error of one run in this JVM. What its threads write to {@code
 * System.out} and {@code System.err}, the log included, goes here.
 */
final class Console implements AutoCloseable {
  private static final InheritableThreadLocal<Console> CURRENT = new InheritableThreadLocal<>();

  static {
    // The JVM's own input carries Failsafe's commands, and a run must not take them for an answer.
    System.setIn(InputStream.nullInputStream());
    System.setOut(routed(System.out, Console::out));
    System.setErr(Printable.lines(routed(System.err, Console::err)));
  }

  private final PrintStream out;
  private final PrintStream err;

  Console(Path stdout, Path stderr) throws IOException {
    out = new PrintStream(new FileOutputStream(stdout.toFile()), true, UTF_8);
    err = new PrintStream(new FileOutputStream(stderr.toFile()), true, UTF_8);
  }

  /** Takes the output of this thread, and of all that it starts. */
  void attach() {
    CURRENT.set(this);
  }

  PrintStream out() {
    return out;
  }

  PrintStream err() {
    return err;
  }

  /** What is written afterwards is lost, as nothing is written after a process has ended. */
  @Override
  public void close() {
    out.close();
    err.close();
  }

  private static PrintStream routed(PrintStream tests, Function<Console, PrintStream> stream) {
    OutputStream router =
        new OutputStream() {
          @Override
          public void write(int value) {
            write(new byte[] {(byte) value}, 0, 1);
          }

          @Override
          public void write(byte[] bytes, int offset, int length) {
            Console console = CURRENT.get();
            (console == null ? tests : stream.apply(console)).write(bytes, offset, length);
          }
        };
    return new PrintStream(router, true, UTF_8);
  }
}
