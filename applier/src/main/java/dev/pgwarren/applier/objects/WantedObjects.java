package dev.pgwarren.applier.objects;

import static java.util.Objects.requireNonNullElse;
import static java.util.stream.Collectors.groupingBy;

import dev.pgwarren.applier.objects.Wanted.FollowLevel;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.catalog.SchemaObject.Grant;
import dev.pgwarren.common.catalog.SchemaObject.Need;
import dev.pgwarren.common.catalog.SchemaObject.Setting;
import dev.pgwarren.common.catalog.TableDefinition;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What a replica should have of the primary's objects, given the tables that it takes.
 *
 * <p>Until it is promoted, it differs from the primary in three ways, each so that the applier can
 * go on writing: no trigger or rule fires for it, it has the rights on its tables that their owners
 * gave up, and row-level security is not forced on it.
 */
public final class WantedObjects {
  private static final Map<String, List<String>> APPLIER_NEEDS =
      Map.of(
          "table", List.of("DELETE", "INSERT", "SELECT", "UPDATE"),
          "sequence", List.of("SELECT", "UPDATE"),
          "schema", List.of("CREATE", "USAGE"));
  private static final Map<String, String> TABLE_NEEDS =
      Map.of(
          "type", "type:",
          "function", "function:",
          "collation", "collation:",
          "text search configuration", "search:",
          "text search dictionary", "search:");

  private final Catalog catalog;
  private final Map<Long, TableState> tables;
  private final @Nullable ApplierRole applier;
  private final Set<String> neededByTables;
  private final boolean settled;
  private final Map<String, Wanted> wanted = new LinkedHashMap<>();

  public WantedObjects(Catalog catalog, Map<Long, TableState> tables, ApplierRole applier) {
    this(catalog, tables, applier, applier.version());
  }

  /** As after a promotion on a server of this version: nothing is held back. */
  public WantedObjects(Catalog catalog, Map<Long, TableState> tables, int version) {
    this(catalog, tables, null, version);
  }

  private WantedObjects(
      Catalog catalog, Map<Long, TableState> tables, @Nullable ApplierRole applier, int version) {
    this.catalog = catalog;
    this.tables = Map.copyOf(tables);
    this.applier = applier;
    neededByTables = neededByTables(catalog, tables);
    settled =
        tables.values().stream()
            .map(TableState::phase)
            .allMatch(
                phase -> phase == TableState.Phase.READY || phase == TableState.Phase.RELEASED);
    Map<Long, List<SchemaObject>> restrictive =
        catalog.objects().values().stream()
            .filter(SchemaObject::restrictive)
            .collect(groupingBy(SchemaObject::parent));
    List<SchemaObject> all =
        catalog.objects().values().stream()
            .filter(this::taken)
            .flatMap(object -> Versions.fit(object, version).stream())
            .map(object -> withGuards(object, restrictive))
            .sorted(Comparator.comparingInt(WantedObjects::rank))
            .toList();
    for (SchemaObject object : DependencyOrder.of(all)) {
      Wanted want = want(object);
      wanted.put(want.key(), want);
    }
  }

  /** Whether it is what these would give. */
  public boolean isFor(Catalog other, Map<Long, TableState> states, ApplierRole role) {
    return catalog.equals(other) && tables.equals(states) && role.equals(applier);
  }

  /** Each comes after what it needs. */
  public Collection<Wanted> all() {
    return wanted.values();
  }

  public @Nullable Wanted get(String key) {
    return wanted.get(key);
  }

  /** Its owner, or that of the table or view that it is part of. */
  public @Nullable String owner(SchemaObject object) {
    return catalog.objects().getOrDefault(object.parent(), object).owner();
  }

  /** The table or view that it is part of. */
  @Nullable SchemaObject parent(SchemaObject object) {
    return catalog.objects().get(object.parent());
  }

  /** Whether every table has its rows. */
  public boolean settled() {
    return settled;
  }

