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
    int count = names.size();
    return of(count, noun)
        + ": "
        + String.join(", ", names.subList(0, Math.min(count, LISTED)))
        + (count > LISTED ? " and " + (count - LISTED) + " more" : "");
  }

  /** The noun alone, which must be one whose plural adds an s. */
  public static String noun(long count, String noun) {
    return count == 1 ? noun : noun + "s";
  }
}
