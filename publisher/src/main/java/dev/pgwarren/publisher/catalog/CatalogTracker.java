package dev.pgwarren.publisher.catalog;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.text.Plural;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Knows the catalog as of the newest batch, and works out and stores what the next one changes. */
public final class CatalogTracker {
  private static final Logger LOG = LoggerFactory.getLogger(CatalogTracker.class);

  /** The catalog in a new snapshot, and how it differs from the newest batch's. */
  public static final class Change {
    private final String snapshot;
    private final Map<String, CatalogEntry> objects = new TreeMap<>();
    private final Map<String, Definition> definitions = new TreeMap<>();

    private final List<String> unaccounted = new ArrayList<>();
    private final ObjectTracker.Reading others;

    private Change(String snapshot, ObjectTracker.Reading others) {
      this.others = others;
      this.snapshot = snapshot;
    }

    public String snapshot() {
      return snapshot;
    }

    public boolean defines() {
      return !definitions.isEmpty();
    }
  }

  /** Waits until the log holds all that a snapshot sees. Returns false if it cannot for now. */
  public interface Completion {
    boolean upTo(String snapshot) throws SQLException;
  }

  /** A row of {@code pgwarren.watched}. */
  record Watched(String key, long id, @Nullable String mark, @Nullable TableFacts facts) {}

  private final Session session;
  private final CatalogReader reader;
  private final ObjectTracker others;
  private Map<String, CatalogEntry> known = new HashMap<>();
  private volatile Catalog catalog = Catalog.EMPTY;

  public CatalogTracker(Session session) throws SQLException {
    this.session = session;
    // A table with money is described again, as lc_monetary can change without any DDL.
    session.list(
        """
        SELECT key,
          CASE WHEN NOT EXISTS (
            SELECT FROM pg_attribute WHERE attrelid = w.id AND attnum > 0 AND pgwarren.holds_money(atttypid)
          ) THEN mark::text END,
          facts,
          (SELECT definition FROM pgwarren.definition d WHERE d.key = w.key ORDER BY batch DESC LIMIT 1)
        FROM pgwarren.watched w
        """,
        row -> {
          String facts = row.getString(3);
          CatalogEntry entry =
              new CatalogEntry(
                  Json.read(row.getString(4), Definition.class),
                  row.getString(2),
                  facts == null ? null : Json.read(facts, TableFacts.class));
          return known.put(row.getString(1), entry) == null;
        });
    others = new ObjectTracker(session);
    reader = new CatalogReader(session, known, others);
    catalog = catalogOf(known);
  }

  /** The catalog of the newest batch. This also reads what an earlier release has stored. */
  public static Catalog newest(Session session) throws SQLException {
    Map<String, Definition> definitions = new HashMap<>();
    session.list(
        """
        SELECT key, (SELECT definition FROM pgwarren.definition d WHERE d.key = w.key ORDER BY batch DESC LIMIT 1)
        FROM pgwarren.watched w
        """,
        row ->
            definitions.put(row.getString(1), Json.read(row.getString(2), Definition.class))
                == null);
    return Catalog.EMPTY.with(definitions);
  }

  /** The error that has kept the catalog from being read for some time, if there is one. */
  public @Nullable String obstacle() {
    return reader.obstacle;
  }

  public Catalog catalog() {
    return catalog;
  }

  /**
   * Takes a snapshot and compares its catalog with the one in the previous snapshot, if any. Null
   * while DDL is under way, or the log is incomplete.
   */
  public @Nullable Change inspect(@Nullable String previous, Completion log) throws SQLException {
    CatalogReader.Reading reading = reader.read(known.keySet());
    // Decoding adds events too, as for a change that it cannot store.
    if (reading == null || !log.upTo(reading.snapshot())) {
      return null;
    }
    Change change = new Change(reading.snapshot(), reading.others());
    change.definitions.putAll(others.changes(reading.others()));
    DdlEvents events =
        DdlEvents.between(
            session, previous == null ? reading.snapshot() : previous, reading.snapshot());
    Generations generations =
        new Generations(catalog, catalogOf(reading.objects()), events, filenodes(), upgraded());
    reading
        .objects()
        .forEach(
            (key, seen) -> {
              CatalogEntry old = known.get(key);
              Definition definition = generations.stamp(old, seen);
              change.objects.put(key, new CatalogEntry(definition, seen.mark(), seen.facts()));
              if (generations.needsRowTriggers(old, seen)) {
                change.unaccounted.add(key);
              }
              if (old == null || !old.definition().equals(definition)) {
                change.definitions.put(key, definition);
              }
            });
    known.forEach(
        (key, old) -> {
          if (!change.objects.containsKey(key)) {
            long id = old.definition().id();
            boolean dropped = !reading.existing().contains(id);
            change.definitions.put(key, new Definition.Gone(id, old.definition().name(), dropped));
          }
        });
    return change;
  }

