package dev.pgwarren.applier.schema;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.policy.SchemaPolicy;
import dev.pgwarren.applier.rules.Choice;
import dev.pgwarren.applier.rules.Shapes;
import dev.pgwarren.applier.session.Quiet;
import dev.pgwarren.applier.session.Scans;
import dev.pgwarren.applier.state.ActualTable;
import dev.pgwarren.applier.state.ReplicaStore;
import dev.pgwarren.applier.state.Tracked;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.catalog.TypeDefinition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.table.TableName;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Takes a replica's schema one step on, inside the transaction that applies the batch.
 *
 * <p>Whatever makes room for rows happens here, before them: drops, renames, new columns and
 * tables. Whatever restricts rows is only noted as owed, and {@link Finisher} adds it after them.
 */
public final class Migration {
  private static final Logger LOG = LoggerFactory.getLogger(Migration.class);

  /** {@code quiet} says whether the session's writes leave triggers and foreign keys alone. */
  public record Options(SchemaPolicy policy, boolean replace, boolean quiet) {}

  /** A table whose rule no longer fits is left out until it does; {@code wrongRule} says why. */
  public record Result(Map<Long, Tracked> tables, @Nullable Failure wrongRule) {}

  private final ReplicaStore store;
  private final Options options;
  private final Step step;
  private final Ddl ddl;
  private final Tables tables;
  private final Map<Long, TableDefinition> shapes = new LinkedHashMap<>();
  private @Nullable Failure wrongRule;

  public Migration(ReplicaStore store, Options options, Step step) {
    this.store = store;
    this.options = options;
    this.step = step;
    ddl = new Ddl(store.session(), options.policy());
    tables = new Tables(ddl, step.tracked());
  }

  /** Opens the transaction, and leaves it open. */
  public Result begin() throws SQLException {
    for (String key : step.selection().needs()) {
      if (step.selection().catalog().get(key) instanceof TypeDefinition type
          && !type.labels().isEmpty()) {
        TypeDefinition old = step.before().get(key) instanceof TypeDefinition was ? was : null;
        // A type that is new may have the name of one that this step drops.
        if (old != null
            || step.before().all(TypeDefinition.class).stream()
                .noneMatch(t -> t.name().equals(type.name()))) {
          new TypeSync(ddl).labels(old == null ? type : old, type);
        }
      }
    }
    store.session().begin();
    Scans.allow(store.session());
    Inventory inventory = new Inventory(ddl);
    new Placement(ddl, inventory, tables, step).run();
    inventory.refresh();
    ObjectSync objects = new ObjectSync(ddl, inventory, step);
    objects.provide();
    Adoption adoption = new Adoption(ddl, inventory, store, options.replace());
    if (!ddl.blocked()) {
      adoption.requireEmpty(
          step.selection().all().stream()
              .filter(c -> tables.get(c.source().id()) == null)
              .toList());
    }
    Map<Long, ActualTable> found = findShapes();
    loosen(inventory);
    for (TableDefinition shape : shapes.values()) {
      build(shape, found.get(shape.id()), adoption);
    }
    objects.tidy();
    if (ddl.blocked()) {
      new Finisher(ddl, tables, step.selection()).preview();
    }
    ddl.conclude();
    requireQuiet();
    return new Result(tables.all(), wrongRule);
  }

  // Also returns the tracked tables as they are before any column changes.
  private Map<Long, ActualTable> findShapes() throws SQLException {
    Map<Long, ActualTable> found = new HashMap<>();
    for (Choice choice : step.selection().all()) {
      long id = choice.source().id();
      Tracked known = tables.get(id);
      try {
        boolean news =
            known == null
                || !known.built().rule().equals(choice.ruleText())
                || step.changes().isEmpty();
        shapes.put(id, new Shapes(store.session(), step.selection()).of(choice, news));
      } catch (Failure e) {
        if (!step.inStream() || ddl.blocked()) {
          ddl.conclude();
          throw e;
        }
        wrongRule = e;
        if (known != null && known.holdsRows()) {
          tables.put(known.in(Tracked.State.NEEDS_COPY));
        }
      }
      if (known != null) {
        found.put(id, requireNonNull(tables.actual(known)));
      }
    }
    return found;
  }

  // Foreign keys go first, since they rest on other tables' keys. Parents come before partitions.
  private void loosen(Inventory inventory) throws SQLException {
    List<TableDiff> diffs = new ArrayList<>();
    for (TableDefinition shape : shapes.values()) {
      TableDefinition old = tables.get(shape.id()) == null ? null : step.oldShape(shape.id());
      if (old != null && !old.equals(shape)) {
        diffs.add(new TableDiff(old, shape));
      }
    }
    for (boolean foreign : List.of(true, false)) {
      for (TableDiff diff : diffs) {
        Tracked table = requireNonNull(tables.get(diff.shape().id()));
        for (long parent : diff.old().parents()) {
          if (!foreign
              && !diff.staysUnder(parent)
              && !(ddl.manual() && diff.shape().parents().contains(parent))) {
            tables.unlink(table, parent);
          }
        }
        for (TablePart part : diff.droppedParts()) {
          boolean nameReturns =
              diff.shape().parts().stream().anyMatch(other -> other.name().equals(part.name()));
          boolean stays = !ddl.drops() && part.kind() == TablePart.Kind.INDEX && !nameReturns;
          if (foreign == (part.target() != null) && !stays) {
            dropPart(table, diff, part, nameReturns);
          }
        }
      }
    }
    renameParts(diffs, inventory);
  }

