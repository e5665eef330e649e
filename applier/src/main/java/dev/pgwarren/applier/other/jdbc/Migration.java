package dev.pgwarren.applier.other.jdbc;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;
import static java.util.stream.Collectors.toSet;

import dev.pgwarren.applier.other.flat.FlatTable;
import dev.pgwarren.applier.other.flat.PreRowMigration;
import dev.pgwarren.applier.other.flat.Restrictions;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.rules.RuleInputs;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.applier.rules.TargetSchema;
import dev.pgwarren.applier.schema.Step;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Takes the replica's tables through one step of the schema, and decides which need a copy. */
final class Migration {
  private static final Logger LOG = LoggerFactory.getLogger(Migration.class);

  private final Link link;
  private final String stream;
  private final Dialect dialect;
  private final Journal journal;
  private final Step step;
  private final boolean drops;
  private final WantedTables goals;
  private final Map<Long, StateTables.Layout> layouts;
  private final Map<Long, TableState> tables;
  private final Map<Long, Set<String>> columns = new HashMap<>();
  private final Map<Long, Restrictions> restrictions = new HashMap<>();

  /** It changes {@code layouts}. Unless it {@code drops}, what the primary drops is kept. */
  Migration(
      StateTables state,
      Journal journal,
      Map<Long, StateTables.Layout> layouts,
      Step step,
      boolean drops)
      throws SQLException {
    link = state.link();
    stream = state.stream();
    dialect = link.dialect();
    this.journal = journal;
    this.layouts = layouts;
    this.step = step;
    this.drops = drops;
    tables = new TreeMap<>(step.tracked());
    goals =
        new WantedTables(
            link, state.stream(), step.selection(), step.tracked(), state.othersTables());
  }

  /** A batch commits without a table that cannot be taken, so that a new rule can meet it. */
  Step.Result run() throws SQLException {
    Failure refusal = goals.refused.values().stream().findFirst().orElse(null);
    if (refusal != null && !step.inStream()) {
      throw refusal;
    }
    goals
        .refused
        .keySet()
        .forEach(id -> tables.computeIfPresent(id, (key, table) -> table.invalidate()));
    for (StateTables.Layout layout : List.copyOf(layouts.values())) {
      inspect(layout);
    }
    Set<String> ours =
        layouts.values().stream().map(l -> FlatTable.folded(l.now().name())).collect(toSet());
    Map<Long, Set<String>> given = new HashMap<>();
    for (WantedTables.Goal goal : goals.goals.values()) {
      Set<String> present =
          ours.contains(FlatTable.folded(goal.table().name()))
              ? Set.of()
              : columns(goal.table(), goal.table());
      if (!present.isEmpty()) {
        given.put(goal.table().relation(), present);
        layouts.remove(goal.table().relation());
      }
    }
    retire();
    rename();
    for (WantedTables.Goal goal : goals.goals.values()) {
      build(goal, given.get(goal.table().relation()));
    }
    return new Step.Result(tables, refusal);
  }

  // Before any statement, since in a journal they run only later.
  private void inspect(StateTables.Layout layout) throws SQLException {
    FlatTable table = layout.now();
    WantedTables.Goal goal = goals.goals.get(table.relation());
    Set<String> present = columns(table, goal == null ? table : goal.table());
    columns.put(table.relation(), present);
    if (present.isEmpty()) {
      layouts.remove(table.relation());
    } else if (goal != null
        && !layout.given()
        && !(step.inStream() && table.equals(goal.table()))) {
      restrictions.put(table.relation(), dialect.restrictions(link, table.name()));
    }
  }

  // The folded names of the table's columns, as the primary spells them.
  private Set<String> columns(FlatTable table, FlatTable goal) throws SQLException {
    Map<String, String> spellings = new HashMap<>();
    for (FlatTable form : List.of(goal, table)) {
      for (FlatTable.Field field : form.fields()) {
        spellings.put(FlatTable.folded(dialect.name(field.name())), FlatTable.folded(field.name()));
      }
    }
    return dialect.columns(link, table.name()).keySet().stream()
        .map(FlatTable::folded)
        .map(name -> spellings.getOrDefault(name, name))
        .collect(toSet());
  }

