package dev.pgwarren.common.table;

import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.text.Nearest;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;

/** Selects the tables that some pattern matches and no {@code !} pattern does. */
public final class TablePatterns {
  private static final String KIND = "table pattern";
  private static final Entry EVERYTHING = entry("*.*");

  private final List<Entry> entries;

  /** One pattern as operands of SQL's LIKE, with backslash as the escape. */
  public record Pattern(boolean negated, String schemaLike, String nameLike) {}

  private record Entry(boolean negated, NamePart schema, NamePart name) {
    boolean matches(TableName table) {
      return schema.matches(table.schema()) && name.matches(table.name());
    }

    String text() {
      return (negated ? "!" : "") + schema + "." + name;
    }
  }

  private TablePatterns(List<Entry> entries) {
    this.entries = entries.stream().distinct().toList();
  }

  public static TablePatterns all() {
    return new TablePatterns(List.of(EVERYTHING));
  }

  /** Each item may be a comma-separated list. With only {@code !} patterns, the rest is chosen. */
  public static TablePatterns parse(List<String> items) {
    List<Entry> entries = new ArrayList<>();
    for (String item : items) {
      NamePart.items(item).forEach(text -> entries.add(entry(text)));
    }
    if (entries.isEmpty()) {
      throw Failure.usage("the list of tables is empty")
          .hint("name some tables, or write '*.*' for all of them");
    }
    if (entries.stream().allMatch(Entry::negated)) {
      entries.add(0, EVERYTHING);
    }
    return new TablePatterns(entries);
  }

  private static Entry entry(String text) {
    boolean negated = text.startsWith("!");
    List<NamePart> parts = NamePart.parse(KIND, negated ? text.substring(1) : text, true);
    if (parts.size() > 2) {
      throw NamePart.invalid(KIND, text, "expected table or schema.table");
    }
    NamePart schema = parts.size() == 1 ? NamePart.of(TableName.DEFAULT_SCHEMA) : parts.get(0);
    return new Entry(negated, schema, parts.get(parts.size() - 1));
  }

  public boolean matches(TableName table) {
    return entries.stream().anyMatch(e -> e.matches(table)) && !excludes(table);
  }

  /** Whether a {@code !} pattern matches. */
  public boolean excludes(TableName table) {
    return entries.stream().anyMatch(e -> e.negated() && e.matches(table));
  }

  /** Whether every possible table is selected. */
  public boolean isAll() {
    return entries.stream().noneMatch(Entry::negated)
        && entries.stream()
            .anyMatch(e -> e.schema().matchesEverything() && e.name().matchesEverything());
  }

  /** The canonical spelling, which {@link #parse} reads back. */
  public List<String> texts() {
    return entries.stream().map(Entry::text).toList();
  }

  public List<Pattern> patterns() {
    return entries.stream()
        .map(e -> new Pattern(e.negated(), e.schema().like(), e.name().like()))
        .toList();
  }

  /** A message for each pattern that matches none of the tables, with the nearest names. */
  public List<String> unmatched(Collection<TableName> existing) {
    List<String> messages = new ArrayList<>();
    for (Entry entry : entries) {
      if (existing.stream().noneMatch(entry::matches)) {
        List<String> near = nearest(entry, existing);
        String advice = near.isEmpty() ? "" : "; did you mean " + String.join(" or ", near) + "?";
        messages.add(entry.text() + " matches no table" + advice);
      }
    }
    return messages;
  }

  private static List<String> nearest(Entry entry, Collection<TableName> existing) {
    if (entry.name().matchesEverything()) {
      Set<String> schemas = existing.stream().map(TableName::schema).collect(Collectors.toSet());
      return Nearest.names(entry.schema().toString(), schemas).stream()
          .map(schema -> NamePart.of(schema) + ".*")
          .toList();
    }
    List<String> names = existing.stream().map(TableName::name).toList();
    List<String> near = Nearest.names(entry.name().toString(), names);
    return existing.stream()
        .filter(table -> near.contains(table.name()) || entry.name().matches(table.name()))
        .sorted(
            Comparator.comparingInt((TableName table) -> near.indexOf(table.name()))
                .thenComparing(table -> table))
        .limit(3)
        .map(TableName::toString)
        .toList();
  }

  @Override
  public boolean equals(Object other) {
    return other instanceof TablePatterns that && entries.equals(that.entries);
  }

  @Override
  public int hashCode() {
    return entries.hashCode();
  }

  @Override
  public String toString() {
    return String.join(",", texts());
  }
}
