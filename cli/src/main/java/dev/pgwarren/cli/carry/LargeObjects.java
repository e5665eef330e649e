package dev.pgwarren.cli.carry;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.cli.carry.LargeObjectReader.Content;
import dev.pgwarren.cli.carry.LargeObjectReader.Header;
import dev.pgwarren.cli.report.Amounts;
import dev.pgwarren.common.check.Finding.Level;
import dev.pgwarren.common.check.Findings;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.BiPredicate;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Compares and carries large objects, which take no trigger and no fence. A pass reads the old
 * database in one snapshot, and commits in batches; one that is killed leaves the rest to the next.
 */
final class LargeObjects {
  static final String NAME = "large-objects";

  private static final String UNREADABLE =
      """
      SELECT format('role %%I may not read %%s of the large objects of role %%s', current_user, count(*), lomowner::regrole),
        CASE WHEN (SELECT rolsuper FROM pg_roles WHERE oid = lomowner) OR pg_has_role(lomowner, 'USAGE')
          THEN format('SELECT format(%%L, oid) FROM pg_largeobject_metadata \\\\gexec', 'GRANT SELECT ON LARGE OBJECT %%s TO ' || quote_ident(current_user))
          ELSE format('GRANT %%s TO %%I;', lomowner::regrole, current_user) END
      FROM pg_largeobject_metadata WHERE NOT %s GROUP BY lomowner ORDER BY 1
      """
          .formatted(LargeObjectReader.READABLE);
  private static final String OWNERS =
      "SELECT pg_get_userbyid(lomowner) FROM pg_largeobject_metadata GROUP BY lomowner";

  private record State(Map<Long, Header> headers, Map<Long, Content> contents) {
    boolean agrees(State other, long id) {
      Header one = headers.get(id);
      Header two = other.headers.get(id);
      return one != null
          && two != null
          && same(one, two)
          && Objects.equals(contents.get(id), other.contents.get(id));
    }
  }

  private final Session from;
  private final Session to;
  private final LargeObjectReader source;
  private final LargeObjectReader target;
  private final LargeObjectWriter writer;
  // Nothing else writes there before the switch, so each is hashed once.
  private final Map<Long, Content> held = new HashMap<>();
  private @Nullable State carried;

  LargeObjects(Session from, Session to) {
    this.from = from;
    this.to = to;
    source = new LargeObjectReader(from);
    target = new LargeObjectReader(to);
    writer = new LargeObjectWriter(from, to);
  }

  /** A pass would remove those that the new database had before the move began. */
  void refuseOthers(Findings findings) throws SQLException {
    long count =
        to.number(
            "SELECT count(*) FROM pg_largeobject_metadata WHERE to_regnamespace('pgwarren') IS NULL");
    if (count > 0) {
      findings.add(
          Level.ERROR,
          "has_large_objects",
          "the database already has "
              + Amounts.count(count, "large object")
              + ", which a move would remove",
          "SELECT lo_unlink(oid) FROM pg_largeobject_metadata;",
          "or move into an empty database");
    }
  }

  /** Gets the owners' rights inside the caller's transaction, and returns what will be lacking. */
  List<Lack> prepare() throws SQLException {
    List<Lack> lacks =
        from.list(
            UNREADABLE, row -> new Lack(NAME, Rights.OLD + row.getString(1), row.getString(2)));
    Set<String> owners = new TreeSet<>(from.texts(OWNERS));
    owners.addAll(to.texts(OWNERS));
    for (String owner : owners) {
      Rights.actAs(to, owner, NAME, "large objects").ifPresent(lacks::add);
    }
    return lacks;
  }

  Carry.Carried carry() throws SQLException {
    List<Lack> lacks = new ArrayList<>();
    Step.commit(to, () -> lacks.addAll(prepare()));
    List<Carry.Carried> result = new ArrayList<>();
    source.inSnapshot(() -> result.add(carry(read(source), lacks)));
    return result.get(0);
  }