  // Drops or releases what the replica no longer takes, and what has moved to another table.
  private void retire() throws SQLException {
    Set<Long> staying = new HashSet<>();
    for (TableState table : step.tracked().values()) {
      boolean selected = step.selection().get(table.id()) != null;
      if (!selected && drops && step.dropped(Catalog.tableKey(table.id()))) {
        tables.remove(table.id());
      } else if (!selected || goals.refused.containsKey(table.id())) {
        staying.add(table.relation());
        if (!selected && table.phase() != TableState.Phase.RELEASED) {
          LOG.info(
              "{} is no longer replicated, and keeps its rows",
              table.built().shape() == null ? "a table" : table.shape().name());
          tables.put(table.id(), table.release());
        }
      }
    }
    for (StateTables.Layout layout : List.copyOf(layouts.values())) {
      FlatTable old = layout.now();
      WantedTables.Goal goal = goals.goals.get(old.relation());
      if (goal == null && !staying.contains(old.relation())) {
        journal.add(Dialect.Ddl.required(old.name(), "DROP TABLE " + dialect.quote(old.name())));
        layouts.remove(old.relation());
      }
      for (Map.Entry<Long, String> partition :
          goal == null ? Map.<Long, String>of().entrySet() : old.partitions().entrySet()) {
        if (!staying.contains(partition.getKey())
            && !partition
                .getValue()
                .equals(requireNonNull(goal).table().partitions().get(partition.getKey()))) {
          journal.add(
              Dialect.Ddl.required(
                  old.name(),
                  "DELETE FROM %s WHERE %s = %d"
                      .formatted(
                          dialect.quote(old.name()),
                          FlatTable.PARTITION.name(),
                          partition.getKey())));
        }
      }
    }
  }

  // By way of other names, as two tables may trade theirs. One that is released stays aside.
  private void rename() throws SQLException {
    Map<String, Long> wanted = new HashMap<>();
    goals.goals.forEach(
        (relation, goal) -> wanted.put(FlatTable.folded(goal.table().name()), relation));
    for (StateTables.Layout layout : List.copyOf(layouts.values())) {
      FlatTable old = layout.now();
      WantedTables.Goal goal = goals.goals.get(old.relation());
      if (wanted.containsKey(FlatTable.folded(old.name()))
          && (goal == null || !goal.table().name().equals(old.name()))) {
        rename(layout, TableMapping.suffixed(old.name(), "_old_" + old.relation()));
      }
    }
    for (StateTables.Layout layout : List.copyOf(layouts.values())) {
      WantedTables.Goal goal = goals.goals.get(layout.now().relation());
      if (goal != null && !goal.table().name().equals(layout.now().name())) {
        rename(layout, goal.table().name());
      }
    }
  }

  private void rename(StateTables.Layout layout, String name) throws SQLException {
    FlatTable old = layout.now();
    journal.add(
        Dialect.Ddl.required(
            old.name(),
            "ALTER TABLE " + dialect.quote(old.name()) + " RENAME TO " + dialect.quote(name)));
    layouts.put(old.relation(), layout.with(old.named(name), layout.goal().named(name)));
  }

