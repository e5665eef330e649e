package dev.pgwarren.cli.report;

import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.util.regex.Pattern;

/** Keeps names and messages from a database from steering a terminal. */
public final class Printable {
  // The controls but for line feed and tab, and the marks that reverse the direction of text.
  private static final Pattern UNSAFE =
      Pattern.compile("[\\p{Cc}\\x{202a}-\\x{202e}\\x{2066}-\\x{2069}&&[^\\n\\t]]");

  private Printable() {}

  /** Writes each such character as JSON would, so that a JSON document keeps its meaning. */
  public static String text(String text) {
    return UNSAFE
        .matcher(text)
        .replaceAll(found -> "\\\\u%04x".formatted((int) found.group().charAt(0)));
  }

  /** A stream for the log, which writes whole lines. */
  public static PrintStream lines(PrintStream target) {
    return new PrintStream(target, true, StandardCharsets.UTF_8) {
      @Override
      public void println(String line) {
        super.println(text(line));
      }
    };
  }
}
