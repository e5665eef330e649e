package dev.pgwarren.relay.values;

import static dev.pgwarren.relay.values.Spelling.Arrays.ALWAYS_NULL;
import static dev.pgwarren.relay.values.Spelling.Arrays.LEFT_OUT;
import static dev.pgwarren.relay.values.Spelling.Arrays.NULL_IF_ANY_NULL;
import static dev.pgwarren.relay.values.Spelling.Arrays.NULL_UNLESS_EMPTY;
import static dev.pgwarren.relay.values.Spelling.Arrays.WHOLE;

import dev.pgwarren.relay.values.Spelling.Unchanged;
import java.util.HashMap;
import java.util.Map;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** The types that Debezium knows, by name. It leaves out the columns of all others. */
final class Spellings {
  private static final Spelling TEXT =
      new Spelling((text, modifier) -> JsonText.quote(text), Unchanged.STRINGS, WHOLE);
  private static final Spelling LABEL = TEXT.with(NULL_IF_ANY_NULL);
  private static final Map<String, Spelling> BUILT_IN = new HashMap<>();
  private static final Map<String, Spelling> EXTENSIONS = new HashMap<>();

  static {
    builtIn("text varchar bpchar char uuid json jsonb inet cidr macaddr macaddr8", TEXT);
    builtIn("int4range int8range numrange tsrange tstzrange daterange", TEXT);
    builtIn("name xml", TEXT.with(LEFT_OUT));
    builtIn("tsvector", LABEL);

    builtIn("bool", bare(Numbers::bool));
    builtIn("int2 int4 int8 oid", bare(Numbers::integer));
    builtIn("float4", plain(Numbers::real));
    builtIn("float8", plain(Numbers::doublePrecision));
    builtIn("numeric", modified(Numbers::numeric));
    builtIn("money", plain(Numbers::money).with(LEFT_OUT));
    builtIn("int2vector oidvector", plain(text -> "[]").with(NULL_UNLESS_EMPTY));

    builtIn("bytea", plain(Bytes::bytea));
    builtIn("bit", modified(Bytes::bits).with(ALWAYS_NULL));
    builtIn("varbit", modified(Bytes::bits).with(LEFT_OUT));

    builtIn("date", plain(Times::date));
    builtIn("time", modified(Times::time));
    builtIn("timetz", plain(Times::timeWithZone));
    builtIn("timestamp", modified(Times::timestamp));
    builtIn("timestamptz", modified(Times::timestampWithZone));
    builtIn("interval", plain(Intervals::micros).with(LEFT_OUT));

    builtIn("point", plain(Shapes::point).with(LEFT_OUT));
    builtIn("line", plain(Shapes::line).with(NULL_UNLESS_EMPTY));
    builtIn("lseg", plain(Shapes::segment).with(NULL_UNLESS_EMPTY));
    builtIn("box", plain(Shapes::box).with(NULL_UNLESS_EMPTY));
    builtIn("path", plain(Shapes::path).with(NULL_UNLESS_EMPTY));
    builtIn("polygon", plain(Shapes::polygon).with(NULL_UNLESS_EMPTY));
    builtIn("circle", plain(Shapes::circle).with(NULL_UNLESS_EMPTY));

    EXTENSIONS.put("citext", TEXT);
    EXTENSIONS.put("ltree", TEXT);
    EXTENSIONS.put("isbn", LABEL);
    EXTENSIONS.put("hstore", plain(Hstore::spell));
    EXTENSIONS.put("geometry", plain(PostGis::geometry));
    EXTENSIONS.put("geography", plain(PostGis::geography));
    EXTENSIONS.put("vector", plain(Vectors::full).with(NULL_IF_ANY_NULL));
    EXTENSIONS.put("halfvec", plain(Vectors::half).with(NULL_IF_ANY_NULL));
    EXTENSIONS.put("sparsevec", plain(Vectors::sparse).with(NULL_UNLESS_EMPTY));
  }

  private Spellings() {}

  /** Returns null for a column that is left out. */
  static @Nullable Spelling of(ValueType type) {
    Spelling spelling =
        type.isEnum() ? LABEL : (type.builtIn() ? BUILT_IN : EXTENSIONS).get(type.name());
    return spelling != null && type.array() && spelling.arrays() == LEFT_OUT ? null : spelling;
  }

  private static void builtIn(String names, Spelling spelling) {
    for (String name : names.split(" ")) {
      BUILT_IN.put(name, spelling);
    }
  }

  private static Spelling modified(Spelling.Writer writer) {
    return new Spelling(writer, Unchanged.NOTHING, WHOLE);
  }

  private static Spelling plain(UnaryOperator<String> writer) {
    return modified((text, modifier) -> writer.apply(text));
  }

  private static Spelling bare(UnaryOperator<String> writer) {
    return new Spelling(plain(writer).writer(), Unchanged.ALL_BUT_STRINGS, WHOLE);
  }
}