  private Carry.Carried carry(State want, List<Lack> lacks) throws SQLException {
    Map<Long, Header> have = target.headers();
    held.keySet().retainAll(have.keySet());
    held.putAll(
        target.hash(
            LargeObjectReader.readable(have).stream()
                .filter(id -> !held.containsKey(id))
                .toList()));
    // One whose owner's rights are lacking has been named, and cannot be touched.
    Set<String> ours = new HashSet<>();
    for (String owner :
        Stream.concat(have.values().stream(), want.headers().values().stream())
            .map(header -> header.acl().owner())
            .collect(Collectors.toSet())) {
      ours.addAll(Rights.actsAs(to, owner) ? List.of(owner) : List.of());
    }
    Predicate<Long> free = id -> !have.containsKey(id) || ours.contains(have.get(id).acl().owner());
    List<Long> gone =
        have.keySet().stream().filter(id -> !want.headers().containsKey(id)).filter(free).toList();
    List<Long> changed =
        want.contents().keySet().stream()
            .filter(id -> !Objects.equals(want.contents().get(id), held.get(id)))
            .filter(free)
            .toList();
    for (List<Long> batch : LargeObjectWriter.batches(gone, Map.of())) {
      Step.commit(to, () -> writer.remove(batch));
    }
    long bytes = 0;
    for (List<Long> batch : LargeObjectWriter.batches(changed, want.contents())) {
      batch.forEach(held::remove);
      Step.commit(to, () -> writer.write(batch, want.contents()));
      for (long id : batch) {
        Content content = requireNonNull(want.contents().get(id));
        held.put(id, content);
        bytes += content.size();
      }
    }
    Map<Long, Header> now = changed.isEmpty() ? have : target.headers();
    Predicate<Header> canOwn = header -> ours.contains(header.acl().owner());
    // A change of owner rewrites the grants, so these are read again after it.
    if (mend(
        want,
        now,
        (is, due) -> canOwn.test(due) && !is.acl().owner().equals(due.acl().owner()),
        (ids, is, due) -> writer.handOver(ids, due.acl().owner()),
        lacks)) {
      now = target.headers();
    }
    mend(want, now, (is, due) -> !same(is, due), writer::adjust, lacks);
    carried = want;
    return new Carry.Carried(
        changed.size(), gone.size(), bytes, lacks.stream().distinct().toList());
  }

  private interface Mending {
    @Nullable SQLException run(List<Long> ids, Header have, Header want) throws SQLException;
  }

  // Objects with the same two headers take the same statements. Returns whether there were any.
  private boolean mend(
      State want,
      Map<Long, Header> have,
      BiPredicate<Header, Header> due,
      Mending mending,
      List<Lack> lacks)
      throws SQLException {
    Map<List<Header>, List<Long>> groups = new HashMap<>();
    want.headers()
        .forEach(
            (id, header) -> {
              Header now = have.get(id);
              if (now != null && due.test(now, header)) {
                groups.computeIfAbsent(List.of(now, header), key -> new ArrayList<>()).add(id);
              }
            });
    for (Map.Entry<List<Header>, List<Long>> group : groups.entrySet()) {
      for (List<Long> batch : LargeObjectWriter.batches(group.getValue(), Map.of())) {
        Step.commit(
            to,
            () -> {
              SQLException refusal =
                  mending.run(batch, group.getKey().get(0), group.getKey().get(1));
              if (refusal != null) {
                String problem = "large objects lack their owner or grants: ";
                lacks.add(new Lack(NAME, problem + Faults.describe(refusal), null));
              }
            });
      }
    }
    return !groups.isEmpty();
  }

  List<Lack> compare() throws SQLException {
    List<State> states = new ArrayList<>();
    source.inSnapshot(() -> states.add(read(source)));
    State known = carried;
    if (known == null) {
      target.inSnapshot(() -> states.add(read(target)));
    }
    State now = states.get(0);
    State other = known == null ? states.get(1) : known;
    Set<Long> ids = new TreeSet<>(now.headers().keySet());
    // What only the new primary has is most likely its own.
    ids.addAll(known == null ? Set.of() : known.headers().keySet());
    List<Lack> lacks = new ArrayList<>();
    for (long id : ids) {
      if (!now.agrees(other, id)) {
        String what =
            !other.headers().containsKey(id)
                ? "created"
                : now.headers().containsKey(id) ? "changed" : "removed";
        String problem =
            known == null
                ? " differs, and either database may have changed it since the switch"
                : " was " + what + " on the old primary too late to be carried";
        lacks.add(new Lack("large-object:" + id, "large object " + id + problem, null));
      }
    }
    return lacks;
  }

  private static State read(LargeObjectReader reader) throws SQLException {
    Map<Long, Header> headers = reader.headers();
    return new State(headers, reader.contents(headers));
  }

  private static boolean same(Header one, Header other) {
    return one.acl().equals(other.acl()) && Objects.equals(one.comment(), other.comment());
  }
}
