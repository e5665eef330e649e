package dev.pgwarren.cli.report;

import java.io.PrintWriter;
import java.util.function.Supplier;
import java.util.regex.Pattern;

/** Keeps names and messages from a database from steering a terminal. */
public final class Printable {
  // The controls but for the line feed, and the marks that reverse the direction of text.
  private static final Pattern UNSAFE =
      Pattern.compile("[\\p{Cc}\\x{202a}-\\x{202e}\\x{2066}-\\x{2069}&&[^\\n]]");

  private Printable() {}

  /** Writes each such character as JSON would, so that a JSON document keeps its meaning. */
  public static String text(String text) {
    return UNSAFE
        .matcher(text)
        .replaceAll(found -> "\\\\u%04x".formatted((int) found.group().charAt(0)));
  }

  /** Prints a report as the command's {@code --json} asks. */
  public static void print(PrintWriter out, Output output, Object data, Supplier<String> text) {
    out.println(text(output.json() ? Output.toJson(data) : text.get().stripTrailing()));
    out.flush();
  }
}
