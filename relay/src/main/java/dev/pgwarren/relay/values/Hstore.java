package dev.pgwarren.relay.values;

import java.util.HashMap;
import java.util.Map;
import java.util.StringJoiner;

/** An {@code hstore} as a string that holds a JSON object. */
final class Hstore {
  private Hstore() {}

  static String spell(String text) {
    // Debezium's members come in the order of a HashMap, and the strings are to be equal.
    Map<String, String> members = new HashMap<>();
    Cursor in = new Cursor(text);
    while (!in.atEnd()) {
      String key = in.quoted();
      in.require(in.skip("=>"));
      members.put(key, in.skip("NULL") ? JsonText.NULL : JsonText.quote(in.quoted()));
      in.skip(", ");
    }
    StringJoiner object = new StringJoiner(",", "{", "}");
    members.forEach((key, json) -> object.add(JsonText.quote(key) + ":" + json));
    return JsonText.quote(object.toString());
  }
}
