package dev.pgwarren.relay.route;

import java.util.Locale;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * A job's SQL, and the same with a JDBC parameter for each {@code :payload} that stands outside
 * strings, quoted names and comments.
 */
public record JobSql(String text, String jdbc, int parameters) {
  private static final String LETTER = "A-Za-z_\\x{80}-\\x{10FFFF}";
  private static final Pattern WORD = Pattern.compile("[%1$s][%1$s0-9$]*".formatted(LETTER));
  private static final Pattern DOLLAR_TAG =
      Pattern.compile("\\$(?:[%1$s][%1$s0-9]*)?\\$".formatted(LETTER));
  private static final String PAYLOAD = "payload";
  private static final Set<String> TRANSACTION_CONTROL =
      Set.of("begin", "start", "commit", "end", "rollback", "abort", "prepare");

  /**
   * Reads the SQL.
   *
   * @throws IllegalArgumentException with the reason, if it cannot be a job
   */
  public static JobSql parse(String text) {
    StringBuilder jdbc = new StringBuilder();
    int parameters = 0;
    boolean statementStart = true;
    int at = 0;
    while (at < text.length()) {
      int end = tokenEnd(text, at);
      String token = text.substring(at, end);
      if (token.equals(":") && match(WORD, text, end).equals(PAYLOAD)) {
        jdbc.append('?');
        parameters++;
        end += PAYLOAD.length();
      } else if (statementStart && TRANSACTION_CONTROL.contains(token.toLowerCase(Locale.ROOT))) {
        throw new IllegalArgumentException(
            "a job cannot use " + token + ": it runs in the transaction that removes its event");
      } else {
        jdbc.append(token.equals("?") ? "??" : token);
      }
      if (!token.isBlank() && !token.startsWith("--") && !token.startsWith("/*")) {
        statementStart = token.equals(";");
      }
      at = end;
    }
    return new JobSql(text, jdbc.toString(), parameters);
  }

  private static int tokenEnd(String text, int at) {
    char first = text.charAt(at);
    if (first == '\'' || first == '"') {
      return quoteEnd(text, at, false);
    }
    if (text.regionMatches(true, at, "e'", 0, 2)) {
      return quoteEnd(text, at + 1, true);
    }
    if (text.startsWith("--", at)) {
      int lineEnd = text.indexOf('\n', at);
      return lineEnd < 0 ? text.length() : lineEnd;
    }
    if (text.startsWith("/*", at)) {
      return commentEnd(text, at);
    }
    if (text.startsWith("::", at)) {
      return at + 2;
    }
    String tag = match(DOLLAR_TAG, text, at);
    if (!tag.isEmpty()) {
      int close = text.indexOf(tag, at + tag.length());
      if (close < 0) {
        throw unclosed(tag);
      }
      return close + tag.length();
    }
    return at + Math.max(1, match(WORD, text, at).length());
  }

  private static int quoteEnd(String text, int open, boolean backslashes) {
    char quote = text.charAt(open);
    int at = open + 1;
    while (at < text.length()) {
      char c = text.charAt(at);
      boolean doubled = c == quote && at + 1 < text.length() && text.charAt(at + 1) == quote;
      if (c == quote && !doubled) {
        return at + 1;
      }
      at += doubled || (backslashes && c == '\\') ? 2 : 1;
    }
    throw unclosed(String.valueOf(quote));
  }

  private static int commentEnd(String text, int open) {
    int depth = 0;
    int at = open;
    while (at < text.length()) {
      int step = text.startsWith("/*", at) ? 1 : text.startsWith("*/", at) ? -1 : 0;
      depth += step;
      at += step == 0 ? 1 : 2;
      if (depth == 0) {
        return at;
      }
    }
    throw unclosed("/*");
  }

  private static String match(Pattern pattern, String text, int at) {
    Matcher matcher = pattern.matcher(text).region(at, text.length());
    return matcher.lookingAt() ? matcher.group() : "";
  }

  private static IllegalArgumentException unclosed(String opening) {
    return new IllegalArgumentException("the SQL opens " + opening + " and never closes it");
  }
}
