package dev.pgwarren.applier.schema;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.catalog.TypeDefinition;
import dev.pgwarren.common.table.TableName;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;

/**
 * Takes over the tables of a restore, which may predate any number of migrations. Each is described
 * as an earlier version of the primary's table, so that the usual migration brings it up to date.
 *
 * <p>What the primary lacks and what can refuse no row may be the replica's own. It is left out of
 * that description, and so stays.
 */
final class Adoption {
  private final Plan plan;
  private final Step step;
  private final Map<Long, TableDefinition> shapes;
  private final Map<TableName, Long> ids = new HashMap<>();
  private final Map<Long, TableDefinition> byRelation = new HashMap<>();
  private final Map<Long, TableState> tracked;

  /** {@code shapes} are what the selected tables should be, by id. */
  Adoption(Plan plan, Step step, Map<Long, TableDefinition> shapes) {
    this.plan = plan;
    this.step = step;
    this.shapes = shapes;
    tracked = new TreeMap<>(step.tracked());
  }

  void run() {
    Set<Long> found = new HashSet<>();
    for (TableDefinition shape : shapes.values()) {
      ids.put(shape.name(), shape.id());
      ActualTable actual = plan.actual().table(shape.name());
      if (actual != null) {
        byRelation.put(actual.id(), shape);
        if (plan.table(shape.id()) == null) {
          found.add(actual.id());
        }
      }
    }
    if (!found.isEmpty()) {
      SchemaOp.Inspect inspect = new SchemaOp.Inspect(found);
      plan.optional(inspect);
      plan.afterwards(
          () -> {
            Restored restored = requireNonNull(plan.outcomes().restored().get(inspect));
            restored.tables().forEach(this::track);
            restored.domains().forEach(this::loosen);
          });
    }
  }

  /** Once it has run: the step, as if the replica had been following these tables. */
  Step step() {
    return new Step(step.before(), tracked, step.changes(), step.selection(), step.inStream());
  }

  private void track(Restored.Table table) {
    TableDefinition shape = requireNonNull(byRelation.get(table.relation()));
    ActualTable actual = requireNonNull(plan.actual().table(table.relation()));
    List<Long> parents =
        actual.parents().stream()
            .map(byRelation::get)
            .filter(Objects::nonNull)
            .map(TableDefinition::id)
            .toList();
    List<TablePart> parts = parts(shape, table);
    TableDefinition old =
        new TableDefinition(
            shape.id(),
            shape.name(),
            shape.partitionKey(),
            parents.isEmpty() ? null : table.bound(),
            parents,
            columns(shape, actual, table),
            false,
            List.of(),
            parts.stream().filter(part -> !part.index()).toList(),
            parts.stream().filter(TablePart::index).toList(),
            List.of(),
            shape.generation(),
            false);
    TableMapping mapping = requireNonNull(step.selection().get(shape.id()));
    TableState.Built built =
        new TableState.Built(old, mapping.ruleName(), mapping.ruleText(), Set.of(), Set.of());
    TableState state = TableState.created(shape.id(), actual.id(), built).invalidate();
    plan.put(state);
    tracked.put(state.id(), state);
    // Its parent would show rows that the primary's does not.
    for (TableName child : table.children()) {
      if (!ids.containsKey(child) && actual.partitioned()) {
        plan.warn(child + " is not replicated, so it is detached from " + shape.name());
        plan.require(new SchemaOp.Unlink(child, shape.name(), true));
      }
    }
  }

  private List<Column> columns(TableDefinition shape, ActualTable actual, Restored.Table table) {
    List<Column> columns = new ArrayList<>();
    for (Column column : shape.columns()) {
      actual.column(column.name()).ifPresent(own -> columns.add(asFound(column, own, table)));
    }
    int number = Short.MAX_VALUE;
    for (ActualTable.Attribute own : actual.columns()) {
      if (shape.column(own.name()).isPresent()) {
        continue;
      }
      boolean refuses =
          own.notNull()
              && own.identity() == null
              && (own.generated() || !table.expressions().containsKey(own.name()));
      plan.warn(
          "%s.%s is not among the replicated columns, and %s"
              .formatted(
                  shape.name(), own.name(), refuses ? "is taken for dropped" : "stays as it is"));
      if (refuses) {
        Column unknown =
            new Column(
                number--,
                own.name(),
                own.type(),
                0,
                -1,
                null,
                true,
                null,
                0,
                List.of(),
                null,
                null,
                null);
        columns.add(asFound(unknown, own, table));
      }
    }
    return columns;
  }

  private static Column asFound(Column column, ActualTable.Attribute own, Restored.Table table) {
    boolean sameType =
        own.type().equals(column.type()) || (column.keptAsText() && own.type().equals("text"));
    String expression = table.expressions().get(own.name());
    return new Column(
        column.number(),
        column.name(),
        sameType ? column.type() : own.type(),
        sameType ? column.typeId() : 0,
        column.modifier(),
        column.collation(),
        own.notNull(),
        expression,
        Objects.equals(expression, column.expression()) ? column.expressionId() : -1,
        column.uses(),
        own.generated() ? requireNonNullElse(column.generated(), "STORED") : null,
        own.identity(),
        column.missing());
  }

  // Those that have the primary's names choose first, and one that is left may have been renamed.
  private List<TablePart> parts(TableDefinition shape, Restored.Table table) {
    List<TablePart> wanted = new ArrayList<>(shape.parts());
    List<Restored.Part> rest = new ArrayList<>(table.parts());
    List<TablePart> parts = new ArrayList<>();
    for (boolean byName : List.of(true, false)) {
      for (Restored.Part own : List.copyOf(rest)) {
        Optional<TablePart> match =
            wanted.stream()
                .filter(part -> part.kind() == own.kind())
                .filter(part -> part.definition().equals(own.definition()))
                .filter(part -> !byName || part.name().equals(own.name()))
                .findFirst();
        if (match.isPresent()) {
          TablePart part = match.get();
          wanted.remove(part);
          rest.remove(own);
          // Under another id, a foreign key is made again if the key that it rests on is.
          long id = byName && part.target() != null ? -part.id() : part.id();
          parts.add(
              new TablePart(
                  id, own.name(), own.kind(), own.definition(), part.columns(), part.target()));
        }
      }
    }
    for (Restored.Part own : rest) {
      boolean nameWanted = wanted.stream().anyMatch(part -> part.name().equals(own.name()));
      if (own.kind() == TablePart.Kind.INDEX && !nameWanted) {
        continue;
      } else if (!nameWanted) {
        plan.warn(
            "%s on %s is not the primary's, and is taken for dropped: %s"
                .formatted(own.name(), shape.name(), own.definition()));
      }
      TablePart.Target target =
          own.kind() == TablePart.Kind.FOREIGN_KEY ? new TablePart.Target(0, "", List.of()) : null;
      parts.add(new TablePart(0, own.name(), own.kind(), own.definition(), List.of(), target));
    }
    return parts;
  }

  private void loosen(Restored.Domain own) {
    for (String key : step.selection().needs()) {
      if (step.selection().catalog().get(key) instanceof TypeDefinition type
          && type.name().equals(own.name())) {
        TypeHandler handler = new TypeHandler(plan, new Inventory(plan), type);
        handler.alterDomain(own.notNull(), type.expression(), own.checks(), List.of());
      }
    }
  }
}
