package dev.pgwarren.common.catalog;

import static java.util.stream.Collectors.groupingBy;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.json.Json;
import java.math.BigDecimal;
import java.sql.SQLException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Describes a database's objects, and afterwards only those that have changed.
 *
 * <p>Marks are read as of a snapshot, while the functions that describe an object always see the
 * newest catalog. So a description is proven only by a later {@link #look} that finds its marks,
 * and those of all that it names, as they were. Until a look leaves nothing {@link #stale}, the
 * descriptions hold for no snapshot in particular.
 */
public final class ObjectReader {
  private static final String ROLES = "pg_authid";
  // Describing locks the relations that an object reads, so each statement takes only a few.
  private static final int CHUNK = 200;
  private static final String SESSION =
      "SET LOCAL search_path = pg_catalog; SET LOCAL enable_nestloop = on; SET LOCAL max_parallel_workers_per_gather = 0;";
  private static final String SCANS =
      "SET LOCAL enable_seqscan = %1$s; SET LOCAL enable_hashjoin = %1$s; SET LOCAL enable_mergejoin = %1$s;";

  /** One row of {@code marks.sql}. */
  public record Mark(
      long id,
      String catalog,
      @Nullable String schema,
      long version,
      long spelling,
      @Nullable String refreshed) {}

  private final Session session;
  private final ExtensionRows contents;
  private final Map<Long, SchemaObject> described = new HashMap<>();
  // Also those that were asked about, and turned out to be nothing to describe.
  private final Set<Long> current = new HashSet<>();
  private final Set<Long> unproven = new HashSet<>();
  private Map<Long, Mark> marks = Map.of();
  private String fingerprint = "";

  public ObjectReader(Session session) {
    this.session = session;
    contents = new ExtensionRows(session);
  }

  /** That of the last look. It changes with any DDL. */
  public String fingerprint() {
    return fingerprint;
  }

  /** The objects that existed at the last look. */
  public Map<Long, Mark> marks() {
    return marks;
  }

  /** Finds what has changed, as of the session's snapshot. */
  public void look() throws SQLException {
    aside(
        SCANS.formatted("on"),
        () -> {
          String now =
              new BigDecimal(session.text(ObjectQueries.fingerprint()))
                  .add(contents.look())
                  .toPlainString();
          if (!now.equals(fingerprint)) {
            Map<Long, Mark> found = new HashMap<>();
            // The planner knows too little of these sizes to be trusted with a nested loop.
            session.execute("SET LOCAL enable_nestloop = off; SET LOCAL work_mem = '32MB'");
            session
                .list(
                    ObjectQueries.named("marks"),
                    row ->
                        new Mark(
                            row.getLong(1),
                            row.getString(2),
                            row.getString(3),
                            row.getLong(4),
                            row.getLong(5),
                            row.getString(6)))
                .forEach(mark -> found.put(mark.id(), mark));
            for (SchemaObject rows : contents.objects()) {
              found.put(rows.id(), new Mark(rows.id(), rows.kind(), null, 0, 0, null));
            }
            forgetChanged(found);
            for (SchemaObject rows : contents.objects()) {
              described.put(rows.id(), rows);
              current.add(rows.id());
            }
            marks = found;
            fingerprint = now;
          }
          unproven.clear();
        });
  }

  /** Which of these objects, and of all that they need, must be described. */
  public List<Mark> stale(Predicate<Mark> roots) {
    return reached(roots).stream().filter(mark -> !current.contains(mark.id())).toList();
  }

  /** {@code lockTimeout} is in milliseconds, or 0 to keep the session's. */
  public void describe(List<Mark> some, int lockTimeout) throws SQLException {
    String settings =
        SCANS.formatted("off")
            + (lockTimeout == 0 ? "" : "SET LOCAL lock_timeout = " + lockTimeout);
    for (List<Mark> kind : some.stream().collect(groupingBy(Mark::catalog)).values()) {
      for (int at = 0; at < kind.size(); at += CHUNK) {
        List<Mark> chunk = kind.subList(at, Math.min(kind.size(), at + CHUNK));
        aside(settings, () -> describe(chunk));
      }
    }
  }

  private void describe(List<Mark> chunk) throws SQLException {
    String catalog = chunk.get(0).catalog();
    session
        .list(
            ObjectQueries.describe(catalog),
            row -> Json.read(row.getString(1), SchemaObject.class),
            catalog,
            chunk.stream().mapToLong(mark -> mark.id() & 0xffffffffL).toArray())
        .stream()
        // One that was dropped meanwhile has no name left.
        .filter(object -> object.identity() != null)
        .forEach(object -> described.put(object.id(), object));
    chunk.forEach(mark -> current.add(mark.id()));
    chunk.forEach(mark -> unproven.add(mark.id()));
  }

  /** These objects and all that they need, as far as they are described. */
  public Map<Long, SchemaObject> objects(Predicate<Mark> roots) {
    Map<Long, SchemaObject> objects = new TreeMap<>();
    for (Mark mark : reached(roots)) {
      SchemaObject object = described.get(mark.id());
      String refreshed = mark.refreshed();
      if (object != null) {
        objects.put(
            mark.id(), refreshed == null ? object : object.edit().refreshed(refreshed).done());
      }
    }
    return objects;
  }

  /** Looks and describes, for a caller that needs no proof. */
  public Map<Long, SchemaObject> read(Predicate<Mark> roots) throws SQLException {
    look();
    return describeStale(roots);
  }

  /** The same, after a look of the caller's. */
  public Map<Long, SchemaObject> describeStale(Predicate<Mark> roots) throws SQLException {
    for (List<Mark> stale = stale(roots); !stale.isEmpty(); stale = stale(roots)) {
      describe(stale, 0);
    }
    return objects(roots);
  }

  private List<Mark> reached(Predicate<Mark> roots) {
    List<Mark> reached = new ArrayList<>();
    Set<Long> seen = new HashSet<>();
    Deque<Long> open = new ArrayDeque<>();
    marks.values().stream().filter(roots).forEach(mark -> open.add(mark.id()));
    if (open.size() == marks.size()) {
      return List.copyOf(marks.values());
    }
    while (!open.isEmpty()) {
      Mark mark = marks.get(open.pop());
      if (mark != null && seen.add(mark.id())) {
        reached.add(mark);
        SchemaObject object = described.get(mark.id());
        if (object != null) {
          object.needs().forEach(need -> open.add(need.id()));
        }
      }
    }
    return reached;
  }

  private void forgetChanged(Map<Long, Mark> found) {
    Set<Long> changed = new HashSet<>();
    Set<Long> respelled = new HashSet<>();
    boolean roleRenamed = false;
    for (Mark was : marks.values()) {
      Mark now = found.get(was.id());
      if (now == null || now.version() != was.version()) {
        changed.add(was.id());
      }
      if (now == null || now.spelling() != was.spelling()) {
        respelled.add(was.id());
        roleRenamed |= now != null && was.catalog().equals(ROLES);
      }
    }
    for (long id : List.copyOf(current)) {
      SchemaObject object = described.get(id);
      // A name may have been changed and changed back while it was described.
      Set<Long> suspect = unproven.contains(id) ? changed : respelled;
      if (roleRenamed
          || changed.contains(id)
          || (object != null
              && Stream.concat(
                      Stream.of(object.parent()),
                      object.needs().stream().map(SchemaObject.Need::id))
                  .anyMatch(need -> suspect.contains(need) || isNew(need, found)))) {
        current.remove(id);
        described.remove(id);
      }
    }
  }

  private boolean isNew(long id, Map<Long, Mark> found) {
    return found.containsKey(id) && !marks.containsKey(id);
  }

  // Rolling back gives up the locks and the settings, also within the caller's transaction.
  private void aside(String settings, Session.Work work) throws SQLException {
    boolean nested = session.inTransaction();
    if (!nested) {
      session.begin();
    }
    session.execute((nested ? "SAVEPOINT looking; " : "") + SESSION + settings);
    try {
      work.run();
    } finally {
      if (session.jdbc().isClosed()) {
        fingerprint = "";
      } else if (nested) {
        session.execute("ROLLBACK TO looking; RELEASE looking");
      } else {
        session.rollback();
      }
    }
  }
}
