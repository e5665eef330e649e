package dev.pgwarren.relay.values;

/** Reads a value's text from left to right. Throws where the text is not what was asked for. */
final class Cursor {
  private final String text;
  private int at;

  Cursor(String text) {
    this.text = text;
  }

  boolean atEnd() {
    return at == text.length();
  }

  boolean sees(char next) {
    return !atEnd() && text.charAt(at) == next;
  }

  /** Moves past the character if it comes next. */
  boolean skip(char next) {
    boolean seen = sees(next);
    at += seen ? 1 : 0;
    return seen;
  }

  boolean skip(String next) {
    boolean seen = text.startsWith(next, at);
    at += seen ? next.length() : 0;
    return seen;
  }

  void expect(char next) {
    require(skip(next));
  }

  void expectEnd() {
    require(atEnd());
  }

  /** A number with no sign. */
  long digits() {
    int start = at;
    while (!atEnd() && text.charAt(at) >= '0' && text.charAt(at) <= '9') {
      at++;
    }
    return Long.parseLong(text, start, at, 10);
  }

  /** The fraction of a second in microseconds, or 0 if none comes next. */
  long fraction() {
    if (!skip('.')) {
      return 0;
    }
    int start = at;
    long micros = digits();
    require(at - start <= 6);
    for (int places = at - start; places < 6; places++) {
      micros *= 10;
    }
    return micros;
  }

  /** The text up to either character, or to the end. */
  String until(char one, char other) {
    int start = at;
    while (!atEnd() && !sees(one) && !sees(other)) {
      at++;
    }
    return text.substring(start, at);
  }

  /** The text of a JSON string. */
  String jsonString() {
    int start = at;
    expect('"');
    while (!skip('"')) {
      at += text.charAt(at) == '\\' ? 2 : 1;
    }
    return JsonText.text(text.substring(start, at));
  }

  /** Text in double quotes, in which a backslash keeps the next character as it is. */
  String quoted() {
    StringBuilder content = new StringBuilder();
    expect('"');
    while (!skip('"')) {
      skip('\\');
      content.append(text.charAt(at++));
    }
    return content.toString();
  }

  void require(boolean condition) {
    if (!condition) {
      throw new IllegalArgumentException("unexpected text at character " + at);
    }
  }
}
