package dev.pgwarren.common.text;

import java.util.List;

/** A number with its noun, for messages. */
public final class Plural {
  private static final int LISTED = 20;

  private Plural() {}

  /** "1 table", "2 tables". */
  public static String of(long count, String noun) {
    return count + " " + noun(count, noun);
  }

  /** "2 tables: a, b". A long list is cut short. */
  public static String list(List<String> names, String noun) {
    return of(names.size(), noun) + ": " + some(names, LISTED);
  }

  /** "a, b and 3 more", where the most to name is 2. */
  public static String some(List<String> names, int most) {
    int more = names.size() - most;
    return more <= 0
        ? String.join(", ", names)
        : String.join(", ", names.subList(0, most)) + " and " + more + " more";
  }

  /** The noun alone, which must be one whose plural adds an s. */
  public static String noun(long count, String noun) {
    return count == 1 ? noun : noun + "s";
  }
}
