package dev.pgwarren.applier.other.jdbc;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.toSet;

import dev.pgwarren.applier.other.flat.FlatSchema;
import dev.pgwarren.applier.other.flat.FlatTable;
import dev.pgwarren.applier.other.flat.Types;
import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.replica.OwnData;
import dev.pgwarren.applier.rules.RuleInputs;
import dev.pgwarren.applier.rules.Selection;
import dev.pgwarren.applier.rules.TableMapping;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TableName;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** The tables that a replica should have for a selection, as far as it can have them. */
final class WantedTables {
  /** {@code group} has the primary's table, and then the partitions below it. */
  record Goal(FlatTable table, List<TableMapping> group) {}

  final FlatSchema schema;

  /** By relation. */
  final Map<Long, Goal> goals = new LinkedHashMap<>();

  /** Why a table cannot be taken, by its id on the primary. */
  final Map<Long, Failure> refused = new LinkedHashMap<>();

  private final Map<Long, Long> relations = new HashMap<>();

  /** {@code others} has the stream that feeds each table of another's, by folded name. */
  WantedTables(
      Link link,
      String stream,
      Selection selection,
      Map<Long, TableState> tracked,
      Map<String, String> others)
      throws SQLException {
    schema = new FlatSchema(selection, stream);
    tracked.forEach((id, table) -> relations.put(id, table.relation()));
    long next = relations.values().stream().mapToLong(relation -> relation).max().orElse(0);
    for (TableMapping mapping : selection.all()) {
      if (!relations.containsKey(mapping.source().id())) {
        relations.put(mapping.source().id(), ++next);
      }
    }
    // A table that has its name keeps it.
    List<List<TableMapping>> groups = new ArrayList<>(schema.groups());
    groups.sort(Comparator.comparing(group -> !tracked.containsKey(group.get(0).source().id())));
    Map<String, TableName> taken = new HashMap<>();
    Types types = new Types(selection.catalog());
    for (List<TableMapping> group : groups) {
      TableName source = group.get(0).source().name();
      try {
        FlatTable table = link.dialect().fit(source, schema.table(group, this::relation));
        String name = FlatTable.folded(table.name());
        if (others.containsKey(name)) {
          throw FlatSchema.refusal(
              source, "the stream %s already feeds %s".formatted(others.get(name), table.name()));
        } else if (taken.containsKey(name)) {
          throw FlatSchema.refusal(
              source, "it and %s would both be %s".formatted(taken.get(name), table.name()));
        }
        for (TableMapping mapping : group) {
          TableState known = tracked.get(mapping.source().id());
          if (known != null && known.built().rule().equals(mapping.ruleText())) {
            mapping.requireHidden(known.built().hidden());
          }
          if (mapping.computes() && !awaitsTable(link, mapping, selection)) {
            RuleQuery.check(link, mapping, types);
          }
        }
        taken.put(name, source);
        goals.put(table.relation(), new Goal(table, group));
      } catch (Failure e) {
        group.forEach(mapping -> refused.put(mapping.source().id(), e));
      }
    }
  }

  // A rule that reads a table which this replica has yet to create can only be tried later.
  private static boolean awaitsTable(Link link, TableMapping mapping, Selection selection)
      throws SQLException {
    List<TableName> flat =
        selection.all().stream()
            .map(other -> new TableName("public", FlatTable.nameOf(other.target())))
            .toList();
    for (TableName table : RuleInputs.of(mapping.rule(), flat).tables()) {
      if (link.dialect().columns(link, table.name()).isEmpty()) {
        return true;
      }
    }
    return false;
  }

  long relation(long id) {
    return requireNonNull(relations.get(id));
  }

  /** The tables that the replica has under a wanted name, and that are not among {@code own}. */
  List<OwnData.ExistingTable> existing(Link link, Collection<StateTables.Layout> own)
      throws SQLException {
    Set<String> names =
        own.stream().map(layout -> FlatTable.folded(layout.now().name())).collect(toSet());
    List<OwnData.ExistingTable> existing = new ArrayList<>();
    for (Goal goal : goals.values()) {
      String name = goal.table().name();
      if (!names.contains(FlatTable.folded(name))
          && !link.dialect().columns(link, name).isEmpty()) {
        long rows =
            Long.parseLong(link.texts("SELECT count(*) FROM " + link.dialect().quote(name)).get(0));
        List<TableMapping> holders =
            goal.group().stream().filter(m -> !m.source().partitioned()).toList();
        for (TableMapping holder : holders) {
          existing.add(
              new OwnData.ExistingTable(
                  holder,
                  relation(holder.source().id()),
                  (rows + holders.size() - 1) / holders.size()));
        }
      }
    }
    return existing;
  }
}
