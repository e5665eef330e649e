package dev.pgwarren.applier.objects;

import dev.pgwarren.common.catalog.SchemaObject;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * The differences between versions of PostgreSQL that no statement can mend, and that change no
 * result. What an older server cannot do and the application would miss, such as {@code
 * security_invoker}, stays a difference. {@link Privileges} deals with {@code MAINTAIN} on a table.
 */
final class Versions {
  private static final String DATABASE_OWNER = "pg_database_owner";
  // The first version that has each setting, by the beginning of its name.
  private static final Map<String, Integer> SINCE =
      Map.of(
          "NOT NULL name", 18, "NOT NULL's comment", 18, "persistence", 15, "compression of", 14);
  private static final Pattern MAINTAIN =
      Pattern.compile(
          "(?m)^.* GRANT MAINTAIN ON TABLES .*\\n?|(?<= )MAINTAIN, (?=[A-Z, ]+ ON TABLES )|, MAINTAIN(?= ON TABLES )");
  private static final Pattern OF_TYPES =
      Pattern.compile(
          ", (multirange_type_name = .*(?=\\)$)|subscript = raw_array_subscript_handler)");
  // PostgreSQL 13 prints these as the calls that they stand for.
  private static final Pattern SYNTAX =
      Pattern.compile(" AT TIME ZONE | OVERLAPS |\\b(EXTRACT|SUBSTRING|TRIM|POSITION|OVERLAY)\\(");
  private static final Pattern SPELLING =
      Pattern.compile(
          "::(character varying|double precision|time(stamp)? with(out)? time zone|[\\w.]+)(\\[])?"
              + "|\\b(AT TIME ZONE|OVERLAPS|EXTRACT|SUBSTRING|TRIM|POSITION|OVERLAY|FROM|FOR|IN|PLACING|BOTH)\\b"
              + "|\\b(timezone|overlaps|date_part|substring|btrim|position|overlay)\"?(?=\\()|[(),'\"]");

  private Versions() {}

  /** The object as a server of this version can have it; empty if it has no need of it. */
  static Optional<SchemaObject> fit(SchemaObject object, int version) {
    if (version >= 18) {
      return Optional.of(object);
    }
    SchemaObject.Edit edit =
        object
            .edit()
            .settings(
                setting ->
                    SINCE.entrySet().stream()
                        .noneMatch(
                            e -> setting.name().startsWith(e.getKey()) && version < e.getValue()));
    String create = object.create();
    if (version < 17 && create != null && object.is("default privileges")) {
      create = MAINTAIN.matcher(create).replaceAll("").replaceFirst(";\n$", "");
      return create.isEmpty() ? Optional.empty() : Optional.of(edit.create(create).done());
    }
    if (version < 14) {
      if (object.is("role") && DATABASE_OWNER.equals(object.name())) {
        return Optional.empty();
      } else if (object.is("schema") && DATABASE_OWNER.equals(object.owner())) {
        edit.owner(object.roles().isEmpty() ? null : object.roles().get(0));
      } else if (object.is("type") && create != null) {
        edit.create(OF_TYPES.matcher(create).replaceAll(""));
      }
    }
    return Optional.of(edit.done());
  }

  /** Whether one has in SQL's own syntax what the other has as calls, with the same operands. */
  static boolean respelled(String one, String other) {
    return SYNTAX.matcher(one).find() != SYNTAX.matcher(other).find()
        && operands(one).equals(operands(other));
  }

  private static List<String> operands(String expression) {
    String plain =
        expression.replace("TRIM(LEADING ", "ltrim(").replace("TRIM(TRAILING ", "rtrim(");
    return Stream.of(SPELLING.matcher(plain).replaceAll(" ").strip().split("\\s+"))
        .sorted()
        .toList();
  }
}
