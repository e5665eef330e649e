package dev.pgwarren.relay.feed;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.relay.values.ValueType;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Describes a feed's tables and their types, and keeps that until a step finds them changed. */
final class Catalog {
  // Version 13 raises an error for a column of a table that is gone.
  private static final String HIDDEN =
      """
      ARRAY(SELECT DISTINCT unnest(pgwarren.route_hidden_columns(up, pgwarren.route_trigger_arguments(up)) || pgwarren.published_columns(up))
        FROM pgwarren.route_ancestors(rel) up WHERE coalesce(pg_relation_filenode(up), pg_partition_root(up)) IS NOT NULL ORDER BY 1)
      """;
  private static final String VERSIONS =
      """
      SELECT rel::bigint, concat(pgwarren.feed_layout(rel), rel::regclass, pg_partition_root(rel), %s)
      FROM unnest(?::bigint[]::oid[]) rel
      """
          .formatted(HIDDEN);
  private static final String DESCRIBE =
      """
      SELECT json_build_object(
        'named', (
          SELECT json_build_object('schema', nspname, 'name', up.relname)
          FROM pgwarren.feed f, pgwarren.route_selected_relations(f.patterns, ?::bigint::oid) s
            JOIN pg_class up ON up.oid = s.named JOIN pg_namespace n ON n.oid = up.relnamespace
          WHERE f.route = ?),
        'parents', ARRAY(SELECT relid::oid::bigint FROM pg_partition_ancestors(rel) WHERE relid <> rel),
        'layout', pgwarren.feed_layout(rel), 'leaf', relkind = 'r', 'filenode', relfilenode::bigint, 'numbered', relnatts,
        'key', ARRAY(
          SELECT attname FROM pg_index, unnest(indkey[:indnkeyatts - 1]) WITH ORDINALITY k (number, place), pg_attribute
          WHERE indrelid = rel AND indisprimary AND (attrelid, attnum) = (rel, number) ORDER BY place),
        'hidden', array_remove(%s, NULL),
        'columns', ARRAY(
          SELECT json_build_object('number', attnum, 'name', attname, 'typeId', atttypid::bigint, 'modifier', atttypmod,
            'type', format_type(atttypid, atttypmod), 'nullable', NOT attnotnull, 'version', a.xmin::text,
            'filled', atthasmissing OR attgenerated <> '',
            'facts', CASE WHEN atttypid >= 16384 THEN pgwarren.type_facts(atttypid) END
              || ARRAY(SELECT oid::text FROM pg_attrdef WHERE (adrelid, adnum) = (rel, attnum) AND attgenerated <> ''))
          FROM pg_attribute a WHERE attrelid = rel AND attnum > 0 AND NOT attisdropped ORDER BY attnum))
      FROM CAST(?::bigint AS oid) rel JOIN pg_class c ON c.oid = rel
      """
          .formatted(HIDDEN);
  private static final String TYPE =
      """
      WITH RECURSIVE chain (id, modifier, in_array, depth) AS (
        SELECT ?::bigint::oid, ?::int, false, 0
        UNION ALL
        SELECT CASE typtype WHEN 'd' THEN typbasetype ELSE typelem END, greatest(modifier, typtypmod), in_array OR typtype <> 'd', depth + 1
        FROM chain JOIN pg_type ON oid = id WHERE typtype = 'd' OR typinput = 'array_in'::regproc)
      SELECT typname, oid < 16384, typtype = 'e', modifier, in_array, typdelim
      FROM chain JOIN pg_type ON oid = id ORDER BY depth DESC LIMIT 1
      """;

  private record Entry(
      String version, @Nullable Description description, Map<Shape, RowLayout> layouts) {}

  private final Session session;
  private final int route;
  private final Map<Long, Entry> tables = new HashMap<>();
  private final Set<Long> checked = new HashSet<>();
  private final Map<List<Long>, Optional<ValueType>> types = new HashMap<>();

  Catalog(Session session, int route) {
    this.session = session;
    this.route = route;
  }

  /** Starts a step, which will ask for these tables, and maybe for others. */
  void begin(Set<Long> expected) throws SQLException {
    checked.clear();
    check(expected);
  }

  /** Null if the table is gone. */
  @Nullable Description describe(long rel) throws SQLException {
    return entry(rel).description();
  }

  /** The same, with the name that it goes by looked up again. */
  @Nullable Description describeAfresh(long rel) throws SQLException {
    forget(rel);
    return describe(rel);
  }

  void forget(long rel) {
    tables.remove(rel);
    checked.remove(rel);
  }

  /** What the shape lacks comes from the catalog, or else from what was {@code known} earlier. */
  RowLayout layout(long rel, Shape shape, @Nullable Description known) throws SQLException {
    Entry entry = entry(rel);
    RowLayout layout = entry.layouts().get(shape);
    if (layout != null) {
      return layout;
    }
    List<Description> views =
        Stream.of(entry.description(), known).filter(Objects::nonNull).toList();
    List<String> hidden = views.isEmpty() ? List.of() : views.get(0).hidden();
    List<RowLayout.Column> columns = new ArrayList<>();
    for (int i = 0; i < shape.columns().size(); i++) {
      String name = shape.columns().get(i);
      long typeId = shape.types().get(i);
      Optional<Description.Column> found =
          views.stream().flatMap(view -> view.column(name, typeId).stream()).findFirst();
      if (!hidden.contains(name)) {
        int modifier = found.map(Description.Column::modifier).orElse(-1);
        columns.add(
            new RowLayout.Column(
                name,
                found.isPresent()
                    ? found.get().type()
                    : session.text("SELECT format_type(?::bigint::oid, NULL)", typeId),
                found.map(Description.Column::nullable).orElse(true),
                shape.text() ? valueType(typeId, modifier) : null));
      }
    }
    List<String> key =
        views.stream()
            .map(Description::key)
            .filter(shape.columns()::containsAll)
            .findFirst()
            .filter(names -> Collections.disjoint(names, hidden))
            .orElse(List.of());
    layout = new RowLayout(shape, columns, key, hidden);
    entry.layouts().put(shape, layout);
    return layout;
  }

  private Entry entry(long rel) throws SQLException {
    if (!checked.contains(rel)) {
      check(Set.of(rel));
    }
    return Objects.requireNonNull(tables.get(rel));
  }

  private void check(Set<Long> rels) throws SQLException {
    if (rels.isEmpty()) {
      return;
    }
    for (Map.Entry<Long, String> version :
        session.list(
            VERSIONS,
            row -> Map.entry(row.getLong(1), row.getString(2)),
            rels.stream().mapToLong(Long::longValue).toArray())) {
      long rel = version.getKey();
      Entry entry = tables.get(rel);
      if (entry == null || !entry.version().equals(version.getValue())) {
        Optional<Description> description =
            session.first(
                DESCRIBE, row -> Json.read(row.getString(1), Description.class), rel, route, rel);
        tables.put(rel, new Entry(version.getValue(), description.orElse(null), new HashMap<>()));
      }
    }
    checked.addAll(rels);
  }

  private @Nullable ValueType valueType(long id, int modifier) throws SQLException {
    List<Long> key = List.of(id, (long) modifier);
    Optional<ValueType> type = types.get(key);
    if (type == null) {
      type =
          session.first(
              TYPE,
              row ->
                  new ValueType(
                      row.getString(1),
                      row.getBoolean(2),
                      row.getBoolean(3),
                      row.getInt(4),
                      row.getBoolean(5),
                      row.getString(6).charAt(0)),
              id,
              modifier);
      types.put(key, type);
    }
    return type.orElse(null);
  }
}
