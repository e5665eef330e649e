package dev.pgwarren.e2e.hostile;

import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** Takes ever smaller runs of steps out of a round, for as long as it fails in the same way. */
final class Shrinker {
  private static final int SIDE_BY_SIDE = 4;

  /** Runs rounds side by side. */
  interface Runner {
    List<Finding> run(List<Round> rounds) throws Exception;
  }

  private Shrinker() {}

  static Finding shrink(Finding finding, Duration allowed, Runner runner) throws Exception {
    Instant deadline = Instant.now().plus(allowed);
    Finding best = finding;
    int length = finding.round().steps().size();
    while (length > 1) {
      length = (length + 1) / 2;
      // From the end, since a later step needs the earlier ones.
      int end = best.round().steps().size();
      while (end > 0 && Instant.now().isBefore(deadline)) {
        List<Round> candidates = new ArrayList<>();
        for (int to = end; to > 0 && candidates.size() < SIDE_BY_SIDE; to -= length) {
          candidates.add(best.round().without(Math.max(0, to - length), to));
        }
        Optional<Finding> smaller = first(finding.kind(), candidates, runner);
        best = smaller.orElse(best);
        int tried = smaller.map(found -> indexOf(found, candidates) + 1).orElse(candidates.size());
        end = Math.min(end - tried * length, best.round().steps().size());
      }
    }
    return best;
  }

  private static Optional<Finding> first(Finding.Kind kind, List<Round> candidates, Runner runner)
      throws Exception {
    List<Finding> found = runner.run(candidates).stream().filter(f -> f.kind() == kind).toList();
    if (kind != Finding.Kind.REPLICA_STOPS || found.size() < 2) {
      return found.stream().min((a, b) -> indexOf(a, candidates) - indexOf(b, candidates));
    }
    // One of them stopped the replica for all.
    for (Round candidate : candidates) {
      Optional<Finding> alone = first(kind, List.of(candidate), runner);
      if (alone.isPresent()) {
        return alone;
      }
    }
    return Optional.empty();
  }

  /** A finding holds its round only as far as it ran. */
  private static int indexOf(Finding finding, List<Round> candidates) {
    List<String> steps = finding.round().steps();
    for (int i = 0; ; i++) {
      List<String> whole = candidates.get(i).steps();
      if (whole.size() >= steps.size() && whole.subList(0, steps.size()).equals(steps)) {
        return i;
      }
    }
  }
}
