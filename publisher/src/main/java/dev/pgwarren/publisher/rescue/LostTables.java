package dev.pgwarren.publisher.rescue;

import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.table.TableName;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Describes the old primary's tables. Its stored definitions end at its last batch, and the
 * application may have gone on from there, so they are read together with the system catalogs.
 */
final class LostTables {
  private static final String LIVE =
      """
      SELECT c.oid, nspname, relname, coalesce((
        SELECT (indkey::int2[])[0:indnkeyatts - 1]::int[] FROM pg_index WHERE indrelid = c.oid AND indisprimary), '{}')
      FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
      WHERE relkind = 'r' AND (c.oid = ANY (?::bigint[]::oid[]) OR c.oid IN (SELECT rel FROM pgwarren.wanted_relations()))
      """;
  private static final String COLUMNS =
      """
      SELECT attnum, attname, format_type(atttypid, atttypmod), atttypid,
        CASE WHEN atthasmissing THEN array_to_string(attmissingval, '') END,
        atthasmissing OR NOT atthasdef AND attidentity = '',
        EXISTS (SELECT FROM pgwarren.excluded_column e WHERE (e.rel, e.attnum) = (attrelid, a.attnum))
      FROM pg_attribute a WHERE attrelid = ?::oid AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v' ORDER BY 1
      """;

  private record Live(long id, TableName name, List<Integer> key) {}

  private record Attribute(
      int number,
      String name,
      String type,
      long typeId,
      @Nullable String backfill,
      boolean backfillKnown,
      boolean excluded) {}

  private record Stored(long batch, Definition definition) {}

  private final Session session;
  private final Map<Long, TableDefinition> promoted = new TreeMap<>();
  private final Map<Long, List<TableDefinition>> versions = new TreeMap<>();

  /** {@code batch} is the last that is not lost. */
  LostTables(Session session, long batch) throws SQLException {
    this.session = session;
    for (Stored stored :
        session.list(
            "SELECT batch, definition FROM pgwarren.definition WHERE starts_with(key, 'table:') ORDER BY batch",
            row -> new Stored(row.getLong(1), Json.read(row.getString(2), Definition.class)))) {
      if (stored.batch() <= batch) {
        promoted.remove(stored.definition().id());
        versions.remove(stored.definition().id());
      }
      if (stored.definition() instanceof TableDefinition table && !table.partitioned()) {
        versions.computeIfAbsent(table.id(), id -> new ArrayList<>()).add(table);
        if (stored.batch() <= batch) {
          promoted.put(table.id(), table);
        }
      }
    }
  }

  /** Whether the table was published at the promotion, or the log has all of its rows. */
  boolean accountedFor(long id) {
    return promoted.containsKey(id)
        || versions.getOrDefault(id, List.of()).stream().anyMatch(TableDefinition::born);
  }

  /** By id: those that are published now, or were since the promotion. */
  Map<Long, LostTable> read() throws SQLException {
    Map<Long, LostTable> tables = new TreeMap<>();
    for (Live live :
        session.list(
            LIVE,
            row ->
                new Live(
                    row.getLong(1),
                    new TableName(row.getString(2), row.getString(3)),
                    List.of((Integer[]) row.getArray(4).getArray())),
            versions.keySet().stream().mapToLong(id -> id).toArray())) {
      tables.put(
          live.id(),
          describe(
              live,
              session.list(
                  COLUMNS,
                  row ->
                      new Attribute(
                          row.getInt(1),
                          row.getString(2),
                          row.getString(3),
                          row.getLong(4),
                          row.getString(5),
                          row.getBoolean(6),
                          row.getBoolean(7)),
                  live.id())));
    }
    versions.forEach(
        (id, all) -> tables.computeIfAbsent(id, gone -> dropped(all.get(all.size() - 1))));
    return tables;
  }

  private LostTable dropped(TableDefinition last) {
    LostTable table =
        describe(
            new Live(last.id(), last.name(), last.key()),
            last.columns().stream()
                .filter(Column::stored)
                .map(
                    c ->
                        new Attribute(
                            c.number(),
                            c.name(),
                            c.type(),
                            c.typeId(),
                            c.missing(),
                            c.expression() == null,
                            false))
                .toList());
    table.gaps().add("the old primary has dropped it");
    return table;
  }

  private LostTable describe(Live live, List<Attribute> attributes) {
    TableDefinition then = promoted.get(live.id());
    List<LostTable.Field> fields = new ArrayList<>();
    for (Attribute own : attributes) {
      String former =
          then == null ? null : then.column(own.number()).map(Column::name).orElse(null);
      if (!own.excluded()) {
        fields.add(
            new LostTable.Field(
                own.number(), own.name(), former, own.type(), own.backfill(), own.backfillKnown()));
      }
    }
    LostTable table =
        new LostTable(
            live.id(),
            live.name(),
            then == null ? live.name() : then.name(),
            fields,
            then == null ? live.key() : then.key());
    List<TableDefinition> all = versions.getOrDefault(live.id(), List.of());
    all.forEach(
        version ->
            version.columns().forEach(column -> table.named(column.name(), column.number())));
    if (all.stream().map(TableDefinition::generation).distinct().count() > 1) {
      table.gaps().add("its rows changed in a way that the log does not show");
    }
    attributes.stream()
        .filter(Attribute::excluded)
        .forEach(
            own ->
                table
                    .notes()
                    .add(
                        "the column "
                            + own.name()
                            + " is excluded, so the log has none of its values or changes"));
    if (then != null) {
      compare(then, attributes, table);
    }
    return table;
  }

  private static void compare(TableDefinition then, List<Attribute> attributes, LostTable table) {
    if (!then.name().equals(table.name())) {
      table.notes().add("its name at the promotion was " + then.name());
    }
    for (Column column : then.columns()) {
      Attribute now =
          attributes.stream().filter(own -> own.number() == column.number()).findAny().orElse(null);
      if (now == null && column.stored()) {
        table
            .notes()
            .add(
                "the old primary has dropped the column "
                    + column.name()
                    + ", whose values are left out");
      } else if (now != null && now.typeId() != column.typeId()) {
        table.gaps().add("the old primary has changed the type of the column " + now.name());
      }
    }
  }
}
