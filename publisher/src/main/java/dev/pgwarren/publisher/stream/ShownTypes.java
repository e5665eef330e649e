package dev.pgwarren.publisher.stream;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.TypeDefinition;
import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Decides which of the primary's types a stream shows, and collects their definitions. A domain
 * goes without its default and checks. A type that would need a function or a table is not shown,
 * and its values leave as text.
 */
final class ShownTypes {
  private static final long FIRST_USER_ID = 16384;
  private static final String FACTS =
      """
      SELECT format_type(t.oid, -1), CASE WHEN e.typarray = t.oid THEN 'a' ELSE t.typtype::text END,
        (SELECT 'extension:' || refobjid FROM pg_depend WHERE (classid, objid, deptype) = (t.tableoid, t.oid, 'e')),
        ARRAY(
          SELECT id::bigint FROM (
            VALUES (t.typbasetype), (t.typelem)
            UNION SELECT atttypid FROM pg_attribute WHERE attrelid = t.typrelid AND attnum > 0
            UNION SELECT rngsubtype FROM pg_range WHERE t.oid IN (rngtypid, (to_jsonb(pg_range) ->> 'rngmultitypid')::oid)
          ) part (id) WHERE id <> 0 ORDER BY 1),
        ARRAY(
          SELECT id::bigint FROM (
            VALUES (t.typcollation)
            UNION SELECT attcollation FROM pg_attribute WHERE attrelid = t.typrelid AND attnum > 0
            UNION SELECT rngcollation FROM pg_range WHERE rngtypid = t.oid) used (id) ORDER BY 1),
        CASE WHEN t.typtype = 'd' AND t.typcollation NOT IN (0, 100) THEN t.typcollation::regcollation::text END,
        EXISTS (SELECT FROM pg_constraint WHERE contypid = t.oid AND contype = 'c'),
        EXISTS (
          SELECT FROM pg_cast JOIN pg_proc p ON p.oid = castfunc JOIN pg_language l ON l.oid = prolang
          WHERE t.oid >= 16384 AND t.oid IN (castsource, casttarget) AND lanname NOT IN ('c', 'internal')
            AND NOT pg_has_role(proowner, current_user, 'MEMBER'))
      FROM pg_type t LEFT JOIN pg_type e ON e.oid = t.typelem WHERE t.oid = ?::oid
      """;

  /**
   * @param kind as {@code typtype}, or "a" for an array
   * @param parts the types that it is made of
   * @param foreignCast whether a role without the publisher's rights has written a cast for it
   */
  private record Facts(
      String name,
      String kind,
      @Nullable String extension,
      List<Long> parts,
      List<Long> collations,
      @Nullable String collation,
      boolean checked,
      boolean foreignCast) {}

  private final Session session;
  private final Catalog catalog;
  private final Map<Long, Facts> known = new HashMap<>();
  private final Map<String, Definition> admitted = new HashMap<>();

  ShownTypes(Session session, Catalog catalog) {
    this.session = session;
    this.catalog = catalog;
  }

  /** The definitions of these keys, which {@link #needs} gave, and of all that they need. */
  Map<String, Definition> definitions(Collection<String> keys) {
    Map<String, Definition> all = new TreeMap<>();
    Catalog.EMPTY
        .with(admitted)
        .withNeeds(keys)
        .forEach(key -> all.put(key, requireNonNull(admitted.get(key))));
    return all;
  }

  /** The keys that a column of this type needs. Empty if it cannot be shown. */
  Optional<List<String>> needs(long type, @Nullable String collation) throws SQLException {
    List<String> keys = new ArrayList<>();
    boolean shown =
        admit(type, keys)
            && (collation == null
                || admitCollation(
                    session.number("SELECT ?::regcollation::oid::bigint", collation), keys));
    return shown ? Optional.of(keys) : Optional.empty();
  }

  String name(long type) throws SQLException {
    return facts(type).name();
  }

  boolean isEnum(long type) throws SQLException {
    return facts(base(type)).kind().equals("e");
  }

  /** The type below all domains. */
  long base(long type) throws SQLException {
    Facts facts = facts(type);
    return facts.kind().equals("d") ? base(facts.parts().get(0)) : type;
  }

  ShapedTable.Input input(Column column) throws SQLException {
    String collation = column.collation();
    return new ShapedTable.Input(
        column.name(),
        name(base(column.typeId())),
        collation == null ? facts(column.typeId()).collation() : collation);
  }

  /** Whether reading a value of the type from its text, or casting it, could run a user's code. */
  boolean runsCode(long type) throws SQLException {
    if (type < FIRST_USER_ID) {
      return false;
    }
    Facts facts = facts(type);
    boolean runs = facts.checked() || facts.foreignCast();
    for (long part : facts.parts()) {
      runs |= runsCode(part);
    }
    return runs;
  }

  private boolean admit(long type, List<String> keys) throws SQLException {
    Facts facts = facts(type);
    if (facts.kind().equals("a")) {
      return admit(facts.parts().get(0), keys);
    } else if (type < FIRST_USER_ID) {
      return !facts.kind().equals("p") && !facts.kind().equals("c");
    } else if (facts.extension() != null) {
      return !facts.kind().equals("c") && admitWhole(facts.extension(), keys);
    }
    String key = "type:" + type;
    if (!(catalog.get(key) instanceof TypeDefinition whole)
        || (whole.form().equals("range") && String.valueOf(whole.body()).contains("subtype_"))) {
      return false;
    }
    List<String> needs = new ArrayList<>();
    for (long part : facts.parts()) {
      if (!admit(part, needs)) {
        return false;
      }
    }
    for (long collation : facts.collations()) {
      if (!admitCollation(collation, needs)) {
        return false;
      }
    }
    admitted.put(
        key,
        new TypeDefinition(
            whole.id(),
            whole.name(),
            whole.form(),
            whole.body(),
            false,
            null,
            Map.of(),
            whole.labels(),
            whole.attributes(),
            whole.multirange(),
            needs.stream().distinct().toList(),
            List.of()));
    return keys.add(key);
  }

  private boolean admitCollation(long collation, List<String> keys) {
    return collation < FIRST_USER_ID || admitWhole("collation:" + collation, keys);
  }

  private boolean admitWhole(String key, List<String> keys) {
    for (String need : catalog.withNeeds(List.of(key))) {
      Definition definition = catalog.get(need);
      if (!(definition instanceof Definition.Extension
          || definition instanceof Definition.Collation)) {
        return false;
      }
      admitted.put(need, definition);
    }
    return admitted.containsKey(key) && keys.add(key);
  }

  private Facts facts(long type) throws SQLException {
    Facts facts = known.get(type);
    if (facts == null) {
      facts =
          session.one(
              FACTS,
              row ->
                  new Facts(
                      row.getString(1),
                      row.getString(2),
                      row.getString(3),
                      List.of((Long[]) row.getArray(4).getArray()),
                      List.of((Long[]) row.getArray(5).getArray()),
                      row.getString(6),
                      row.getBoolean(7),
                      row.getBoolean(8)),
              type);
      known.put(type, facts);
    }
    return facts;
  }
}
