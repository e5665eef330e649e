package dev.pgwarren.applier.rules;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.toSet;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.policy.Rule;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.SequenceDefinition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.common.text.Nearest;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The tables and sequences of one catalog that a replica takes. */
public final class Selection {
  /** The replica's settings for this. Rules are keyed by the primary's table. */
  public record Settings(TablePatterns tables, Map<TableName, Rule> rules) {}

  private final Catalog catalog;
  private final Settings settings;
  private final Map<Long, TableMapping> mappings = new LinkedHashMap<>();
  private final Map<Long, List<Long>> children = new HashMap<>();
  private final Set<Long> visited = new HashSet<>();
  private final Set<TableName> names;
  private final Set<String> needs;
  private final Set<String> schemas = new HashSet<>();

  public Selection(Catalog catalog, Settings settings, Map<Long, TableState> tracked) {
    this.catalog = catalog;
    this.settings = settings;
    List<TableDefinition> tables = catalog.all(TableDefinition.class);
    names = tables.stream().map(TableDefinition::name).collect(toSet());
    tables.forEach(table -> choose(table, tracked));
    List<String> keys = new ArrayList<>(mappings.keySet().stream().map(Catalog::tableKey).toList());
    catalog
        .definitions()
        .forEach(
            (key, definition) -> {
              if (definition instanceof SequenceDefinition sequence && takes(sequence)) {
                keys.add(key);
              }
            });
    needs = catalog.withUses(keys);
    needs.removeIf(key -> key.startsWith("table:"));
    all().forEach(mapping -> schemas.add(mapping.target().schema()));
    needs.forEach(key -> schemas.add(requireNonNull(catalog.get(key)).name().schema()));
  }

  public Catalog catalog() {
    return catalog;
  }

  /** Each table comes after its parents, and after any whose row type it uses. */
  public Collection<TableMapping> all() {
    return mappings.values();
  }

  public @Nullable TableMapping get(long table) {
    return mappings.get(table);
  }

  /** The keys of the other objects to have, each after what it needs. */
  public Set<String> needs() {
    return needs;
  }

  /** The schemas that hold something which the replica takes. */
  public Set<String> schemas() {
    return schemas;
  }

  public boolean partial() {
    return mappings.size() < names.size() || all().stream().anyMatch(TableMapping::partial);
  }

  /** The table and the selected tables below it. */
  public List<TableMapping> tree(long table) {
    List<TableMapping> tree = new ArrayList<>();
    TableMapping top = get(table);
    if (top != null) {
      tree.add(top);
      children.getOrDefault(table, List.of()).forEach(child -> tree.addAll(tree(child)));
    }
    return tree;
  }

  /** Whether the sequence is taken for its own sake, and not for a table's. */
  public boolean takes(SequenceDefinition sequence) {
    return sequence.owner() == null && settings.tables().matches(sequence.name());
  }

  /** An owned sequence goes where its table goes. */
  public TableName target(SequenceDefinition sequence) {
    SequenceDefinition.Owner owner = sequence.owner();
    TableMapping table = owner == null ? null : get(owner.table());
    return table == null
        ? sequence.name()
        : new TableName(
            table.target().schema(),
            TableMapping.derivedName(
                sequence.name().name(), table.source().name(), table.target()));
  }

  /** The rules that are in use, or have been. */
  public List<String> acceptedRules(List<String> earlier) {
    Set<TableName> inUse =
        all().stream().map(TableMapping::ruleName).filter(Objects::nonNull).collect(toSet());
    List<String> accepted = new ArrayList<>();
    for (TableName name : new TreeSet<>(settings.rules().keySet())) {
      if (!inUse.contains(name) && !earlier.contains(name.toString())) {
        throw Failure.usage(
                "there is a rule for "
                    + name
                    + ", which "
                    + (names.contains(name)
                        ? "this replica's tables leave out"
                        : "the primary does not publish"))
            .hint(
                names.contains(name)
                    ? null
                    : Nearest.didYouMean(
                            name.toString(), names.stream().map(TableName::toString).toList())
                        .orElse(null));
      }
      accepted.add(name.toString());
    }
    return accepted;
  }

  private void choose(TableDefinition table, Map<Long, TableState> tracked) {
    if (!visited.add(table.id()) || !catalog.selects(settings.tables(), table)) {
      return;
    }
    Stream.concat(
            table.parents().stream().map(Catalog::tableKey),
            catalog.withNeeds(table.needs()).stream())
        .map(catalog::get)
        .forEach(
            first -> {
              if (first instanceof TableDefinition other && other.id() != table.id()) {
                choose(other, tracked);
              }
            });
    TableName ruleName = ruleName(table, tracked.get(table.id()));
    Rule rule =
        ruleName == null ? TableMapping.NO_RULE : requireNonNull(settings.rules().get(ruleName));
    TableName into = rule.into();
    boolean named =
        table.name().equals(ruleName)
            || (!names.contains(ruleName)
                && table.bound() == null
                && wasNamed(table, tracked, into));
    TableName target =
        into == null
            ? table.name()
            : named ? into : new TableName(into.schema(), table.name().name());
    mappings.put(
        table.id(),
        new TableMapping(
            table,
            target,
            ruleName,
            rule.among(table.columns().stream().map(Column::name).toList())));
    table
        .parents()
        .forEach(
            parent -> children.computeIfAbsent(parent, id -> new ArrayList<>()).add(table.id()));
  }

  private static boolean wasNamed(
      TableDefinition table, Map<Long, TableState> tracked, @Nullable TableName into) {
    TableState known = tracked.get(table.id());
    return known != null && known.built().shape() != null && known.shape().name().equals(into);
  }

  // A rule stays with a table that is renamed or detached, lest its masked values flow.
  private @Nullable TableName ruleName(TableDefinition table, @Nullable TableState known) {
    if (settings.rules().containsKey(table.name())) {
      return table.name();
    }
    for (long id : table.parents()) {
      TableMapping parent = get(id);
      if (parent != null && parent.ruleName() != null) {
        return parent.ruleName();
      }
    }
    TableName earlier = known == null ? null : known.built().ruleName();
    return earlier != null && settings.rules().containsKey(earlier) ? earlier : null;
  }
}
