package dev.pgwarren.publisher.stream;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.toSet;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.text.Nearest;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Stream;

/** Works out what one entry's streams show of a catalog. */
final class Shaper {
  private final StreamSettings settings;
  private final Catalog catalog;
  private final List<TableDefinition> all;
  private final ShownTypes types;
  private final TableShaper shaper;
  private final Map<Long, ShapeHistory.Pin> pins;
  private final Map<Long, TableName> ruleNames = new HashMap<>();
  private final Map<Long, TableDefinition> chosen = new LinkedHashMap<>();
  private final Map<Long, ShapedTable> tables = new LinkedHashMap<>();
  private final Map<String, Definition> definitions = new TreeMap<>();
  private final Map<String, String> signatures = new HashMap<>();

  /**
   * @throws Failure if a rule is wrong
   */
  Shaper(
      Session session,
      StreamSettings settings,
      Catalog catalog,
      List<Parameter> parameters,
      ShapeHistory earlier)
      throws SQLException {
    this.settings = settings;
    this.catalog = catalog;
    all = catalog.all(TableDefinition.class);
    types = new ShownTypes(session, catalog);
    shaper = new TableShaper(new RuleTrial(session), types, parameters, settings.maskKey());
    pins = new TreeMap<>(earlier.pins());
    pins.entrySet().removeIf(pin -> !settings.rules().containsKey(pin.getValue().rule()));
    choose();
    for (TableDefinition table : chosen.values()) {
      shape(table, List.of());
    }
    for (ShapedTable table : tables.values()) {
      define(table);
    }
    pins.keySet().removeIf(id -> catalog.table(id) == null);
  }

  /**
   * @param redefined the keys of the primary's tables that have changed more than once since the
   *     earlier shape
   */
  Shape at(long batch, ShapeHistory earlier, Set<String> redefined) {
    Set<String> unseen =
        tables.values().stream()
            .filter(
                table ->
                    Stream.concat(Stream.of(table.source()), table.leaves().stream())
                        .anyMatch(part -> redefined.contains(Catalog.tableKey(part.id()))))
            .map(table -> Catalog.tableKey(table.id()))
            .collect(toSet());
    return new Shape(
        catalog,
        tables,
        shaper.parameters(),
        settings.maskKey(),
        earlier.next(batch, definitions, signatures, unseen, pins));
  }

  // A partitioned table is shown as one plain table: the names and bounds of partitions are data.
  private void choose() {
    for (TableDefinition table : all) {
      if (selected(table) && catalog.lineage(table).stream().skip(1).noneMatch(this::selected)) {
        chosen.put(table.id(), table);
        ruleName(table).ifPresent(name -> ruleNames.put(table.id(), name));
      }
    }
    for (TableName name : settings.rules().keySet()) {
      TableDefinition named =
          all.stream().filter(table -> table.name().equals(name)).findAny().orElse(null);
      if (named != null && selected(named) && !chosen.containsKey(named.id())) {
        throw wrong(name, "it is a partition, and the stream shows its parent as one table")
            .hint("write the rule for the parent");
      } else if (!ruleNames.containsValue(name)) {
        throw wrong(
                name,
                named == null
                    ? "the primary does not publish that table"
                    : "the stream's tables leave that table out")
            .hint(
                named == null
                    ? Nearest.didYouMean(
                            name.toString(),
                            all.stream().map(table -> table.name().toString()).toList())
                        .orElse(null)
                    : null);
      }
    }
  }

  private boolean selected(TableDefinition table) {
    return catalog.selects(settings.tables(), table);
  }

  // A rule stays with a table that is renamed or detached, lest its hidden rows flow.
  private Optional<TableName> ruleName(TableDefinition table) {
    if (settings.rules().containsKey(table.name())) {
      return Optional.of(table.name());
    }
    return table.parents().stream()
        .map(catalog::table)
        .filter(Objects::nonNull)
        .flatMap(parent -> ruleName(parent).stream())
        .findFirst()
        .or(() -> Optional.ofNullable(pins.get(table.id())).map(ShapeHistory.Pin::rule));
  }

  private StreamRule rule(TableDefinition table) {
    TableName name = ruleNames.get(table.id());
    return name == null ? StreamRule.NONE : requireNonNull(settings.rules().get(name));
  }

  private Optional<TablePart> followed(TableDefinition table) {
    return table.constraints().stream()
        .filter(part -> part.target() != null && part.name().equals(rule(table).follow()))
        .findAny();
  }

