package dev.pgwarren.common.text;

import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Optional;

/** Finds the names that someone may have meant. */
public final class Nearest {
  private static final int MOST = 3;

  private record Match(String name, int distance) {}

  private Nearest() {}

  /** Up to three candidates that are close to the text, the closest first. */
  public static List<String> names(String text, Collection<String> candidates) {
    String typed = plain(text);
    int limit = Math.min(4, Math.max(1, (typed.length() + 1) / 3));
    return candidates.stream()
        .distinct()
        .map(name -> new Match(name, distance(typed, plain(name))))
        .filter(match -> match.distance() <= limit)
        .sorted(Comparator.comparingInt(Match::distance).thenComparing(Match::name))
        .limit(MOST)
        .map(Match::name)
        .toList();
  }

  /** "did you mean x?", if any candidate is close. */
  public static Optional<String> didYouMean(String text, Collection<String> candidates) {
    List<String> names = names(text, candidates);
    return names.isEmpty()
        ? Optional.empty()
        : Optional.of("did you mean " + String.join(" or ", names) + "?");
  }

  /** "did you mean x?", or else every choice. */
  public static String hint(String text, Collection<String> choices) {
    return didYouMean(text, choices)
        .orElseGet(
            () -> "the choices are " + String.join(", ", choices.stream().sorted().toList()));
  }

  private static String plain(String text) {
    return text.toLowerCase(Locale.ROOT).replace("\"", "").replace('_', '-');
  }

  // Edits from one text to the other, where swapping two neighbours counts as one.
  private static int distance(String a, String b) {
    if (Math.abs(a.length() - b.length()) > 4) {
      return Integer.MAX_VALUE;
    }
    int[][] cost = new int[a.length() + 1][b.length() + 1];
    for (int i = 0; i <= a.length(); i++) {
      for (int j = 0; j <= b.length(); j++) {
        if (i == 0 || j == 0) {
          cost[i][j] = i + j;
          continue;
        }
        int best = cost[i - 1][j - 1] + (a.charAt(i - 1) == b.charAt(j - 1) ? 0 : 1);
        if (i > 1
            && j > 1
            && a.charAt(i - 1) == b.charAt(j - 2)
            && a.charAt(i - 2) == b.charAt(j - 1)) {
          best = Math.min(best, cost[i - 2][j - 2] + 1);
        }
        cost[i][j] = Math.min(best, Math.min(cost[i - 1][j], cost[i][j - 1]) + 1);
      }
    }
    return cost[a.length()][b.length()];
  }
}
