package dev.pgwarren.applier.schema;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.toSet;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.policy.SchemaPolicy;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.rules.TargetSchema;
import dev.pgwarren.applier.schema.Plan.Phase;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TableName;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Turns the primary's definitions and the replica's actual schema into a {@link Plan}.
 *
 * <p>Whatever makes room for a batch's rows comes before them, in {@link #migration}: drops,
 * renames, new columns and tables. Whatever restricts rows is only noted as {@link DeferredDdl},
 * and {@link #settle} adds it after them.
 */
public final class SchemaPlanner {
  private final Step step;
  private final Plan plan;
  private final Inventory inventory;
  private final ObjectPlanner objects;
  private final Adoption adoption;
  private final Map<Long, TableDefinition> shapes = new LinkedHashMap<>();
  private final Map<Long, ActualTable> before = new HashMap<>();
  private @Nullable Failure wrongRule;

  /** {@code replace} allows existing tables to have rows. */
  public SchemaPlanner(SchemaPolicy policy, boolean replace, Step step) {
    this(policy, replace, false, step);
  }

  /** {@code adopt} says that they are a restore of the primary's, of any age. */
  public SchemaPlanner(SchemaPolicy policy, boolean replace, boolean adopt, Step step) {
    this.step = step;
    Plan.Scope scope =
        new Plan.Scope(
            step.tracked().values().stream().map(TableState::relation).collect(toSet()),
            step.selection().all().stream().map(TableMapping::target).collect(toSet()),
            true);
    plan = new Plan(policy, scope, step.tracked());
    plan.redefinitions(Redefinitions.between(step.before(), step.selection().catalog()));
    inventory = new Inventory(plan);
    objects = new ObjectPlanner(plan, inventory, step);
    adoption = new Adoption(plan, step, shapes);
    plan.during(
        Phase.PLACEMENT,
        inventory::refresh,
        objects::disown,
        new TablePlacement(plan, inventory, step)::run);
    plan.during(Phase.OBJECTS, inventory::refresh, objects::rename, objects::provide);
    plan.during(
        Phase.SHAPES,
        new TableHandler(plan, inventory, step, replace)::checkExisting,
        this::tryRules,
        adopt ? adoption::run : () -> {},
        this::noteTables);
    plan.during(
        Phase.COLUMNS,
        () -> new PartHandler(plan).loosen(inventory, adoption.step(), shapes.values()),
        () ->
            build(
                new TableHandler(plan, inventory, adoption.step(), replace),
                new ArrayDeque<>(shapes.values())));
    plan.during(Phase.DROP_UNUSED, objects::dropUnused);
    plan.during(Phase.POST_DATA, this::previewPostData);
  }

  /** A new enum label cannot be used by the transaction that adds it, so this plan runs first. */
  public static Plan enumLabels(SchemaPolicy policy, Step step) {
    Plan plan = new Plan(policy, new Plan.Scope(Set.of(), Set.of(), true), Map.of());
    EnumHandler.due(plan, step).forEach(type -> plan.afterwards(type::addLabels));
    return plan;
  }

  /** Runs in the transaction that applies the batch. */
  public Plan migration() {
    return plan;
  }

  /** Once the migration has run. */
  public Step.Result result() {
    return new Step.Result(plan.tables(), wrongRule);
  }

  /** Once the migration has run: a table with triggers or foreign keys that a write would fire. */
  public Optional<TableName> reactingTable() {
    return shapes.values().stream()
        .filter(
            shape -> {
              TableState table = requireNonNull(plan.table(shape.id()));
              return plan.actual(table).reacts()
                  || shape.constraints().stream()
                      .anyMatch(
                          c ->
                              c.target() != null
                                  && table.built().owed().contains(DeferredDdl.part(c)));
            })
        .map(TableDefinition::name)
        .findFirst();
  }

  /** Finishes the ready tables, and prepares the others for their copy. */
  public static Plan settle(
      SchemaPolicy policy, Selection selection, Map<Long, TableState> tables) {
    List<TableState> due = PostDataBuilder.due(selection, tables);
    List<TableState> copied =
        policy == SchemaPolicy.MANUAL ? List.of() : CopyPreparation.due(selection, tables);
    Set<Long> ids = new HashSet<>();
    for (TableState table : due) {
      ids.addAll(table.shape().parents());
      selection
          .catalog()
          .lineage(requireNonNull(selection.get(table.id())).source())
          .forEach(above -> ids.add(above.id()));
    }
    copied.forEach(
        table -> selection.tree(table.id()).forEach(below -> ids.add(below.source().id())));
    Set<Long> relations =
        ids.stream()
            .map(tables::get)
            .filter(Objects::nonNull)
            .map(TableState::relation)
            .collect(toSet());
    Plan plan = new Plan(policy, new Plan.Scope(relations, Set.of(), false), tables);
    if (!ids.isEmpty()) {
      plan.during(
          Phase.POST_DATA,
          () -> new PostDataBuilder(plan, selection).finish(due),
          () -> copied.forEach(table -> new CopyPreparation(plan, selection).prepare(table.id())));
    }
    return plan;
  }

  /** Builds a freshly loaded table's own indexes and constraints, in the copy's transaction. */
  public static Plan afterLoad(SchemaPolicy policy, Selection selection, TableState table) {
    Plan plan =
        new Plan(policy, new Plan.Scope(Set.of(table.relation()), Set.of(), false), Map.of());
    if (!plan.manual()) {
      plan.during(Phase.POST_DATA, () -> new PostDataBuilder(plan, selection).afterLoad(table));
    }
    return plan;
  }

  private void tryRules() {
    step.selection().all().stream()
        .filter(TableMapping::computes)
        .forEach(mapping -> plan.optional(new SchemaOp.TryRule(mapping)));
    plan.afterwards(this::findShapes);
  }

  // A table whose rule no longer fits is left out, with those below it, and is copied once it does.
  private void findShapes() {
    TargetSchema target = new TargetSchema(step.selection());
    Map<Long, Failure> refused = new HashMap<>();
    for (TableMapping mapping : step.selection().all()) {
      long id = mapping.source().id();
      TableState known = plan.table(id);
      try {
        for (long parent : mapping.source().parents()) {
          if (refused.containsKey(parent)) {
            throw refused.get(parent);
          }
        }
        boolean sameRule = known != null && known.built().rule().equals(mapping.ruleText());
        if (known != null && sameRule) {
          mapping.requireHidden(known.built().hidden());
        }
        boolean news = !sameRule || step.changes().isEmpty();
        shapes.put(
            id,
            target.shape(mapping, plan.outcomes().rules().get(id), news ? plan::warn : text -> {}));
      } catch (Failure e) {
        if (plan.blocked()) {
          plan.stop();
          return;
        } else if (!step.inStream()) {
          throw e;
        }
        wrongRule = e;
        refused.put(id, e);
        if (known != null) {
          plan.put(known.invalidate());
        }
      }
    }
  }

  private void noteTables() {
    for (long id : shapes.keySet()) {
      TableState known = plan.table(id);
      if (known != null) {
        before.put(id, plan.actual(known));
      }
    }
  }

  // A stage ends at the first table that its ops may have changed through a parent.
  private void build(TableHandler tables, Deque<TableDefinition> rest) {
    Set<Long> reached = new HashSet<>();
    while (!rest.isEmpty() && !reached.contains(rest.getFirst().id())) {
      TableDefinition shape = rest.pop();
      if (tables.build(shape, before.get(shape.id()))) {
        step.selection().tree(shape.id()).forEach(below -> reached.add(below.source().id()));
      }
      objects.built(shape.id());
    }
    if (!rest.isEmpty()) {
      plan.stages(() -> build(tables, rest));
    }
  }

  private void previewPostData() {
    if (plan.blocked()) {
      new PostDataBuilder(plan, step.selection()).preview();
    }
  }
}
