package dev.pgwarren.publisher.catalog;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.ObjectReader;
import dev.pgwarren.common.catalog.ObjectScope;
import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.table.ColumnName;
import dev.pgwarren.common.table.TablePatterns;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Follows the objects that {@code objects: all} publishes, in {@link CatalogReader}'s rounds. */
public final class ObjectTracker {
  private static final Logger LOG = LoggerFactory.getLogger(ObjectTracker.class);
  private static final int LOCK_TIMEOUT_MS = 200;
  private static final String SELECTION =
      """
      WITH pattern (negated, schema_like, name_like) AS (%s)
      SELECT json_build_object(
        'schemas', ARRAY(
          SELECT nspname FROM pg_namespace WHERE nspname LIKE ANY (?::text[])
            AND NOT EXISTS (SELECT FROM pattern WHERE negated AND name_like = '%%' AND nspname LIKE schema_like)),
        'relations', ARRAY(
          SELECT unnest(rels)::bigint UNION ALL
          SELECT objid::bigint FROM pg_depend JOIN pg_sequence ON seqrelid = objid
          WHERE classid = 'pg_class'::regclass AND refobjid IN (SELECT unnest(rels))),
        'negated', ARRAY(
          SELECT c.oid::bigint FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
            JOIN pattern ON negated AND nspname LIKE schema_like AND relname LIKE name_like
          WHERE relkind IN ('v', 'm') OR c.oid IN (SELECT unnest(extconfig) FROM pg_extension)),
        'excluded', (
          SELECT coalesce(json_object_agg(attrelid, names), '{}') FROM (
            SELECT attrelid, array_agg(attname) AS names FROM pg_attribute WHERE (attrelid, attnum) IN (%s) GROUP BY 1) e),
        'publisher', current_user)
      FROM (SELECT %s OFFSET 0) wanted (rels)
      """;
  private static final String STORED =
      SELECTION.formatted(
          "TABLE pgwarren.pattern",
          "SELECT rel, attnum FROM pgwarren.excluded_column",
          "ARRAY(SELECT rel FROM pgwarren.wanted_relations())");

  /** The objects in a snapshot. {@code fingerprint} is null under {@code objects: tables}. */
  record Reading(
      Map<Long, SchemaObject> objects, Set<Long> existing, @Nullable String fingerprint) {}

  private final Session session;
  private final ObjectReader reader;
  private final Map<Long, SchemaObject> known = new HashMap<>();
  private @Nullable ObjectSelection selection;

  ObjectTracker(Session session) throws SQLException {
    this.session = session;
    reader = new ObjectReader(session);
    Map<String, Definition> stored = new HashMap<>();
    session.list(
        "SELECT DISTINCT ON (key) key, definition FROM pgwarren.definition WHERE key LIKE 'object:%' ORDER BY key, batch DESC",
        row -> stored.put(row.getString(1), Json.read(row.getString(2), Definition.class)));
    known.putAll(Catalog.EMPTY.with(stored).objects());
  }

  /** Has the next batch publish the objects of the schemas that these tables reach, or none. */
  public static void publish(Session session, ObjectScope scope, TablePatterns tables)
      throws SQLException {
    String[] schemas = scope == ObjectScope.ALL ? schemas(tables) : null;
    // No catalog has this fingerprint, so the next survey finds a change.
    session.update(
        "UPDATE pgwarren.installation SET object_schemas = ?::text[], fingerprint = 0 WHERE ? OR object_schemas IS NOT NULL",
        schemas,
        schemas != null);
  }

