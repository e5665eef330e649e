package dev.pgwarren.relay.values;

import java.util.StringJoiner;
import java.util.function.UnaryOperator;

/** The types of the extension pgvector. */
final class Vectors {
  private Vectors() {}

  static String full(String text) {
    return list(text, Numbers::doublePrecision);
  }

  static String half(String text) {
    return list(text, Numbers::real);
  }

  /** Reads a text such as {@code {1:1.5,3:2}/5}. */
  static String sparse(String text) {
    StringJoiner pairs = new StringJoiner(",", "[", "]");
    Cursor in = new Cursor(text);
    in.expect('{');
    while (!in.skip('}')) {
      long index = in.digits();
      in.expect(':');
      pairs.add("[" + index + "," + Numbers.doublePrecision(in.until(',', '}')) + "]");
      in.skip(',');
    }
    in.expect('/');
    return "{\"dimensions\":" + in.digits() + ",\"vector\":" + pairs + "}";
  }

  private static String list(String text, UnaryOperator<String> number) {
    StringJoiner json = new StringJoiner(",", "[", "]");
    Cursor in = new Cursor(text);
    in.expect('[');
    do {
      json.add(number.apply(in.until(',', ']')));
    } while (in.skip(','));
    in.expect(']');
    return json.toString();
  }
}
