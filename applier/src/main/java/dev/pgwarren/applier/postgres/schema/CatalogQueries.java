package dev.pgwarren.applier.postgres.schema;

import dev.pgwarren.applier.schema.ActualSchema;
import dev.pgwarren.applier.schema.ActualTable;
import dev.pgwarren.applier.schema.ObjectName;
import dev.pgwarren.applier.schema.Plan;
import dev.pgwarren.applier.schema.Restored;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.table.TableName;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/** Reads the replica's system catalogs. */
public final class CatalogQueries {
  private static final String TABLES =
      """
      SELECT pgwarren.replica_table_shapes(ARRAY(
        SELECT unnest(?::oid[]) UNION SELECT c.oid FROM unnest(?::name[], ?::name[]) t (nspname, relname)
          JOIN pg_namespace n USING (nspname) JOIN pg_class c ON (c.relname, c.relnamespace) = (t.relname, n.oid)))
      """;
  private static final String TYPES =
      """
      SELECT nspname, typname, json_build_object(
        'form', CASE typtype WHEN 'e' THEN 'enum' WHEN 'd' THEN 'domain' ELSE 'composite' END,
        'labels', ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder),
        'attributes', ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = typrelid AND NOT attisdropped),
        'unguardedChecks', ARRAY(SELECT conname FROM pg_constraint WHERE contypid = t.oid AND pgwarren.replica_needs_guard(conbin)))
      FROM pg_type t JOIN pg_namespace n ON n.oid = typnamespace
      WHERE t.oid >= 16384 AND (typtype IN ('e', 'd') OR typrelid IN (SELECT oid FROM pg_class WHERE relkind = 'c'))
      """;
  private static final String OTHER_STREAMS =
      "SELECT relation::oid, stream FROM pgwarren.replica_table WHERE stream <> ? AND state <> 'released'";

  private static final String RESTORED =
      """
      SELECT json_build_object(
        'tables', ARRAY(
          SELECT json_build_object(
            'relation', c.oid::bigint,
            'bound', pg_get_expr(relpartbound, c.oid),
            'expressions', (
              SELECT coalesce(json_object_agg(attname, pg_get_expr(adbin, adrelid)), '{}')
              FROM pg_attrdef JOIN pg_attribute ON (attrelid, attnum) = (adrelid, adnum) WHERE adrelid = c.oid),
            'parts', ARRAY(
              SELECT json_build_object('name', conname, 'definition', pg_get_constraintdef(k.oid),
                'kind', CASE contype WHEN 'p' THEN 'primary_key' WHEN 'u' THEN 'unique' WHEN 'x' THEN 'exclusion'
                  WHEN 'f' THEN 'foreign_key' ELSE 'check' END)
              FROM pg_constraint k
              WHERE conrelid = c.oid AND (contype IN ('p', 'u', 'x', 'c') OR contype = 'f' AND conparentid = 0 OR contype = 'n' AND connoinherit)
              UNION ALL
              SELECT json_build_object('name', i.relname, 'kind', CASE WHEN indisunique THEN 'unique_index' ELSE 'index' END,
                'definition', substring(pg_get_indexdef(i.oid) FROM '^(?:"[^"]*"|[^"])*? (USING .*)$') || CASE WHEN indisvalid THEN '' ELSE ' INVALID' END)
              FROM pg_index JOIN pg_class i ON i.oid = indexrelid
              WHERE indrelid = c.oid AND NOT EXISTS (SELECT FROM pg_constraint WHERE conrelid = c.oid AND conindid = i.oid AND contype <> 'f')),
            'children', ARRAY(
              SELECT json_build_object('schema', nspname, 'name', b.relname)
              FROM pg_inherits JOIN pg_class b ON b.oid = inhrelid JOIN pg_namespace n ON n.oid = b.relnamespace
              WHERE inhparent = c.oid AND b.relkind <> 'f'))
          FROM pg_class c WHERE c.oid = ANY (?::oid[]) ORDER BY c.oid),
        'domains', ARRAY(
          SELECT json_build_object('name', json_build_object('schema', nspname, 'name', typname), 'notNull', typnotnull,
            'checks', (
              SELECT coalesce(json_object_agg(conname, pg_get_constraintdef(k.oid)), '{}')
              FROM pg_constraint k WHERE contypid = t.oid AND contype = 'c'))
          FROM pg_type t JOIN pg_namespace n ON n.oid = typnamespace WHERE t.oid >= 16384 AND typtype = 'd'))
      """;

  private CatalogQueries() {}

  public static Optional<ActualTable> table(Session session, long relation) throws SQLException {
    return session.first(
        "SELECT shape FROM pgwarren.replica_table_shape(?::oid) shape WHERE shape IS NOT NULL",
        CatalogQueries::parse,
        relation);
  }

  public static List<ActualTable> tables(Session session, Set<Long> relations, Set<TableName> names)
      throws SQLException {
    return relations.isEmpty() && names.isEmpty()
        ? List.of()
        : session.list(
            TABLES,
            CatalogQueries::parse,
            relations.stream().mapToLong(id -> id).toArray(),
            names.stream().map(TableName::schema).toArray(String[]::new),
            names.stream().map(TableName::name).toArray(String[]::new));
  }

  static ActualSchema read(Session session, String stream, Plan.Scope scope) throws SQLException {
    Set<ObjectName> objects = new HashSet<>();
    Map<TableName, ActualSchema.Type> types = new HashMap<>();
    Map<Long, String> streams = new HashMap<>();
    if (scope.objects()) {
      objects.addAll(
          session.list(
              "SELECT schema_name, object_name, upper(kind COLLATE \"C\"), arguments FROM pgwarren.replica_objects()",
              row ->
                  new ObjectName(
                      ObjectName.Kind.valueOf(row.getString(3)), name(row), row.getString(4))));
      session.list(
          TYPES, row -> types.put(name(row), Json.read(row.getString(3), ActualSchema.Type.class)));
      session.list(OTHER_STREAMS, row -> streams.put(row.getLong(1), row.getString(2)), stream);
    }
    return new ActualSchema(
        objects, types, streams, tables(session, scope.relations(), scope.names()));
  }

  static Restored restored(Session session, Set<Long> relations) throws SQLException {
    long[] ids = relations.stream().mapToLong(id -> id).toArray();
    return Json.read(session.text(RESTORED, (Object) ids), Restored.class);
  }

  private static TableName name(ResultSet row) throws SQLException {
    return new TableName(row.getString(1), row.getString(2));
  }

  private static ActualTable parse(ResultSet row) throws SQLException {
    return Json.read(row.getString(1), ActualTable.class);
  }
}
