package dev.pgwarren.cli.carry;

import dev.pgwarren.common.wire.ObjectDifference;
import java.util.Collection;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Something that the application has on one database, and would not have on the other.
 *
 * @param name stable, so that a user can choose to go without it: a kind, and then a colon and an
 *     identity if there can be several, as in {@code view:api.totals} and {@code large-objects}
 * @param fix the SQL that settles it, when a superuser runs it in the database that is to take
 *     over, unless the problem names the other
 */
public record Lack(String name, String problem, @Nullable String fix) {
  private static final Pattern KEY =
      Pattern.compile(
          "(materialized view|table constraint|default privileges|statistics object|text search \\w+"
              + "|operator (?:class|family)|event trigger|foreign table|foreign-data wrapper"
              + "|access method|user mapping|security label|\\S+) (?:of |for )?(.*)",
          Pattern.DOTALL);

  /** That of an object which is missing or different. */
  public static Lack of(ObjectDifference difference) {
    return new Lack(nameOf(difference.object()), difference.text(), difference.fix());
  }

  /**
   * The name for a kind and an identity, such as {@code view api.totals}. It needs no quotes in a
   * shell and has no comma, so a function's overloads share one.
   */
  public static String nameOf(String key) {
    Matcher parts = KEY.matcher(key);
    if (!parts.matches()) {
      return key;
    }
    String identity = parts.group(2).replaceFirst("(?s)(?<=\\S)\\(.*", "");
    return parts.group(1).replace(' ', '-')
        + ":"
        + identity.replaceAll("[\"()]", "").replaceAll("[^\\p{L}\\p{N}_.@]+", "-");
  }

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
    String line = problem + " [" + name + "]";
    // A definition can be pages long, and --json has it.
    return fix == null || fix.contains("\n") ? line : line + "\n  fix: " + fix;
  }
}
