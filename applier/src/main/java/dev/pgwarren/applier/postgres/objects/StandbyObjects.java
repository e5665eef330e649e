package dev.pgwarren.applier.postgres.objects;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.objects.ActualObjects;
import dev.pgwarren.applier.objects.ApplierRole;
import dev.pgwarren.applier.objects.Comparison;
import dev.pgwarren.applier.objects.Unpublished;
import dev.pgwarren.applier.objects.Wanted;
import dev.pgwarren.applier.objects.WantedObjects;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.postgres.state.StateStore;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.ObjectReader;
import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.wire.ObjectDifference;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;

/** The part of a promotion that concerns objects. It needs no applier. */
public final class StandbyObjects {
  private final ReplicaObjects replica;
  private final String stream;

  public StandbyObjects(Session session, String stream) {
    replica = new ReplicaObjects(session);
    this.stream = stream;
  }

  /** What would still be missing or different after a promotion. */
  public List<ObjectDifference> lacks(Catalog catalog, Map<Long, TableState> tables)
      throws SQLException {
    ObjectNotes notes = new ObjectNotes(replica.session(), stream);
    WantedObjects wanted = new WantedObjects(catalog, tables, replica.session().version());
    List<ObjectDifference> lacks =
        new ArrayList<>(
            new Comparison(wanted, replica.read(), notes.applied, replica.role()).lacks(false));
    lacks.removeIf(
        lack -> notes.held.containsKey(lack.object()) && !notes.lacks.containsKey(lack.object()));
    lacks.replaceAll(lack -> notes.lacks.getOrDefault(lack.object(), lack));
    lacks.removeIf(lack -> lack.problem().startsWith(Comparison.CLOSED));
    // The applier's own memberships have whichever options it needed.
    String self = replica.role().name();
    lacks.removeIf(
        lack -> {
          Wanted want = wanted.get(lack.object());
          return want != null
              && want.object().is(SchemaObject.MEMBERSHIP)
              && want.object().roles().contains(self)
              && lack.problem().startsWith("differs");
        });
    notes.dropped.stream().map(notes.lacks::get).filter(Objects::nonNull).forEach(lacks::add);
    lacks.addAll(new Refreshes(replica.session(), stream).failed());
    return lacks;
  }

  /** What the primary has and does not publish, apart from tables, and this replica lacks. */
  public List<ObjectDifference> unpublished(Catalog catalog, Session primary) throws SQLException {
    Map<Long, SchemaObject> others =
        new ObjectReader(primary)
            .read(
                mark ->
                    !catalog.objects().containsKey(mark.id())
                        && !mark.catalog().startsWith("pg_auth"));
    return Unpublished.lacks(catalog, others, replica.read(), replica.role());
  }

  /**
   * Gives objects the state that a standby holds back, in the transaction that promotes it. Throws
   * a {@code Failure} rather than leave a trigger quiet or a policy unforced.
   */
  public void release() throws SQLException {
    ObjectNotes notes = new ObjectNotes(replica.session(), stream);
    if (notes.held.isEmpty()) {
      return;
    }
    ActualObjects actual = replica.read();
    List<Wanted> held = new ArrayList<>();
    Ddl ddl = new Ddl(replica.session(), false, Integer.MAX_VALUE);
    ApplierRole role = replica.role();
    Owners owners = new Owners(replica.session(), ddl, role);
    Map<String, String> problems = new TreeMap<>();
    replica.qualified(
        () -> {
          for (SchemaObject object : notes.held.values()) {
            SchemaObject have = actual.get(object.key());
            // One that could not be made as it should be has been named before the promotion.
            if (have != null) {
              held.add(Wanted.asItIs(object));
              if (!Objects.equals(have.owner(), object.owner())) {
                owners.handOver(object);
              }
            }
          }
          Set<String> lacking = notes.lacks.keySet();
          new Adjuster(ddl, owners, role, replica.read(), problems).adjust(held, lacking);
          problems.keySet().removeAll(lacking);
        });
    if (!problems.isEmpty()) {
      throw Failure.of(Condition.SCHEMA_CHANGE_FAILED, "cannot give objects the primary's state")
          .detail(
              problems.entrySet().stream()
                  .map(problem -> problem.getKey() + ": " + problem.getValue())
                  .collect(joining("\n")))
          .hint("run the promotion again as the applier's role, or undo it with --undo");
    }
    notes.held.clear();
    notes.save();
  }

  /** Does the refreshes that the applier had not got to. */
  public void refresh() throws SQLException {
    Refreshes refreshes = new Refreshes(replica.session(), stream);
    if (replica.session().holds("SELECT to_regclass('pgwarren.replica_refresh') IS NOT NULL")) {
      if (!refreshes.due().isEmpty()) {
        refreshes.runDue(new StateStore(replica.session(), stream).load().catalog());
      }
    }
  }
}