  // The given columns are those of a table that the user has made.
  private void build(WantedTables.Goal goal, @Nullable Set<String> given) throws SQLException {
    FlatTable wanted = goal.table();
    StateTables.Layout layout = layouts.get(wanted.relation());
    FlatTable result = wanted.with(wanted.fields(), wanted.key(), List.of());
    boolean stale = given != null;
    if (layout == null && given == null) {
      dialect.create(result, journal);
    } else {
      boolean users = layout == null || layout.given();
      FlatTable old = layout == null ? adopt(goal) : renumbered(layout.now(), goal);
      Restrictions found = users ? null : restrictions.get(wanted.relation());
      old = found == null ? old : found.of(old, stream, dialect::name);
      PreRowMigration loosening =
          PreRowMigration.of(
              users ? old.with(old.fields(), List.of(), List.of()) : old,
              requireNonNull(given == null ? columns.get(wanted.relation()) : given),
              wanted,
              new ColumnHistory(step, goal.group(), drops));
      dialect.alter(link, loosening.change(), journal);
      result = loosening.result();
      stale |= loosening.stale();
    }
    layouts.put(
        wanted.relation(),
        new StateTables.Layout(
            result, wanted, given != null || (layout != null && layout.given()), true));
    for (TableMapping mapping : goal.group()) {
      long relation = goals.relation(mapping.source().id());
      // Whether the table held this one's rows before.
      boolean held =
          layout != null
              && Objects.equals(
                  layout.now().partitions().get(relation), wanted.partitions().get(relation));
      boolean misjudged = layout != null && !layout.typedRules() && RuleQuery.needsTypes(mapping);
      record(mapping, stale || misjudged, held);
    }
  }

  private void record(TableMapping mapping, boolean stale, boolean held) {
    long id = mapping.source().id();
    TableState known = step.tracked().get(id);
    if (step.changes().isEmpty() || known == null) {
      new TargetSchema(step.selection())
          .warning(mapping, RuleInputs.NONE)
          .ifPresent(text -> LOG.warn("{}", text));
    }
    TableState.Built built =
        new TableState.Built(
            goals.schema.shape(mapping),
            mapping.ruleName(),
            mapping.ruleText(),
            Set.of(),
            Set.of(),
            mapping.hidden());
    boolean current =
        known == null
            ? step.born(mapping.source())
            : held
                && known.built().rule().equals(built.rule())
                && (known.built().shape() == null
                    || known.shape().generation() == mapping.source().generation());
    tables.put(
        id,
        requireNonNullElse(known, TableState.created(id, goals.relation(id), built))
            .rebuilt(built, stale || !current));
  }

  // An existing table is used as it is. This says where that may not be what the user wants.
  private FlatTable adopt(WantedTables.Goal goal) throws SQLException {
    FlatTable wanted = goal.table();
    String problem = dialect.unsuitable(link, wanted.name());
    if (problem != null) {
      throw Failure.of(
              Condition.TABLE_DIFFERS, "the replica's table " + wanted.name() + " will not do")
          .detail(problem)
          .hint("drop it on the replica, and the applier creates it");
    }
    dialect
        .columns(link, wanted.name())
        .forEach(
            (name, type) ->
                wanted.fields().stream()
                    .filter(
                        field ->
                            dialect.name(field.name()).equalsIgnoreCase(name)
                                && !type.equalsIgnoreCase(dialect.type(field.type())))
                    .forEach(
                        field ->
                            LOG.warn(
                                "{}.{} is {}, where the applier would choose {}; values are converted, which may round them",
                                wanted.name(),
                                name,
                                type,
                                dialect.type(field.type()))));
    return wanted;
  }

  // Another primary has other numbers for the same columns.
  private FlatTable renumbered(FlatTable old, WantedTables.Goal goal) {
    TableState known = step.tracked().get(goal.group().get(0).source().id());
    if (known == null || known.built().shape() != null) {
      return old;
    }
    Map<Integer, Integer> numbers = new HashMap<>();
    for (FlatTable.Field was : old.fields()) {
      numbers.put(
          was.number(),
          goal.table().fields().stream()
              .filter(is -> is.name().equals(was.name()))
              .map(FlatTable.Field::number)
              .findAny()
              .orElse(Short.MAX_VALUE + was.number()));
    }
    UnaryOperator<List<Integer>> each =
        some -> some.stream().map(number -> numbers.getOrDefault(number, number)).toList();
    return old.with(
        old.fields().stream()
            .map(
                f ->
                    new FlatTable.Field(
                        requireNonNull(numbers.get(f.number())), f.name(), f.type(), f.notNull()))
            .toList(),
        each.apply(old.key()),
        old.indexes().stream()
            .map(index -> new FlatTable.Index(index.name(), each.apply(index.fields())))
            .toList());
  }
}
