package dev.pgwarren.publisher.catalog;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.process.Ticker;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Finds a snapshot together with the definitions that hold in it.
 *
 * <p>The functions that describe an object always see the newest catalog, whatever the snapshot. So
 * each round takes a snapshot and the objects' marks in one statement, and then describes those
 * whose marks have moved. A round in which none has moved proves the descriptions for its snapshot.
 * A description spells out the names of other objects, so their marks must not have moved either.
 */
final class CatalogReader {
  private static final Logger LOG = LoggerFactory.getLogger(CatalogReader.class);
  private static final int ROUNDS = 50;
  private static final String ROUND =
      """
      SELECT json_build_object('snapshot', pg_current_snapshot()::text, 'captured', keys, 'marks', (
        SELECT coalesce(json_object_agg(id, mark::text), '{}')
        FROM pgwarren.object_marks(?::oid[] || ARRAY(SELECT split_part(unnest(keys), ':', 2)::oid))))
      FROM (SELECT ARRAY(SELECT pgwarren.captured_relations()) OFFSET 0) captured (keys)
      """;

  // The marks are as of the statement's snapshot, and so from before the description.
  private static final String DESCRIBE =
      """
      SELECT d, CASE WHEN d ->> 'kind' = 'table' THEN pgwarren.table_facts((d ->> 'id')::oid) END,
        json_build_object('marks', CASE WHEN ids = '{}' THEN '{}'
          ELSE (SELECT coalesce(json_object_agg(id, mark::text), '{}') FROM pgwarren.object_marks(ids)) END)
      FROM pgwarren.describe(?) d, LATERAL (SELECT ARRAY(
        SELECT split_part(json_array_elements_text(d -> list), ':', 2)::oid FROM unnest('{needs,uses}'::text[]) list
        UNION SELECT (c #>> '{target,table}')::oid FROM json_array_elements(d -> 'constraints') c
        WHERE c ->> 'kind' = 'foreign_key') OFFSET 0) mentioned (ids)
      WHERE d IS NOT NULL
      """;

  /** The marks of the objects that a description mentions. */
  record Mentioned(Map<Long, String> marks) {}

  record Round(String snapshot, Set<String> captured, Map<Long, String> marks) {}

  /** {@code existing} has the ids of all objects asked about that are not dropped. */
  record Reading(
      String snapshot,
      Map<String, CatalogEntry> objects,
      Set<Long> existing,
      ObjectTracker.Reading others) {}

  private final Session session;
  private final ObjectTracker others;
  private final Map<String, CatalogEntry> draft;
  private final Map<String, Mentioned> unproven = new HashMap<>();
  // After pg_upgrade an id can belong to an object of another kind, which still gives it a mark.
  private final Map<String, @Nullable String> absent = new HashMap<>();
  private final Set<String> respelled = new HashSet<>();
  private final Ticker complaint = new Ticker(Duration.ofSeconds(30));

  private final Ticker patience = Ticker.after(Duration.ofSeconds(10));
  private boolean failing;
  volatile @Nullable String obstacle;

  CatalogReader(Session session, Map<String, CatalogEntry> known, ObjectTracker others) {
    this.others = others;
    this.session = session;
    this.draft = new HashMap<>(known);
  }

  /** Null while DDL is still under way; what was learned is kept for the next call. */
  @Nullable Reading read(Set<String> known) throws SQLException {
    Set<String> asked = new HashSet<>(known);
    asked.addAll(draft.keySet());
    for (int i = 0; i < ROUNDS; i++) {
      forgetRespelled();
      session.execute("SELECT pgwarren.exclude_columns()");
      long[] ids =
          Stream.concat(
                  asked.stream().map(Catalog::idOf),
                  unproven.values().stream().flatMap(m -> m.marks().keySet().stream()))
              .mapToLong(id -> id)
              .distinct()
              .toArray();
      Round round = look(ids);
      asked.addAll(round.captured());
      Set<String> live = reachable(round, asked);
      List<String> stale = live.stream().filter(key -> moved(key, round)).toList();
      boolean othersStale;
      try {
        othersStale = others.catchUp();
      } catch (SQLException e) {
        awaitMigration("a view or its like", e);
        return null;
      }
      if (stale.isEmpty() && !othersStale) {
        draft.keySet().retainAll(live);
        unproven.clear();
        failing = false;
        obstacle = null;
        return new Reading(
            round.snapshot(), new TreeMap<>(draft), round.marks().keySet(), others.reading());
      }
      for (String key : stale) {
        String mark = round.marks().get(Catalog.idOf(key));
        if (!asked.add(key) && !describe(key, mark)) {
          return null;
        }
      }
    }
    return null;
  }