  /**
   * What would be selected, where {@code ids} are the relations that the list of tables selects.
   */
  public static ObjectSelection preview(
      Session session, TablePatterns tables, long[] ids, List<ColumnName> excluded)
      throws SQLException {
    List<TablePatterns.Pattern> patterns = tables.patterns();
    return Json.read(
        session.text(
            SELECTION.formatted(
                "SELECT * FROM unnest(?::boolean[], ?::text[], ?::text[])",
                "SELECT to_regclass(rel), attnum FROM unnest(?::text[], ?::text[]) c (rel, name) JOIN pg_attribute a ON (a.attrelid, a.attname) = (to_regclass(rel), name)",
                "?::bigint[]::oid[]"),
            patterns.stream().map(TablePatterns.Pattern::negated).toArray(Boolean[]::new),
            patterns.stream().map(TablePatterns.Pattern::schemaLike).toArray(String[]::new),
            patterns.stream().map(TablePatterns.Pattern::nameLike).toArray(String[]::new),
            schemas(tables),
            excluded.stream().map(column -> column.table().sql()).toArray(String[]::new),
            excluded.stream().map(ColumnName::column).toArray(String[]::new),
            ids),
        ObjectSelection.class);
  }

  // The LIKE patterns of the schemas that a list of tables reaches.
  private static String[] schemas(TablePatterns tables) {
    return tables.patterns().stream()
        .filter(pattern -> !pattern.negated())
        .map(TablePatterns.Pattern::schemaLike)
        .distinct()
        .toArray(String[]::new);
  }

  /** Within a round's snapshot. */
  void look() throws SQLException {
    String[] schemas =
        session
            .first(
                "SELECT object_schemas FROM pgwarren.installation WHERE object_schemas IS NOT NULL",
                row -> (String[]) row.getArray(1).getArray())
            .orElse(null);
    selection = null;
    if (schemas != null) {
      selection = Json.read(session.text(STORED, (Object) schemas), ObjectSelection.class);
      reader.look();
    }
  }

  /** Describes what has changed, and returns false if there was nothing. */
  boolean catchUp() throws SQLException {
    ObjectSelection chosen = selection;
    boolean any = false;
    while (chosen != null) {
      List<ObjectReader.Mark> stale = reader.stale(chosen::reaches);
      if (stale.isEmpty()) {
        break;
      }
      reader.describe(stale, LOCK_TIMEOUT_MS);
      any = true;
    }
    return any;
  }

  /** After a look that left nothing to catch up on. */
  Reading reading() {
    ObjectSelection chosen = selection;
    return chosen == null
        ? new Reading(Map.of(), new HashSet<>(known.keySet()), null)
        : new Reading(
            chosen.choose(reader.objects(chosen::reaches), reader.marks()),
            reader.marks().keySet(),
            reader.fingerprint());
  }

  /** The definitions that lead from the newest batch to this reading. */
  Map<String, Definition> changes(Reading reading) {
    Map<String, Definition> changes = new TreeMap<>();
    for (SchemaObject object : reading.objects().values()) {
      if (!object.equals(known.get(object.id()))) {
        changes.put(SchemaObject.catalogKey(object.id()), object.definition());
      }
    }
    for (long id : known.keySet()) {
      if (!reading.objects().containsKey(id)) {
        changes.put(
            SchemaObject.catalogKey(id), SchemaObject.gone(id, !reading.existing().contains(id)));
      }
    }
    return changes;
  }

  /** In the transaction that stores the batch. */
  void store(Reading reading) throws SQLException {
    session.update(
        "UPDATE pgwarren.installation SET fingerprint = ?::numeric WHERE fingerprint IS DISTINCT FROM ?::numeric",
        reading.fingerprint(),
        reading.fingerprint());
  }

  /** That transaction has committed. */
  void stored(Reading reading) {
    for (SchemaObject object : reading.objects().values()) {
      if (object.leftOut() != null && !object.equals(known.get(object.id()))) {
        LOG.warn("replicas go without {}: {}", object.key(), object.leftOut());
      }
    }
    if (known.isEmpty() != reading.objects().isEmpty()) {
      LOG.info(
          known.isEmpty()
              ? "publishing all objects, with their owners and grants"
              : "publishing only tables from now on; replicas keep the other objects as they are");
    }
    known.clear();
    known.putAll(reading.objects());
  }
}
