package dev.pgwarren.relay.values;

import org.jspecify.annotations.Nullable;

/** Rewrites an array, given as JSON or as a string of PostgreSQL's literal, element by element. */
final class ArrayText {
  /** Turns an element's text, which is null for SQL's null, into JSON. */
  interface Element {
    @Nullable String toJson(@Nullable String text);
  }

  private record Syntax(char open, char close, char delimiter, String nullWord) {}

  private static final Syntax JSON = new Syntax('[', ']', ',', JsonText.NULL);

  private ArrayText() {}

  /** Dimensions nest, and bounds are dropped. Returns null as soon as an element does. */
  static @Nullable String toJson(String json, char delimiter, Element element) {
    boolean literal = json.charAt(0) == '"';
    Syntax syntax = literal ? new Syntax('{', '}', delimiter, "NULL") : JSON;
    Cursor in = new Cursor(JsonText.text(json));
    if (literal && in.sees('[')) {
      in.until('{', '{');
    }
    in.expect(syntax.open());
    StringBuilder out = new StringBuilder(json.length()).append('[');
    int depth = 1;
    while (depth > 0) {
      if (in.skip(syntax.open())) {
        out.append('[');
        depth++;
      } else if (in.skip(syntax.close())) {
        out.append(']');
        depth--;
      } else if (in.skip(syntax.delimiter())) {
        out.append(',');
      } else {
        String spelled = element.toJson(next(in, syntax, literal));
        if (spelled == null) {
          return null;
        }
        out.append(spelled);
      }
    }
    in.expectEnd();
    return out.toString();
  }

  private static @Nullable String next(Cursor in, Syntax syntax, boolean literal) {
    in.require(!in.atEnd());
    if (in.sees('"')) {
      return literal ? in.quoted() : in.jsonString();
    }
    String word = in.until(syntax.delimiter(), syntax.close());
    return word.equals(syntax.nullWord()) ? null : word;
  }
}
