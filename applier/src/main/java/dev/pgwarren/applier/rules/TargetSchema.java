package dev.pgwarren.applier.rules;

import static java.util.Objects.requireNonNullElse;

import dev.pgwarren.applier.policy.Rule;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.SequenceDefinition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.text.Nearest;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Works out what a table should look like on the replica: its definition, less what the rule takes
 * away or would violate, and less its links to tables that the replica does not take.
 */
public record TargetSchema(Selection selection) {
  public record Type(String name, long id) {}

  /**
   * What the replica makes of a rule: the types of the columns that it sets, or why it is wrong.
   *
   * @param lacksTable its only fault is that its {@code where} names a table that is not there
   */
  public record RuleTrial(
      Map<String, Type> types, @Nullable Failure failure, boolean lacksTable, RuleInputs inputs) {
    public RuleTrial(Map<String, Type> types, @Nullable Failure failure) {
      this(types, failure, false, RuleInputs.NONE);
    }
  }

  /**
   * Throws {@link Failure} for a wrong rule.
   *
   * @param trial null for a rule that has no expressions
   * @param warnings hears of the foreign keys that are left out, and of a rule that can drift
   */
  public TableDefinition shape(
      TableMapping mapping, @Nullable RuleTrial trial, Consumer<String> warnings) {
    checkColumns(mapping);
    if (trial != null) {
      Failure failure = trial.failure();
      // A table that the replica takes is created after the rules are tried.
      if (failure != null && !(trial.lacksTable() && awaitsTable(mapping, trial.inputs()))) {
        throw failure;
      }
      warning(mapping, trial.inputs()).ifPresent(warnings);
    }
    TableDefinition source = mapping.source();
    Map<String, Type> set = new TreeMap<>(trial == null ? Map.of() : trial.types());
    List<Column> columns = new ArrayList<>();
    for (Column column : source.columns()) {
      Type type = set.remove(column.name());
      boolean usable = column.uses().stream().allMatch(mapping::keeps);
      if (type != null) {
        columns.add(computed(column.number(), column.name(), type));
      } else if (!mapping.rule().drop().contains(column.name()) && (usable || column.stored())) {
        // Generated from a column that the replica lacks, it becomes a plain one.
        columns.add(column.withExpression(usable ? expression(source, column) : null));
      }
    }
    // A derived column has no number on the primary, and is known by its name.
    set.forEach((name, type) -> columns.add(computed(-1 - (name.hashCode() >>> 1), name, type)));

    List<Long> parents =
        source.parents().stream().filter(parent -> linked(mapping, parent)).toList();
    List<TablePart> parts = new ArrayList<>();
    for (TablePart part : source.parts()) {
      shape(mapping, part, warnings).ifPresent(parts::add);
    }
    return new TableDefinition(
        source.id(),
        mapping.target(),
        source.partitionKey(),
        parents.isEmpty() ? null : source.bound(),
        parents,
        columns,
        false,
        source.key(),
        parts.stream().filter(part -> !part.index()).toList(),
        parts.stream().filter(TablePart::index).toList(),
        List.of(),
        source.generation(),
        false);
  }

  /**
   * What to say of a rule that reads more than its row, once for a table and those below it.
   *
   * @param found what the replica's catalog adds to the rule's own text
   */
  public Optional<String> warning(TableMapping mapping, RuleInputs found) {
    boolean inherited =
        mapping.source().parents().stream()
            .map(selection::get)
            .anyMatch(
                above -> above != null && Objects.equals(above.ruleName(), mapping.ruleName()));
    return inherited || !mapping.computes()
        ? Optional.empty()
        : named(mapping).and(found).warning(mapping);
  }

  private boolean awaitsTable(TableMapping mapping, RuleInputs found) {
    return !found.tables().containsAll(named(mapping).tables());
  }

  private RuleInputs named(TableMapping mapping) {
    return RuleInputs.of(
        mapping.rule(), selection.all().stream().map(TableMapping::target).toList());
  }