  /** Writes the change in the transaction that stores its batch. */
  public void store(Change change, long batch) throws SQLException {
    session.update(
        """
        UPDATE pgwarren.installation
        SET catalog_origin = pgwarren.catalog_origin(), origin = regexp_replace(origin, '^[0-9]+', d.oid::text)
        FROM pg_database d
        WHERE d.datname = current_database() AND catalog_origin IS DISTINCT FROM pgwarren.catalog_origin()
        """);
    others.store(change.others);
    if (change.defines()) {
      session.update(
          """
          WITH stored AS (
            INSERT INTO pgwarren.definition SELECT unnest(?::text[]), ?, unnest(?::text[])::json RETURNING *)
          DELETE FROM pgwarren.watched WHERE key IN (SELECT key FROM stored WHERE definition ->> 'kind' = 'gone')
          """,
          change.definitions.keySet().toArray(String[]::new),
          batch,
          change.definitions.values().stream().map(Json::write).toArray(String[]::new));
    }
    List<Watched> moved = new ArrayList<>();
    change.objects.forEach(
        (key, seen) -> {
          CatalogEntry old = known.get(key);
          if (old == null
              || !Objects.equals(old.mark(), seen.mark())
              || !Objects.equals(old.facts(), seen.facts())) {
            moved.add(new Watched(key, seen.definition().id(), seen.mark(), seen.facts()));
          }
        });
    if (!moved.isEmpty()) {
      session.update(
          """
          INSERT INTO pgwarren.watched SELECT *, (facts ->> 'filenode')::oid
          FROM json_to_recordset(?::json) moved (key text, id oid, mark numeric, facts json)
          ON CONFLICT (key) DO UPDATE
          SET mark = excluded.mark, facts = excluded.facts, filenode = excluded.filenode
          """,
          Json.write(moved));
    }
    for (String key : change.unaccounted) {
      session.update("UPDATE pgwarren.watched SET by_row = true WHERE key = ?", key);
    }
  }

  /** The transaction has committed. */
  public void stored(Change change) {
    int before = catalog.all(TableDefinition.class).size();
    known = change.objects;
    others.stored(change.others);
    catalog = catalogOf(known);
    int after = catalog.all(TableDefinition.class).size();
    if (after != before) {
      LOG.info("capturing {}", Plural.of(after, "table"));
    }
  }

  /** Notes new files from TRUNCATE or VACUUM FULL, so that later DDL is not taken for a rewrite. */
  public void noteNewFiles() throws SQLException {
    session.update(
        """
        UPDATE pgwarren.watched w SET filenode = c.relfilenode FROM pg_class c
        WHERE c.oid = w.id AND CASE WHEN w.filenode <> c.relfilenode
          THEN w.mark = (SELECT mark FROM pgwarren.object_marks(ARRAY[w.id])) END
        """);
  }

  private boolean upgraded() throws SQLException {
    return session.holds(
        "SELECT catalog_origin <> pgwarren.catalog_origin() FROM pgwarren.installation");
  }

  private Map<Long, Long> filenodes() throws SQLException {
    Map<Long, Long> files = new HashMap<>();
    session.list(
        "SELECT id, filenode FROM pgwarren.watched WHERE filenode IS NOT NULL",
        row -> files.put(row.getLong(1), row.getLong(2)) == null);
    return files;
  }

  private static Catalog catalogOf(Map<String, CatalogEntry> objects) {
    Map<String, Definition> definitions = new HashMap<>();
    objects.forEach((key, entry) -> definitions.put(key, entry.definition()));
    return Catalog.EMPTY.with(definitions);
  }
}