  private ShapedTable shape(TableDefinition table, List<Long> followers) throws SQLException {
    ShapedTable done = tables.get(table.id());
    if (done != null) {
      return done;
    }
    TableName name = ruleNames.getOrDefault(table.id(), table.name());
    StreamRule rule = rule(table);
    ShapedTable parent = null;
    if (rule.follow() != null) {
      parent =
          shape(
              parent(table, name, followers),
              Stream.concat(followers.stream(), Stream.of(table.id())).toList());
    }
    List<TableDefinition> tree =
        all.stream()
            .filter(
                other ->
                    selected(other)
                        && catalog.lineage(other).stream()
                            .anyMatch(above -> above.id() == table.id()))
            .toList();
    try {
      ShapedTable.Link link =
          parent == null ? null : shaper.link(table, followed(table).orElseThrow(), parent);
      ShapedTable shaped =
          shaper.shape(
              table,
              tree.stream().filter(part -> !part.partitioned()).toList(),
              name.name(),
              rule,
              link,
              referred(table));
      if (ruleNames.containsKey(table.id())) {
        tree.forEach(part -> pin(part, name, rule, shaped));
      }
      tables.put(table.id(), shaped);
      return shaped;
    } catch (Failure e) {
      throw wrong(name, e.text());
    } catch (SQLException e) {
      if (Queries.passing(e)) {
        throw e;
      }
      throw wrong(name, Faults.describe(e));
    }
  }

  private TableDefinition parent(TableDefinition table, TableName name, List<Long> followers) {
    String follow = String.valueOf(rule(table).follow());
    TablePart.Target target = followed(table).map(TablePart::target).orElse(null);
    if (target == null) {
      throw wrong(
              name, "follow names " + follow + ", which is not a foreign key of " + table.name())
          .hint(
              Nearest.didYouMean(
                      follow,
                      table.constraints().stream()
                          .filter(part -> part.target() != null)
                          .map(TablePart::name)
                          .toList())
                  .orElse(null));
    }
    TableDefinition parent = chosen.get(target.table());
    if (parent == null) {
      throw wrong(
          name,
          "it follows " + follow + " to " + target.text() + ", which is not a table of the stream");
    } else if (parent.id() == table.id() || followers.contains(parent.id())) {
      throw wrong(name, "following " + follow + " leads in a circle")
          .hint("give one table of the circle a where instead");
    }
    return parent;
  }

  private Set<String> referred(TableDefinition table) {
    return chosen.values().stream()
        .flatMap(other -> followed(other).map(TablePart::target).stream())
        .filter(target -> target.table() == table.id())
        .flatMap(target -> target.columns().stream())
        .flatMap(number -> table.column(number).stream())
        .map(Column::name)
        .collect(toSet());
  }

  // Refuses to let out a column that the same rule hid until a migration renamed it.
  private void pin(TableDefinition table, TableName name, StreamRule rule, ShapedTable shaped) {
    String digest = Digest.ofJson(rule);
    ShapeHistory.Pin old = pins.get(table.id());
    Set<Integer> hidden = new TreeSet<>();
    for (Column column : table.columns()) {
      if (!shaped.passes(column.name())) {
        hidden.add(column.number());
      } else if (old != null
          && old.digest().equals(digest)
          && old.hidden().contains(column.number())) {
        throw Failure.usage("a column that it hid would now leave, as " + column.name())
            .hint("hide it under that name; or, to let it leave, edit the rule in any other way");
      }
    }
    pins.put(table.id(), new ShapeHistory.Pin(name, digest, hidden));
  }

  private void define(ShapedTable table) throws SQLException {
    Set<String> needs = new TreeSet<>();
    for (Column column : table.shown()) {
      needs.addAll(types.needs(column.typeId(), column.collation()).orElseThrow());
    }
    definitions.putAll(types.definitions(needs));
    List<TablePart> parts = new ShownParts(tables, catalog).of(table);
    String key = Catalog.tableKey(table.id());
    // Every table counts as partial, so that no release promotes the replica without --force.
    definitions.put(
        key,
        new TableDefinition(
            table.id(),
            table.source().name(),
            null,
            null,
            List.of(),
            table.shown(),
            true,
            table.source().key(),
            parts.stream().filter(part -> !part.index()).toList(),
            parts.stream().filter(TablePart::index).toList(),
            List.copyOf(needs),
            0,
            false));
    signatures.put(key, table.signature());
  }

  private static Failure wrong(TableName rule, String detail) {
    return Failure.usage("the rule for " + rule + " is wrong").detail(detail.replace("\n  ", "\n"));
  }
}
