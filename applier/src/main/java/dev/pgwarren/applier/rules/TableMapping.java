package dev.pgwarren.applier.rules;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.toCollection;

import dev.pgwarren.applier.policy.Rule;
import dev.pgwarren.applier.policy.RuleDigest;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.table.TableName;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/**
 * A table that the replica takes.
 *
 * @param target its name on the replica
 * @param ruleName the table that the rule is written for: this one, or one above it
 */
public record TableMapping(
    TableDefinition source, TableName target, @Nullable TableName ruleName, Rule rule) {
  static final Rule NO_RULE = new Rule(null, null, List.of(), Map.of());
  private static final int NAME_BYTES = 63;

  /** A digest that changes when the rule does, which costs a copy. Empty if there is no rule. */
  public String ruleText() {
    // A new column that is not kept changes what the rule drops, and costs no copy.
    List<String> keep = rule.keep();
    return rule.equals(NO_RULE)
        ? ""
        : RuleDigest.of(
            Json.write(
                new Rule(
                    rule.into(),
                    rule.where(),
                    keep == null ? rule.drop().stream().sorted().toList() : List.of(),
                    new TreeMap<>(rule.set()),
                    keep == null ? null : keep.stream().sorted().toList())));
  }

  /** Whether the replica must evaluate SQL for each row. */
  public boolean computes() {
    return rule.where() != null || !rule.set().isEmpty();
  }

  /** The mapping for rows that the rule has already given this shape. */
  public TableMapping applied(TableDefinition shape) {
    return computes() ? new TableMapping(shape, target, ruleName, NO_RULE) : this;
  }

  /** Whether the replica differs from the primary in this table. */
  public boolean partial() {
    return !rule.equals(NO_RULE) || source.excludes();
  }

  /** The primary's columns that the replica needs. */
  public List<String> sourceColumns() {
    return source.storedNames().stream()
        .filter(name -> computes() || !rule.drop().contains(name))
        .toList();
  }

  /** Whether the replica has the column with the primary's values. */
  public boolean keeps(int number) {
    return source
        .column(number)
        .filter(
            column ->
                !rule.drop().contains(column.name()) && !rule.set().containsKey(column.name()))
        .isPresent();
  }

  /** The numbers of the primary's columns that the rule drops or sets. */
  public Set<Integer> hidden() {
    return source.columns().stream()
        .map(Column::number)
        .filter(number -> !keeps(number))
        .collect(toCollection(TreeSet::new));
  }

  /** Refuses to let out a column that the same rule hid until it was renamed. */
  public void requireHidden(Set<Integer> numbers) {
    for (Column column : source.columns()) {
      if (numbers.contains(column.number()) && keeps(column.number())) {
        throw wrongRule("a column that it drops or sets is now named " + column.name())
            .hint("use that name in the rule");
      }
    }
  }

  public Failure wrongRule(String detail) {
    return Failure.usage("the rule for " + ruleName + " is wrong").detail(detail);
  }

  /** Indexes and sequences follow a table that {@code into} renames, lest their names collide. */
  public static String derivedName(String name, TableName source, TableName target) {
    if (source.name().equals(target.name())) {
      return name;
    }
    String derived =
        target.name()
            + (name.startsWith(source.name())
                ? name.substring(source.name().length())
                : "_" + name);
    return derived.getBytes(UTF_8).length > NAME_BYTES
        ? suffixed(derived, "_" + Integer.toHexString(name.hashCode()))
        : derived;
  }

  /** The name with a suffix, shortened to what PostgreSQL keeps. */
  public static String suffixed(String name, String suffix) {
    String stem = name;
    while ((stem + suffix).getBytes(UTF_8).length > NAME_BYTES) {
      stem = stem.substring(0, stem.offsetByCodePoints(stem.length(), -1));
    }
    return stem + suffix;
  }
}
