package dev.pgwarren.relay.report;

/** Keeps a payload's text from forging log lines or steering a terminal. */
public final class Lines {
  private Lines() {}

  /** The text with its control characters escaped. */
  public static String single(String text) {
    StringBuilder line = new StringBuilder(text.length());
    for (int i = 0; i < text.length(); i++) {
      char c = text.charAt(i);
      if (c == '\n') {
        line.append("\\n");
      } else if (Character.isISOControl(c) && c != '\t') {
        line.append("\\x%02x".formatted((int) c));
      } else {
        line.append(c);
      }
    }
    return line.toString();
  }
}
