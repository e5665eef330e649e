package dev.pgwarren.cli.carry;

import java.util.Collection;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Something that the application has on one database, and would not have on the other.
 *
 * @param name stable, so that a user can choose to go without it: a kind, and then a colon and an
 *     identity if there can be several, as in {@code view:api.totals} and {@code large-objects}
 * @param fix the SQL that settles it, when a superuser runs it in the database that has the lack
 */
public record Lack(String name, String problem, @Nullable String fix) {
  /** Whether one of these is its name, or its kind. */
  public boolean among(Collection<String> names) {
    return names.contains(name) || names.contains(name.split(":", 2)[0]);
  }

  /** Those of a user's names that stand for none of these, and so may be misspelt. */
  public static List<String> unmatched(Collection<String> names, Collection<Lack> lacks) {
    return names.stream()
        .filter(name -> lacks.stream().noneMatch(lack -> lack.among(List.of(name))))
        .toList();
  }

  public String text() {
    return name + ": " + problem + (fix == null ? "" : "\n  fix: " + fix);
  }
}