  private Round look(long[] ids) throws SQLException {
    session.begin();
    try {
      session.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ");
      Round round = Json.read(session.text(ROUND, (Object) ids), Round.class);
      others.look();
      return round;
    } finally {
      session.rollback();
    }
  }

  // Locked by a migration, or dropped from under the description.
  private void awaitMigration(String what, SQLException error) throws SQLException {
    if (!SqlState.any(
        error,
        Set.of(
            SqlState.LOCK_NOT_AVAILABLE,
            SqlState.INTERNAL_ERROR,
            SqlState.UNDEFINED_TABLE,
            SqlState.UNDEFINED_OBJECT,
            SqlState.UNDEFINED_FUNCTION))) {
      throw error;
    }
    if (!failing || SqlState.LOCK_NOT_AVAILABLE.is(error)) {
      failing = true;
      patience.restart();
    } else if (patience.expired()) {
      obstacle = "no batch is cut, as " + what + " cannot be described: " + Faults.describe(error);
    }
    if (complaint.due()) {
      LOG.info("waiting for a migration to finish with {}: {}", what, Faults.describe(error));
    }
  }

  // Types, functions and text search objects stay until they are dropped, so that replicas hear of
  // that too.
  private Set<String> reachable(Round round, Set<String> asked) {
    Deque<String> open = new ArrayDeque<>(round.captured());
    draft.keySet().stream()
        .filter(k -> k.startsWith("type:") || k.startsWith("function:") || k.startsWith("search:"))
        .forEach(open::add);
    Set<String> live = new TreeSet<>();
    while (!open.isEmpty()) {
      String key = open.pop();
      String mark = round.marks().get(Catalog.idOf(key));
      boolean dropped = asked.contains(key) && (mark == null || mark.equals(absent.get(key)));
      boolean unwanted = key.startsWith("table:") && !round.captured().contains(key);
      CatalogEntry entry = draft.get(key);
      if (!dropped && !unwanted && live.add(key) && entry != null) {
        open.addAll(entry.definition().needs());
        open.addAll(entry.definition().uses());
      }
    }
    return live;
  }

  private boolean moved(String key, Round round) {
    CatalogEntry entry = draft.get(key);
    Mentioned mentioned = unproven.get(key);
    return entry == null
        || !Objects.equals(entry.mark(), round.marks().get(Catalog.idOf(key)))
        || (mentioned != null
            && !round.marks().entrySet().containsAll(mentioned.marks().entrySet()));
  }

  private boolean describe(String key, @Nullable String mark) throws SQLException {
    Optional<CatalogEntry> found;
    try {
      found =
          session.first(
              DESCRIBE,
              row -> {
                unproven.put(key, Json.read(row.getString(3), Mentioned.class));
                String facts = row.getString(2);
                return new CatalogEntry(
                    Json.read(row.getString(1), Definition.class),
                    mark,
                    facts == null ? null : Json.read(facts, TableFacts.class));
              },
              key);
    } catch (SQLException e) {
      awaitMigration(key, e);
      return false;
    }
    found.ifPresentOrElse(entry -> replace(key, entry), () -> absent.put(key, mark));
    return true;
  }

  private void replace(String key, CatalogEntry entry) {
    CatalogEntry old = draft.put(key, entry);
    if (old == null && entry.definition() instanceof TableDefinition table) {
      table.columns().stream()
          .filter(Column::keptAsText)
          .forEach(
              column ->
                  LOG.warn(
                      "replicas keep {}.{} as text, since they could not read its values back as its own type",
                      table.name(),
                      column.name()));
    }
    if (old != null && !spelling(old.definition()).equals(spelling(entry.definition()))) {
      respelled.add(key);
    }
  }

  // Once a round, as a migration may alter every one of thousands of tables.
  private void forgetRespelled() {
    if (!respelled.isEmpty()) {
      draft.replaceAll(
          (key, entry) ->
              entry.mentions(respelled)
                  ? new CatalogEntry(entry.definition(), null, entry.facts())
                  : entry);
      respelled.clear();
    }
  }

  // What of an object can appear in the text of another.
  private static Object spelling(Definition definition) {
    return definition instanceof TableDefinition table
        ? List.of(table.name(), table.storedNames())
        : definition;
  }
}
