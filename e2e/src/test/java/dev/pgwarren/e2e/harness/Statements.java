package dev.pgwarren.e2e.harness;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Cuts a script at the semicolons where psql would. */
final class Statements {
  /** A statement, with its rows if it is a {@code COPY ... FROM STDIN}. */
  record Piece(String sql, @Nullable String copyRows) {}

  private static final Pattern TOKEN =
      Pattern.compile(
          """
          --[^\\n]*+
          | [eE]'(?:[^'\\\\]++|\\\\.|'')*+'
          | '[^']*+'
          | "[^"]*+"
          | (\\$(?:[\\p{L}_][\\p{L}\\w]*+)?\\$).*?\\1
          | [\\p{L}_][\\p{L}\\w$]*+
          | .
          """,
          Pattern.COMMENTS | Pattern.DOTALL);
  private static final Pattern COPY_IN = Pattern.compile("(?is)COPY\\b.*\\bFROM\\s+STDIN\\b.*");
  private static final Pattern COPY_ROWS = Pattern.compile("(?sm)[^\\n]*\\n(.*?)^\\\\\\.$");

  private Statements() {}

  static List<Piece> split(String script) {
    List<Piece> pieces = new ArrayList<>();
    Matcher tokens = TOKEN.matcher(script);
    int start = -1;
    int parentheses = 0;
    int blocks = 0;
    String previous = "";
    int at = 0;
    while (at < script.length()) {
      if (script.startsWith("/*", at)) {
        at = endOfComment(script, at);
        continue;
      }
      tokens.find(at);
      String token = tokens.group().toLowerCase(Locale.ROOT);
      at = tokens.end();
      if (token.isBlank() || token.startsWith("--") || (token.equals(";") && start < 0)) {
        continue;
      }
      start = start < 0 ? tokens.start() : start;
      switch (token) {
        case "(" -> parentheses++;
        case ")" -> parentheses--;
        case "atomic" -> blocks += previous.equals("begin") ? 1 : 0;
        case "case" -> blocks += blocks > 0 ? 1 : 0;
        case "end" -> blocks -= blocks > 0 ? 1 : 0;
        default -> {}
      }
      previous = token;
      if (token.equals(";") && parentheses == 0 && blocks == 0) {
        String sql = script.substring(start, tokens.start());
        Matcher rows = COPY_ROWS.matcher(script).region(at, script.length());
        boolean copies = COPY_IN.matcher(sql).matches() && rows.lookingAt();
        pieces.add(new Piece(sql, copies ? rows.group(1) : null));
        at = copies ? rows.end() : at;
        start = -1;
      }
    }
    if (start >= 0) {
      pieces.add(new Piece(script.substring(start), null));
    }
    return pieces;
  }

  private static int endOfComment(String script, int from) {
    int depth = 0;
    int at = from;
    do {
      int step = script.startsWith("/*", at) ? 1 : script.startsWith("*/", at) ? -1 : 0;
      depth += step;
      at += step == 0 ? 1 : 2;
    } while (depth > 0 && at < script.length());
    return at;
  }
}
