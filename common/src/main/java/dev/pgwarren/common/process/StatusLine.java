package dev.pgwarren.common.process;

import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintStream;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * The last line of a terminal, for a progress bar. It is erased before anything else goes to
 * standard error, and for good when the process is told to stop.
 */
public final class StatusLine {
  private static final String ERASE = "\r\u001b[K";
  // A line that wrapped in a narrow terminal could not be erased.
  private static final String UNWRAPPED = "\u001b[?7l%s\u001b[?7h\r";
  private static final PrintStream TERMINAL = System.err;

  private static boolean installed;
  private static boolean shown;
  private static boolean stopping;

  private StatusLine() {}

  /** Java only knows whether standard input and output are terminals, and the log is on neither. */
  @SuppressWarnings("SystemConsoleNull")
  public static boolean available() {
    try {
      return Files.readSymbolicLink(Path.of("/proc/self/fd/2"))
          .toString()
          .matches("/dev/(pts/|tty).*");
    } catch (IOException | UnsupportedOperationException e) {
      return System.console() != null;
    }
  }

  public static synchronized void show(String text) {
    if (!installed) {
      installed = true;
      System.setErr(new PrintStream(new Erasing(), true, Charset.defaultCharset()));
    }
    if (!stopping) {
      TERMINAL.print(ERASE + UNWRAPPED.formatted(text));
      shown = true;
    }
  }

  public static synchronized void clear() {
    if (shown) {
      TERMINAL.print(ERASE);
      shown = false;
    }
  }

  /** Also erases the ^C that the terminal has echoed. */
  public static synchronized void stop() {
    stopping = true;
    shown = available();
    clear();
  }

  private static final class Erasing extends OutputStream {
    @Override
    public void write(int value) {
      write(new byte[] {(byte) value}, 0, 1);
    }

    @Override
    public void write(byte[] bytes, int offset, int length) {
      synchronized (StatusLine.class) {
        clear();
        TERMINAL.write(bytes, offset, length);
        TERMINAL.flush();
      }
    }
  }
}