  // Under manual, a part that returns under its name could not be told from the old one.
  private void dropPart(Tracked table, TableDiff diff, TablePart part, boolean nameReturns)
      throws SQLException {
    if (ddl.manual() && nameReturns) {
      LOG.warn(
          "{} on {} has a new definition on the primary; replace it on the replica",
          part.name(),
          diff.shape().name());
    } else {
      tables.dropPart(table, diff.shape().name(), part);
    }
  }

  private void renameParts(List<TableDiff> diffs, Inventory inventory) throws SQLException {
    Map<Inventory.Item, TableName> moves = new LinkedHashMap<>();
    for (TableDiff diff : diffs) {
      TableName table = diff.shape().name();
      for (TablePart part : diff.shape().parts()) {
        TablePart was = diff.was(part).filter(old -> !old.name().equals(part.name())).orElse(null);
        ActualTable actual =
            was == null ? null : tables.actual(requireNonNull(tables.get(diff.shape().id())));
        if (was == null || actual == null || !actual.has(was)) {
          continue;
        }
        if (part.target() != null || part.kind() == TablePart.Kind.CHECK) {
          ddl.wish(
              "ALTER TABLE "
                  + table.sql()
                  + " RENAME CONSTRAINT "
                  + Sql.name(was.name())
                  + " TO "
                  + Sql.name(part.name()));
        } else if (!ddl.manual() || !actual.has(part)) {
          moves.put(
              new Inventory.Item("index", new TableName(table.schema(), was.name()), ""),
              new TableName(table.schema(), part.name()));
        }
      }
    }
    inventory.rename(moves);
  }

  private void build(TableDefinition shape, @Nullable ActualTable before, Adoption adoption)
      throws SQLException {
    Choice choice = requireNonNull(step.selection().get(shape.id()));
    Tracked known = tables.get(shape.id());
    ActualTable actual =
        known == null
            ? ActualTable.read(store.session(), shape.name()).orElse(null)
            : tables.actual(known);
    boolean copy =
        known == null
            ? !step.born(choice.source())
            : stale(known, choice, shape, requireNonNull(before));
    Set<String> kept = new TreeSet<>(known == null ? Set.of() : known.built().kept());
    Set<String> owed;
    long relation;
    boolean emptied = false;
    if (actual == null) {
      relation = adoption.create(shape);
      owed = TableDiff.fromNothing(shape).owed(Set.of());
      shape.columns().forEach(column -> owed.remove(Owed.notNull(column)));
    } else {
      relation = actual.id();
      TableDefinition old = known == null ? null : known.built().shape();
      if (old == null) {
        Adoption.review(shape, actual);
        // Under --replace, a newly born table can find rows in its place.
        copy |= known == null && options.replace();
      }
      TableDiff diff = new TableDiff(old == null ? shape : old, shape);
      emptied = new ColumnSync(ddl, diff, actual, kept).run(column -> missing(shape, column));
      owed = diff.owed(known == null ? Set.of() : known.built().owed());
    }
    Tracked.Built built =
        new Tracked.Built(shape, choice.ruleName(), choice.ruleText(), owed, kept);
    Tracked table =
        known == null
            ? new Tracked(shape.id(), relation, Tracked.State.READY, null, built)
            : known.with(built);
    tables.put(
        shape.partitioned()
            ? table.in(Tracked.State.READY)
            : copy ? table.in(Tracked.State.NEEDS_COPY) : table);
    for (Choice below : emptied ? step.selection().tree(shape.id()) : List.<Choice>of()) {
      Tracked hit = tables.get(below.source().id());
      if (hit != null && hit.holdsRows()) {
        tables.put(hit.in(Tracked.State.NEEDS_COPY));
      }
    }
  }

  // Whether the rows that the table has can no longer be brought up to date from the log.
  private boolean stale(Tracked known, Choice choice, TableDefinition shape, ActualTable actual) {
    TableDefinition old = known.built().shape();
    if (known.state() == Tracked.State.RELEASED
        || !known.built().rule().equals(choice.ruleText())
        || (old != null && old.generation() != shape.generation())) {
      return true;
    }
    // Someone has dropped a column on the replica, or added one that the primary only now adds.
    TableDiff diff = new TableDiff(old == null ? shape : old, shape);
    return !ddl.manual()
        && shape.columns().stream()
            .anyMatch(
                column ->
                    diff.was(column)
                        .map(
                            was ->
                                actual
                                    .column(was.name())
                                    .or(() -> actual.column(column.name()))
                                    .isEmpty())
                        .orElseGet(() -> actual.column(column.name()).isPresent()));
  }

  // A partitioned table has no rows to give a value to, so its partitions know it.
  private Optional<String> missing(TableDefinition shape, Column column) {
    return !shape.partitioned()
        ? Optional.ofNullable(column.missing())
        : step.selection().tree(shape.id()).stream()
            .filter(below -> step.oldShape(below.source().id()) != null)
            .flatMap(below -> below.source().column(column.name()).map(Column::missing).stream())
            .findFirst();
  }

  private void requireQuiet() throws SQLException {
    for (TableDefinition shape : options.quiet() ? List.<TableDefinition>of() : shapes.values()) {
      Tracked table = requireNonNull(tables.get(shape.id()));
      boolean getsForeignKey =
          shape.constraints().stream()
              .anyMatch(c -> c.target() != null && table.built().owed().contains(Owed.part(c)));
      if (getsForeignKey || requireNonNull(tables.actual(table)).reacts()) {
        throw Quiet.refusal(store.session(), shape.name());
      }
    }
  }
}