  /**
   * What can be brought in line before the tables change, as they may need it. {@code
   * SchemaPlanner} keeps those current whose history it knows, and creates the types among {@code
   * planned}.
   *
   * @param exists whether the replica has the object with this key
   */
  public List<Wanted> beforeTables(Catalog before, Set<String> planned, Predicate<String> exists) {
    List<Wanted> early = new ArrayList<>();
    Set<String> late = new HashSet<>();
    for (Wanted want : wanted.values()) {
      SchemaObject object = want.source();
      String key = definitionKey(object);
      boolean present = exists.test(want.key());
      boolean known = planned.contains(key) && before.get(key) != null;
      if (object.relation() != 0
          || object.needs().stream()
              .anyMatch(need -> late.contains(need.key()) || !wanted.containsKey(need.key()))
          || (!present && (known || (planned.contains(key) && object.is("type"))))) {
        late.add(want.key());
      } else if (!known) {
        boolean adopted = planned.contains(key) && !object.is("extension");
        early.add(
            adopted
                ? new Wanted(want.object(), object, FollowLevel.WHOLE, false, want.leftOut())
                : want);
      }
    }
    return early;
  }

  // The keys of the definitions that SchemaPlanner keeps current for these tables.
  private static Set<String> neededByTables(Catalog catalog, Map<Long, TableState> tables) {
    return catalog.withUses(
        tables.values().stream()
            .filter(table -> table.phase() != TableState.Phase.RELEASED)
            .map(table -> Catalog.tableKey(table.id()))
            .toList());
  }

  // The key that the object has among the definitions that tables can need, if it has one.
  private static String definitionKey(SchemaObject object) {
    return TABLE_NEEDS.getOrDefault(object.kind(), object.kind() + ":") + object.oid();
  }

  static boolean forced(SchemaObject object) {
    return object.settings().stream().anyMatch(s -> s.kind() == Setting.Kind.FORCED_ROW_SECURITY);
  }

  // Roles come before what names them. A type comes before the functions that it is made of, so
  // that the circle between them is cut at the functions, which make its shell.
  private static int rank(SchemaObject object) {
    int place =
        List.of("role", SchemaObject.MEMBERSHIP, "schema", "extension", "type")
            .indexOf(object.kind());
    return place < 0 ? Integer.MAX_VALUE : place;
  }

  // Where a restrictive policy is missing, the table must have none that lets a row through.
  private static SchemaObject withGuards(
      SchemaObject object, Map<Long, List<SchemaObject>> restrictive) {
    if (!object.is("policy") || object.restrictive()) {
      return object;
    }
    List<Need> needs = new ArrayList<>(object.needs());
    restrictive
        .getOrDefault(object.parent(), List.of())
        .forEach(guard -> needs.add(new Need(guard.id(), guard.key(), List.of())));
    return object.edit().needs(needs).done();
  }

  // The parts of a table that the replica does not have under its name are of no concern.
  private boolean taken(SchemaObject object) {
    SchemaObject table = tableOf(object);
    if (object.is(SchemaObject.MEMBERSHIP)
        && applier != null
        && object.roles().contains(applier.name())) {
      return false;
    }
    TableDefinition source = table == null ? null : catalog.table(table.oid());
    return table == null || (source != null && absence(table) == null && valid(object, source));
  }

  // Release 0.2.0 also publishes a partitioned index that some partition lacks, and whose
  // expression or uniqueness the rows there need not meet. The table's definition omits it.
  private static boolean valid(SchemaObject object, TableDefinition table) {
    return !object.is("index")
        || !table.partitioned()
        || object.create() == null
        || table.indexes().stream().anyMatch(index -> index.id() == object.oid());
  }

  // The table that it is, or is part of.
  private @Nullable SchemaObject tableOf(SchemaObject object) {
    SchemaObject whole = object.parent() == 0 ? object : catalog.objects().get(object.parent());
    return whole != null && whole.is("table") && !whole.extensionMember() ? whole : null;
  }

  private @Nullable String absence(SchemaObject table) {
    TableDefinition source = catalog.table(table.oid());
    TableState state = tables.get(table.oid());
    if (source == null) {
      return null;
    } else if (state == null || state.phase() == TableState.Phase.RELEASED) {
      return "it needs " + table.key() + ", which this replica does not take";
    }
    TableDefinition shape = state.built().shape();
    return shape == null || shape.name().equals(source.name())
        ? null
        : "it needs " + table.key() + ", which is " + shape.name() + " on this replica";
  }