  private void checkColumns(TableMapping mapping) {
    TableDefinition table = mapping.source();
    Rule rule = mapping.rule();
    for (String name : requireNonNullElse(rule.keep(), List.<String>of())) {
      if (table.column(name).isEmpty() && !rule.set().containsKey(name)) {
        throw mapping
            .wrongRule("keep names " + name + ", which is not a column")
            .hint(Nearest.didYouMean(name, table.storedNames()).orElse(null));
      }
    }
    for (String name : rule.drop()) {
      if (table.column(name).isEmpty()) {
        throw mapping
            .wrongRule("drop names " + name + ", which is not a column")
            .hint(Nearest.didYouMean(name, table.storedNames()).orElse(null));
      } else if (table.keyNames().contains(name)) {
        throw mapping
            .wrongRule(
                (rule.keep() == null ? "drop names " : "keep leaves out ")
                    + name
                    + ", which is in the key")
            .hint("replicas find rows by their key");
      } else if (rule.set().containsKey(name)) {
        throw mapping.wrongRule(name + " is both dropped and set");
      }
    }
    for (TableDefinition level : selection.catalog().lineage(table)) {
      Set<String> words =
          new HashSet<>(
              Arrays.asList(String.valueOf(level.partitionKey()).split("[(),\"\\s]+", -1)));
      for (String name :
          Stream.concat(rule.drop().stream(), rule.set().keySet().stream()).toList()) {
        if (level.partitioned() && words.contains(name)) {
          throw mapping.wrongRule(name + " is in the partition key, and cannot be dropped or set");
        }
      }
    }
  }

  // A partition with other columns than its parent cannot be attached, and stands alone.
  private boolean linked(TableMapping mapping, long parentId) {
    TableMapping parent = selection.get(parentId);
    return parent != null
        && Set.copyOf(parent.rule().drop()).equals(Set.copyOf(mapping.rule().drop()))
        && parent.rule().set().equals(mapping.rule().set());
  }

  private Optional<TablePart> shape(
      TableMapping mapping, TablePart part, Consumer<String> warnings) {
    boolean isKey =
        Set.copyOf(part.columns()).equals(Set.copyOf(mapping.source().key()))
            && part.kind() != TablePart.Kind.CHECK
            && part.kind() != TablePart.Kind.FOREIGN_KEY;
    if (!isKey && !part.columns().stream().allMatch(mapping::keeps)) {
      return Optional.empty();
    }
    String definition = part.definition();
    TablePart.Target target = part.target();
    if (target != null) {
      TableMapping parent = selection.get(target.table());
      if (parent == null || !whole(parent) || !target.columns().stream().allMatch(parent::keeps)) {
        warnings.accept(
            "%s goes without its foreign key %s: this replica does not get all of %s"
                .formatted(mapping.target(), part.name(), target.text()));
        return Optional.empty();
      }
      definition = target.replacedIn(definition, parent.target());
    }
    // Checks and foreign keys are named within their table, and a partition's match its parent's.
    boolean local = target != null || part.kind() == TablePart.Kind.CHECK;
    String name =
        local
            ? part.name()
            : TableMapping.derivedName(part.name(), mapping.source().name(), mapping.target());
    return Optional.of(
        new TablePart(part.id(), name, part.kind(), definition, part.columns(), target));
  }

  private boolean whole(TableMapping table) {
    return table.rule().where() == null
        && (!table.source().partitioned()
            || selection.catalog().all(TableDefinition.class).stream()
                .filter(t -> t.parents().contains(table.source().id()))
                .map(t -> selection.get(t.id()))
                .allMatch(child -> child != null && whole(child)));
  }

  private @Nullable String expression(TableDefinition table, Column column) {
    String text = column.expression();
    for (String need : table.needs()) {
      if (text != null && selection.catalog().get(need) instanceof SequenceDefinition sequence) {
        TableName target = selection.target(sequence);
        if (!target.equals(sequence.name())) {
          text = sequence.replacedIn(text, target);
        }
      }
    }
    return text;
  }

  private static Column computed(int number, String name, Type type) {
    return new Column(
        number,
        name,
        type.name(),
        type.id(),
        -1,
        null,
        false,
        null,
        0,
        List.of(),
        null,
        null,
        null);
  }
}
