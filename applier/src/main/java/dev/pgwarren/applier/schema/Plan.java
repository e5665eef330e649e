package dev.pgwarren.applier.schema;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.policy.SchemaPolicy;
import dev.pgwarren.applier.schema.PlannedOp.Need;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.table.TableName;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/**
 * A schema change that is being worked out, one stage at a time and without any I/O.
 *
 * <p>A statement on a parent reaches its children, and a conversion may fail on the rows, so some
 * decisions must wait for what came before. Each call of {@link #next} therefore takes the replica
 * as it is by then. Where the ops are only printed, the replica stays the same in every call.
 */
public final class Plan {
  /** What the plan must be shown: these tables and, with {@code objects}, all other objects. */
  public record Scope(Set<Long> relations, Set<TableName> names, boolean objects) {}

  /** In the order in which they run. */
  enum Phase {
    /** Looks at what came of the last stage's ops. */
    FOLLOW_UP,
    /** Tables leave, and take their new names. */
    PLACEMENT,
    /** What tables need is renamed, made and brought up to date. */
    OBJECTS,
    /** Finds what each table is to be, and what the replica has of it. */
    SHAPES,
    /** Old indexes and constraints go, and tables get their columns. */
    COLUMNS,
    /** What may name any table's column. */
    AFTER_COLUMNS,
    DROP_UNUSED,
    /** Indexes and constraints, and whatever else waits for rows. */
    POST_DATA;

    boolean isOneStage() {
      return this == FOLLOW_UP || this == AFTER_COLUMNS;
    }
  }

  private final SchemaPolicy policy;
  private final Scope scope;
  private final Map<Long, TableState> tables;
  private final TreeMap<Phase, List<Runnable>> work = new TreeMap<>();
  private final List<PlannedOp> ops = new ArrayList<>();
  private Phase current = Phase.PLACEMENT;
  private ActualSchema actual = new ActualSchema(Set.of(), Map.of(), Map.of(), List.of());
  private Outcomes outcomes = new Outcomes();
  private Redefinitions redefinitions = Redefinitions.NONE;
  private boolean printed;
  private boolean blocked;

  Plan(SchemaPolicy policy, Scope scope, Map<Long, TableState> tables) {
    this.policy = policy;
    this.scope = scope;
    this.tables = new TreeMap<>(tables);
    printed = policy == SchemaPolicy.MANUAL;
  }

  /** Plans for a reader, as under {@code schema: manual}, whatever the policy. */
  public Plan toPrint() {
    printed = true;
    return this;
  }

  /** It goes into one script with the earlier plan, and so waits for whatever that does. */
  public Plan after(Plan earlier) {
    blocked |= earlier.blocked;
    return this;
  }

  public Scope scope() {
    return scope;
  }

  public boolean hasNext() {
    return !work.isEmpty();
  }

  /**
   * The next stage's ops, given what came of the last. Throws a {@code Failure} if there is no way
   * on.
   */
  public List<PlannedOp> next(ActualSchema now, Outcomes last) {
    actual = now;
    outcomes = last;
    ops.clear();
    while (ops.isEmpty() && hasNext()) {
      Phase phase = work.firstKey();
      List<Runnable> due = requireNonNull(work.remove(phase));
      List<Runnable> stage = phase.isOneStage() ? due : List.of(due.remove(0));
      if (!phase.isOneStage() && !due.isEmpty()) {
        work.put(phase, due);
      }
      current = phase == Phase.FOLLOW_UP ? current : phase;
      stage.forEach(Runnable::run);
    }
    return List.copyOf(ops);
  }

  /** The tables' states once the ops so far have run. */
  public Map<Long, TableState> tables() {
    return tables;
  }

  /** Whether the ops are only printed, for the user to run. */
  public boolean manual() {
    return printed;
  }

  /** Whether rows must wait for the user to run an op. */
  boolean blocked() {
    return blocked;
  }

  Redefinitions redefinitions() {
    return redefinitions;
  }

  void redefinitions(Redefinitions found) {
    redefinitions = found;
  }

  /** From what a table was to what it should be. */
  TableDiff diff(TableDefinition old, TableDefinition shape) {
    return new TableDiff(old, shape, manual(), redefinitions);
  }

  boolean drops() {
    return policy != SchemaPolicy.ADDITIVE;
  }

  /** Puts these at the end of a phase. */
  void during(Phase phase, Runnable... last) {
    work.computeIfAbsent(phase, none -> new ArrayList<>()).addAll(List.of(last));
  }

  /** Puts these stages ahead of the rest of the current phase. */
  void stages(Runnable... first) {
    work.computeIfAbsent(current, none -> new ArrayList<>()).addAll(0, List.of(first));
  }

  /** Runs as soon as this stage's ops have, before any other stage. */
  void afterwards(Runnable followUp) {
    during(Phase.FOLLOW_UP, followUp);
  }

  void stop() {
    work.clear();
  }

  void add(SchemaOp op, Need need) {
    ops.add(new PlannedOp(op, need));
    blocked |= manual() && need == Need.REQUIRED;
  }

  void require(SchemaOp op) {
    add(op, Need.REQUIRED);
  }

  void optional(SchemaOp op) {
    add(op, Need.OPTIONAL);
  }

  void attempt(SchemaOp op) {
    add(op, Need.TENTATIVE);
  }

  void warn(String text) {
    optional(new SchemaOp.Log(true, text));
  }

  /** How many ops this stage has. */
  int size() {
    return ops.size();
  }

  Outcomes outcomes() {
    return outcomes;
  }

  @Nullable TableState table(long id) {
    return tables.get(id);
  }

  void put(TableState table) {
    tables.put(table.id(), table);
  }

  /** Notes something that the table is to get once it has its rows. */
  void defer(long id, String ddl) {
    TableState table = requireNonNull(table(id));
    Set<String> deferred = new TreeSet<>(table.built().owed());
    if (deferred.add(ddl)) {
      put(table.with(table.built().owing(deferred)));
    }
  }

  /** Whether it was deferred. It no longer is. */
  boolean claim(long id, String ddl) {
    TableState table = requireNonNull(table(id));
    Set<String> deferred = new TreeSet<>(table.built().owed());
    boolean found = deferred.remove(ddl);
    put(table.with(table.built().owing(deferred)));
    return found;
  }

  ActualSchema actual() {
    return actual;
  }

  /** A table that the user is yet to create shows as one that has nothing. */
  ActualTable actual(TableState table) {
    ActualTable found = actual.table(table.relation());
    return found == null ? ActualTable.absent(table.shape().name()) : found;
  }
}
