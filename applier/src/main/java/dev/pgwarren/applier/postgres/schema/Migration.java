package dev.pgwarren.applier.postgres.schema;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.policy.SchemaPolicy;
import dev.pgwarren.applier.postgres.session.PlannerSettings;
import dev.pgwarren.applier.postgres.session.ReplicationRole;
import dev.pgwarren.applier.postgres.state.StateStore;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.schema.ActualTable;
import dev.pgwarren.applier.schema.Step;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TypeDefinition;
import dev.pgwarren.common.failure.Failure;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Takes a replica's schema one step on, inside the transaction that applies the batch.
 *
 * <p>Whatever makes room for rows happens here, before them: drops, renames, new columns and
 * tables. Whatever restricts rows is only noted as owed, and {@link Finisher} adds it after them.
 */
final class Migration {

  /** {@code quiet} says whether the session's writes leave triggers and foreign keys alone. */
  record Options(SchemaPolicy policy, boolean replace, boolean quiet) {}

  private final StateStore store;
  private final Options options;
  private final Step step;
  private final Ddl ddl;
  private final Tables tables;
  private final Map<Long, TableDefinition> shapes = new LinkedHashMap<>();
  private @Nullable Failure wrongRule;

  Migration(StateStore store, Options options, Step step) {
    this.store = store;
    this.options = options;
    this.step = step;
    ddl = new Ddl(store.session(), options.policy());
    tables = new Tables(ddl, step.tracked());
  }

  /** Opens the transaction, and leaves it open. */
  Step.Result begin() throws SQLException {
    addLabels();
    store.session().begin();
    // Streams that feed one database share its schemas, extensions and types.
    store.session().execute("SELECT pg_advisory_xact_lock(hashtext('pgwarren schema change'))");
    PlannerSettings.allow(store.session());
    Inventory inventory = new Inventory(ddl);
    ObjectSync objects = new ObjectSync(ddl, inventory, step);
    objects.disown();
    new Placement(ddl, inventory, tables, step).run();
    inventory.refresh();
    objects.provide();
    Adoption adoption = new Adoption(ddl, inventory, store, options.replace());
    if (!ddl.blocked()) {
      adoption.requireEmpty(
          step.selection().all().stream()
              .filter(c -> tables.get(c.source().id()) == null)
              .toList());
    }
    Map<Long, ActualTable> found = findShapes();
    new PartSync(ddl, inventory, tables, step).loosen(shapes.values());
    TableSync sync = new TableSync(ddl, tables, step, adoption);
    for (TableDefinition shape : shapes.values()) {
      sync.build(shape, found.get(shape.id()));
      objects.built(shape.id());
    }
    objects.tidy();
    if (ddl.blocked()) {
      new Finisher(ddl, tables, step.selection()).preview();
    }
    ddl.conclude();
    requireQuiet();
    return new Step.Result(tables.all(), wrongRule);
  }

  // An enum that no table uses just now is kept up too, as one may use it again.
  private void addLabels() throws SQLException {
    for (TypeDefinition type : step.selection().catalog().all(TypeDefinition.class)) {
      String key = "type:" + type.id();
      TypeDefinition old = step.before().get(key) instanceof TypeDefinition was ? was : null;
      boolean due = step.selection().needs().contains(key) || (old != null && !old.equals(type));
      // A type that is new may have the name of one that this step drops.
      if (due
          && !type.labels().isEmpty()
          && (old != null
              || step.before().all(TypeDefinition.class).stream()
                  .noneMatch(t -> t.name().equals(type.name())))) {
        new EnumSync(ddl, old == null ? type : old, type).beforeBatch();
      }
    }
  }

  // Also returns the tracked tables as they are before any column changes.
  private Map<Long, ActualTable> findShapes() throws SQLException {
    Map<Long, ActualTable> found = new HashMap<>();
    Map<Long, Failure> refused = new HashMap<>();
    for (TableMapping choice : step.selection().all()) {
      long id = choice.source().id();
      TableState known = tables.get(id);
      try {
        for (long parent : choice.source().parents()) {
          if (refused.containsKey(parent)) {
            throw refused.get(parent);
          }
        }
        boolean sameRule = known != null && known.built().rule().equals(choice.ruleText());
        if (known != null && sameRule) {
          choice.requireHidden(known.built().hidden());
        }
        boolean news = !sameRule || step.changes().isEmpty();
        shapes.put(id, new Shapes(store.session(), step.selection()).of(choice, news));
      } catch (Failure e) {
        if (!step.inStream() || ddl.blocked()) {
          ddl.conclude();
          throw e;
        }
        wrongRule = e;
        refused.put(id, e);
        if (known != null && known.holdsRows()) {
          tables.put(known.invalidate());
        }
      }
      if (known != null) {
        found.put(id, requireNonNull(tables.actual(known)));
      }
    }
    return found;
  }

  private void requireQuiet() throws SQLException {
    for (TableDefinition shape : options.quiet() ? List.<TableDefinition>of() : shapes.values()) {
      TableState table = requireNonNull(tables.get(shape.id()));
      boolean getsForeignKey =
          shape.constraints().stream()
              .anyMatch(c -> c.target() != null && table.built().owed().contains(Owed.part(c)));
      if (getsForeignKey || requireNonNull(tables.actual(table)).reacts()) {
        throw ReplicationRole.refusal(store.session(), shape.name());
      }
    }
  }
}