  private Wanted want(SchemaObject source) {
    SchemaObject table = tableOf(source);
    TableState state = table == null ? null : tables.get(table.oid());
    boolean pending = state != null && (!settled || !state.built().owed().isEmpty());
    SchemaObject object = source;
    if (source.is("table") && state != null && !state.built().rule().isEmpty()) {
      object = object.edit().columns(name -> !hides(source, name)).facts(Map.of()).done();
    }
    // Once a table is linked to its parent, its NOT NULL constraints cannot be renamed.
    if (source.is("table") && state != null && linked(state)) {
      object = object.edit().without(Setting.Kind.NOT_NULL_NAME).done();
    }
    FollowLevel duty;
    if (source.create() == null && source.leftOut() == null) {
      duty = FollowLevel.NONE;
    } else if (source.is("role", "schema", "extension", "table constraint")
        || (source.is("index") && table != null)
        || neededByTables.contains(definitionKey(source))) {
      duty = FollowLevel.PRESENCE;
    } else {
      duty = FollowLevel.WHOLE;
    }
    return new Wanted(
        applier == null ? object : onStandby(object, applier),
        object,
        duty,
        pending,
        source.is("table", "sequence") ? null : leftOut(source));
  }

  private static boolean linked(TableState table) {
    TableDefinition shape = table.built().shape();
    return shape != null && !shape.parents().isEmpty() && table.built().owed().isEmpty();
  }

  private @Nullable String leftOut(SchemaObject object) {
    if (object.leftOut() != null) {
      return object.leftOut();
    }
    for (Need need : object.needs()) {
      SchemaObject used = catalog.objects().get(need.id());
      Wanted first = wanted.get(need.key());
      SchemaObject table = used == null ? null : tableOf(used);
      if (first != null && first.leftOut() != null) {
        return "it needs " + need.key() + ", which is left out";
      } else if (table != null && absence(table) != null) {
        return absence(table);
      }
      for (String column : need.columns()) {
        if (table != null && hides(table, column)) {
          return "it needs %s.%s, which a rule drops or sets".formatted(table.identity(), column);
        }
      }
    }
    return null;
  }

  private boolean hides(SchemaObject table, String column) {
    TableDefinition source = catalog.table(table.oid());
    TableState state = tables.get(table.oid());
    return source != null
        && state != null
        && source
            .column(column)
            .map(Column::number)
            .filter(state.built().hidden()::contains)
            .isPresent();
  }

  private SchemaObject onStandby(SchemaObject object, ApplierRole role) {
    SchemaObject.Edit edit = object.edit();
    SchemaObject.Firing firing = object.firing();
    if (firing != null) {
      String state = role.quiet() && List.of("O", "A").contains(firing.state()) ? "O" : "D";
      edit.firing(new SchemaObject.Firing(state, firing.table(), firing.object()));
    }
    // Such a check would refuse the older rows that a copy brings.
    if (neededByTables.contains(definitionKey(object))) {
      edit.without(Setting.Kind.UNVALIDATED_CHECK);
    }
    // The applier keeps the table, or its owner would see the rows that the policies hide from it.
    if (forced(object) && !role.bypassesPolicies()) {
      return edit.without(Setting.Kind.FORCED_ROW_SECURITY)
          .owner(role.name())
          .grants(List.of(new Grant(null, null, null, Privileges.OF_TABLE, false)))
          .done();
    }
    SchemaObject table = catalog.objects().get(object.parent());
    if (object.is("sequence") && table != null && forced(table) && !role.bypassesPolicies()) {
      return edit.owner(role.name()).done();
    }
    List<Grant> grants = object.grants();
    List<String> needed =
        object.is("function") && neededByTables.contains(definitionKey(object))
            ? List.of("EXECUTE")
            : APPLIER_NEEDS.getOrDefault(object.kind(), List.of());
    List<String> lacking = new ArrayList<>(needed);
    requireNonNullElse(grants, List.<Grant>of()).stream()
        .filter(grant -> grant.column() == null)
        .filter(grant -> grant.grantee() == null || grant.grantee().isEmpty())
        .forEach(grant -> lacking.removeAll(grant.privileges()));
    if (grants != null && !lacking.isEmpty() && !role.superuser() && !object.extensionMember()) {
      String grantee = role.name().equals(object.owner()) ? null : role.name();
      edit.grants(
          Stream.concat(grants.stream(), Stream.of(new Grant(grantee, null, null, lacking, false)))
              .toList());
    }
    return edit.done();
  }
}
