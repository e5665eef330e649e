package dev.pgwarren.common.table;

import static java.util.Map.entry;

import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;

/**
 * SQL that turns a value into text and back by its type's own output and input functions. A cast
 * does not: it calls whatever function a user has declared for that pair of types.
 */
public final class TextForm {
  // Their casts from text are built in, and cannot be declared again.
  private static final Set<String> STRINGS =
      Set.of("text", "pg_catalog.text", "character varying", "bpchar", "character", "name", "xml");

  private static final Map<String, String> INPUT =
      Map.ofEntries(
          entry("boolean", "boolin(%s)"),
          entry("smallint", "int2in(%s)"),
          entry("integer", "int4in(%s)"),
          entry("bigint", "int8in(%s)"),
          entry("numeric", "numeric_in(%s, 0, -1)"),
          entry("real", "float4in(%s)"),
          entry("double precision", "float8in(%s)"),
          entry("money", "cash_in(%s)"),
          entry("oid", "oidin(%s)"),
          entry("bytea", "byteain(%s)"),
          entry("uuid", "uuid_in(%s)"),
          entry("date", "date_in(%s)"),
          entry("time without time zone", "time_in(%s, 0, -1)"),
          entry("time with time zone", "timetz_in(%s, 0, -1)"),
          entry("timestamp without time zone", "timestamp_in(%s, 0, -1)"),
          entry("timestamp with time zone", "timestamptz_in(%s, 0, -1)"),
          entry("interval", "interval_in(%s, 0, -1)"),
          entry("json", "json_in(%s)"),
          entry("jsonb", "jsonb_in(%s)"),
          entry("inet", "inet_in(%s)"),
          entry("cidr", "cidr_in(%s)"),
          entry("macaddr", "macaddr_in(%s)"),
          entry("point", "point_in(%s)"),
          entry("tsvector", "tsvectorin(%s)"));

  // The input function of an enum, array, range or row cannot be called by name. These pass a
  // string to it, for any type but json and jsonb. The first is twice as fast, up to its limit.
  private static final String THROUGH_RECORD =
      """
      (CASE WHEN octet_length(%1$s) < 200000000
        THEN (SELECT v FROM jsonb_to_record(pg_catalog.jsonb_build_object('v', %1$s)) pgwarren_input (v %2$s))
        ELSE (SELECT v FROM json_to_record(pg_catalog.json_build_object('v', %1$s)) pgwarren_input (v %2$s)) END)\
      """;

  private static final Pattern LENGTH = Pattern.compile("^([a-z ]+)\\([-0-9,]+\\)");

  private TextForm() {}

  /**
   * The value that a text stands for. It may not yet be rounded or padded to the type's length.
   *
   * @param type as {@code format_type} spells it, and not a domain
   */
  public static String input(String text, String type) {
    String name = withoutLength(type);
    if (STRINGS.contains(name)) {
      return text + "::" + (name.equals("character") ? "bpchar" : name);
    }
    String function = INPUT.get(name);
    return function == null
        ? THROUGH_RECORD.formatted(text, type)
        : function.formatted("textout(" + text + ")");
  }

  /** The text of a value, whose expression is evaluated once. */
  public static String output(String value) {
    return "(SELECT CASE WHEN pg_catalog.num_nulls(v) = 0 THEN pg_catalog.format('%s', v) END FROM (SELECT "
        + value
        + " OFFSET 0) x (v))";
  }

  /** Whether the name alone shows that the type is no domain. */
  public static boolean isPlain(String type) {
    return STRINGS.contains(withoutLength(type)) || INPUT.containsKey(withoutLength(type));
  }

  private static String withoutLength(String type) {
    return LENGTH.matcher(type).replaceFirst("$1");
  }
}
