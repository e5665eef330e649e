package dev.pgwarren.e2e.hostile;

import static java.util.Map.entry;

import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** Awkward values of each type, among them some that are equal and yet not the same. */
final class Values {
  private static final String TEXTS =
      "|a|A|a | |NULL|\\N|\\.|it's|\"q\"|(a,b)|{x}|back\\slash|two\nlines\r|tab\t|é雪😀|$$|\\u0000";
  private static final String GRADES = "a|A|other|two words|NULL|added|renamed";
  private static final String PAIRS =
      "(1,a)|(,)|(2,\"\")|(3,\"a,\"\"b\"\")\")|(4,A)|(5,wide,7)|(,,)|(6)";

  /** PostgreSQL lets this be indexed, but fails as soon as it has two values to compare. */
  static final String UNORDERED = "box[]";

  /** By the name that {@code format_type} gives. */
  static final Map<String, String> BUILT_IN =
      new TreeMap<>(
          Map.ofEntries(
              entry("integer", "0|1|2|3|5|8|13|-1"),
              entry("bigint", "0|1|7|-9223372036854775808|9007199254740993"),
              entry("numeric", "1|1.0|1.00|NaN|-0.5|1e30|0.000000000000000000001"),
              entry("double precision", "0|-0|NaN|-Infinity|0.1|1e-320|0.30000000000000004"),
              entry("text", TEXTS),
              entry("character varying", TEXTS),
              entry("bpchar", "a|a |a  ||A"),
              entry("citext", "a|A|ß|Straße|"),
              entry("\"char\"", "a||\\377|\\"),
              entry("boolean", "t|f"),
              entry("bytea", "\\x|\\x00|\\x5c27ff"),
              entry("bit varying", "|0|00|101"),
              entry("money", "1.50|-0.01|92233720368547758.07"),
              entry("json", "null|{\"a\":1,  \"a\":2}|\"\\u0000\"|[1.0]| 1 "),
              entry("jsonb", "null|{\"a\": 1.0}|{\"a\": 1.00}|\"x\"|[]"),
              entry("xml", "<a/>|plain text|<a>1</a><b/>|"),
              entry("hstore", "|a=>NULL|a=>\"NULL\",\"b c\"=>1"),
              entry("date", "2024-02-03|0044-03-15 BC|infinity|12345-01-02"),
              entry(
                  "timestamp with time zone",
                  "2024-02-03 04:05:06.789+01|-infinity|1883-11-18 12:00:00+00"),
              entry("interval", "1 day|24:00:00|-1 mon +2 days -00:00:03|30 days|1 mon"),
              entry("point", "(0,0)|(-0,1e-300)|(NaN,0.1)"),
              entry("box", "(1,1),(0,0)|(3,3),(2,2)|(2,0.5),(0,0)"),
              entry(UNORDERED, "{(1,1),(0,0);(3,3),(2,2)}|{}"),
              entry("int4range", "empty|[1,3)|(,)"),
              entry("tsvector", "|'a b':1A c|'it''s'"),
              entry("integer[]", "{}|{1,NULL}|[0:1]={1,2}|{1,2}|{{1,2},{3,4}}"),
              entry("text[]", "{}|{NULL}|{\"NULL\"}|{\"\",\"a,b\",\"\\\\\"}")));

  /** Of the types that {@link Schema} creates. */
  static final Map<String, String> USERS =
      new TreeMap<>(
          Map.ofEntries(
              entry("grade", GRADES),
              entry("grade[]", "{}|{A,a}|{NULL,\"NULL\"}|[2:2]={other}"),
              entry("pair", PAIRS),
              entry("pair[]", "{}|{\"(1,a)\",NULL,\"(,)\"}"),
              entry("nest", "(A,\"(1,a)\",{1})|(,,)|(other,\"(,)\",{})"),
              entry("span", "empty|[1.0,2.50)|[1,2.5)|(,3]"),
              entry("positive", "1|2|7"),
              entry("positive[]", "{1,2}|{NULL}|{}"),
              entry("required", TEXTS),
              entry("graded", GRADES),
              entry("numbers", "{1}|[0:1]={1,2}|{}"),
              entry("paired", PAIRS),
              entry("short", "a|A|abc|ab ")));

  private Values() {}

  /** None for a type that is not known, such as a table's. */
  static List<String> of(String type) {
    String values = BUILT_IN.getOrDefault(type, USERS.get(type));
    return values == null ? List.of() : List.of(values.split("\\|", -1));
  }

  /** On one line. */
  static String literal(String value) {
    String escaped = escape(value);
    return (escaped.equals(value) ? "'" : "E'") + escaped.replace("'", "''") + "'";
  }

  /** As both {@code COPY} and an escape string want it. */
  static String escape(String value) {
    return value
        .replace("\\", "\\\\")
        .replace("\n", "\\n")
        .replace("\r", "\\r")
        .replace("\t", "\\t");
  }
}
