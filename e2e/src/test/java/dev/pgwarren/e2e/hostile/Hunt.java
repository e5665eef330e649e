package dev.pgwarren.e2e.hostile;

import dev.pgwarren.e2e.harness.Rig;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Tries seeds, on a pipeline that it replaces when the deployment changes or the replica stops. */
final class Hunt {
  private static final Duration SHRINKING = Duration.ofSeconds(Long.getLong("hostile.shrink", 60));

  final Tally tally = new Tally();

  private final Rig rig;
  private @Nullable Pipeline pipeline;
  private @Nullable Deployment deployment;

  Hunt(Rig rig) {
    this.rig = rig;
  }

  /** The seeds must share a deployment. Each finding is printed at once, and again when shrunk. */
  List<Finding> seeds(long first, int count) throws Exception {
    List<Round> rounds = new ArrayList<>();
    for (long seed = first; seed < first + count; seed++) {
      Pipeline current = pipeline(seed);
      try (Writer session = new Writer(current.twin)) {
        rounds.add(Generator.round(session, seed));
      }
      Trial.drop(current.twin, Round.SCHEMA);
    }
    return rounds(rounds);
  }

  List<Finding> rounds(List<Round> rounds) throws Exception {
    List<Finding> shrunk = new ArrayList<>();
    // One thread runs all rounds, and two migrations that take tables off WAL wait for each other.
    if (rounds.size() > 1 && Deployment.of(rounds.get(0).seed()).fromWal()) {
      for (Round round : rounds) {
        shrunk.addAll(rounds(List.of(round)));
      }
      return shrunk;
    }
    List<Finding> findings = run(rounds, tally);
    for (Finding finding : findings) {
      System.out.printf("hostile: seed %d: %s%n", finding.round().seed(), finding.kind());
      Finding small = Shrinker.shrink(finding, SHRINKING, some -> run(some, new Tally()));
      System.out.println(small.report());
      shrunk.add(small);
    }
    // A stop has cut the other rounds short.
    List<Long> failed = findings.stream().map(finding -> finding.round().seed()).toList();
    List<Round> others = rounds.stream().filter(round -> !failed.contains(round.seed())).toList();
    if (stops(findings) && !others.isEmpty()) {
      shrunk.addAll(rounds(others));
    }
    return shrunk;
  }

  private List<Finding> run(List<Round> rounds, Tally counts) throws Exception {
    List<Finding> findings;
    try (Trial trial = new Trial(pipeline(rounds.get(0).seed()), counts)) {
      findings = trial.run(rounds);
    }
    // A round that a feed fails may have left the relay stuck.
    if (stops(findings)
        || findings.stream().anyMatch(each -> each.kind() == Finding.Kind.FEED_DIFFERS)) {
      deployment = null;
    }
    return findings;
  }

  private static boolean stops(List<Finding> findings) {
    return findings.stream().anyMatch(finding -> finding.kind() == Finding.Kind.REPLICA_STOPS);
  }

  private Pipeline pipeline(long seed) throws Exception {
    if (pipeline == null || deployment != Deployment.of(seed)) {
      if (pipeline != null) {
        pipeline.close();
      }
      deployment = Deployment.of(seed);
      pipeline = new Pipeline(rig, deployment);
    }
    return pipeline;
  }
}
