package dev.pgwarren.applier.postgres.objects;

import dev.pgwarren.common.wire.ObjectDifference;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Logs what a replica lacks, each thing once. */
final class DifferenceLog {
  private static final Logger LOG = LoggerFactory.getLogger(ObjectFollower.class);
  private static final int MOST = 20;

  private final Set<ObjectDifference> known = new HashSet<>();

  /** Unless it is {@code settled}, what waits for a copy is not among them. */
  void report(Collection<ObjectDifference> lacks, boolean settled) {
    List<ObjectDifference> fresh = lacks.stream().filter(lack -> !known.contains(lack)).toList();
    fresh.stream().limit(MOST).forEach(lack -> LOG.warn("{}: {}", lack.object(), lack.problem()));
    if (fresh.size() > MOST) {
      LOG.warn("and {} more; pgwarren verify --schema names them all", fresh.size() - MOST);
    }
    if (!ObjectDifference.roleSql(fresh).isEmpty()) {
      LOG.warn(
          "the rows go on, and the rest follows once a DBA has run this on the replica:\n{}",
          ObjectDifference.roleSql(lacks));
    }
    if (settled && lacks.isEmpty() && !known.isEmpty()) {
      LOG.info("the replica has all of the primary's objects");
    }
    if (settled) {
      known.clear();
    }
    known.addAll(lacks);
  }
}
