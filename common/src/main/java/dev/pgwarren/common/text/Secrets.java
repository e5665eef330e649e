package dev.pgwarren.common.text;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/**
 * The values of variables that have been filled into SQL. A server's error can quote that SQL, cut
 * short, split into words or in another case, so any long enough piece of one is hidden.
 */
public final class Secrets {
  // A shorter value, such as a country's code, would be found in any message.
  private static final int SHORTEST = 4;
  private static final int SHORTEST_PIECE = 6;
  private static final Map<String, String> NAMES_BY_VALUE = new ConcurrentHashMap<>();

  private Secrets() {}

  /** For the life of the process. */
  public static void add(String variable, String value) {
    if (value.length() >= SHORTEST) {
      NAMES_BY_VALUE.put(value, variable);
    }
  }

  /** The message, with {@code ${NAME}} in place of what came from that variable. */
  public static String hide(String message) {
    if (NAMES_BY_VALUE.isEmpty()) {
      return message;
    }
    StringBuilder shown = new StringBuilder();
    for (int at = 0; at < message.length(); ) {
      int longest = 0;
      String variable = null;
      for (Map.Entry<String, String> secret : NAMES_BY_VALUE.entrySet()) {
        int length = piece(secret.getKey(), message, at);
        if (length > longest) {
          longest = length;
          variable = secret.getValue();
        }
      }
      shown.append(variable == null ? message.substring(at, at + 1) : "${" + variable + "}");
      at += Math.max(1, longest);
    }
    return shown.toString();
  }

  // The length of the longest piece of the value that starts there, or 0 if it is too short.
  private static int piece(String value, String message, int at) {
    int longest = 0;
    for (int from = 0; from < value.length(); from++) {
      int length = 0;
      while (value.regionMatches(true, from + length, message, at + length, 1)) {
        length++;
      }
      longest = Math.max(longest, length);
    }
    return longest >= Math.min(SHORTEST_PIECE, value.length()) ? longest : 0;
  }
}
