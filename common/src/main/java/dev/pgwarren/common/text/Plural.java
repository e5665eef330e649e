package dev.pgwarren.common.text;

/** A number with its noun, for messages. */
public final class Plural {
  private Plural() {}

  /** "1 table", "2 tables". */
  public static String of(long count, String noun) {
    return count + " " + noun(count, noun);
  }

  /** The noun alone, which must be one whose plural adds an s. */
  public static String noun(long count, String noun) {
    return count == 1 ? noun : noun + "s";
  }
}
