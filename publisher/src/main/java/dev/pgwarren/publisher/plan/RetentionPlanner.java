package dev.pgwarren.publisher.plan;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Decides how much of the log is freed, and for which replicas it is no longer kept.
 *
 * <pre>
 *   kept for --the log is full, and it is the furthest behind and not at work--&gt; let go
 *       ^                                                                         |
 *       +------------ it reports again, and starts from the newest batch ---------+
 * </pre>
 *
 * <p><b>The rule.</b> No batch is freed that a replica which is kept for still needs. One that is
 * working its way through a backlog or a copy is never let go.
 *
 * <p><b>What survives a crash</b> is all of it, as letting go and freeing commit together.
 *
 * <p><b>A race.</b> A replica reports just as it is let go. Its record then names a batch that is
 * gone, the acknowledgement's floor tells it so, and it is compared with the primary.
 */
public final class RetentionPlanner {
  // A promoted primary keeps its first batch this long, for the replicas that it has not met.
  private static final Duration WELCOME = Duration.ofHours(1);
  private static final Duration STUCK = Duration.ofHours(1);
  private static final Set<String> NOT_AT_WORK = Set.of("offline", "stopped", "paused");

  /**
   * The log, and who holds it back.
   *
   * @param bytes its size on disk, which falls only when a whole segment is freed
   * @param backlog the bytes in it that some replica needs
   * @param promotedFor null unless this primary was promoted
   * @param settled whether replicas have had the time to find this publisher; until then every one
   *     looks absent
   */
  public record Facts(
      Installation installation,
      long newest,
      long bytes,
      long backlog,
      List<Registration> replicas,
      @Nullable Duration promotedFor,
      boolean settled) {}

  /** Let these go, and free the log up to the batch {@code passed}. */
  public record Cleaning(List<Registration> letGo, long passed) {}

  private RetentionPlanner() {}

  /** Null if nothing may be freed. */
  public static @Nullable Cleaning next(Facts facts, long maxLogSize) {
    if (facts.installation().superseded() != null) {
      return null;
    }
    boolean full = facts.bytes() > maxLogSize && facts.backlog() > maxLogSize / 2;
    long earliest = earliest(facts.replicas(), facts.newest());
    List<Registration> letGo =
        facts.replicas().stream()
            .filter(replica -> full && earliest < facts.newest())
            .filter(replica -> Objects.equals(replica.needs(), earliest))
            .filter(replica -> !atWork(replica, facts.settled()))
            .toList();
    List<Registration> kept = new ArrayList<>(facts.replicas());
    kept.removeAll(letGo);
    Duration promotedFor = facts.promotedFor();
    boolean welcoming = !full && promotedFor != null && promotedFor.compareTo(WELCOME) < 0;
    return new Cleaning(letGo, welcoming ? 0 : earliest(kept, facts.newest()));
  }

  private static long earliest(List<Registration> replicas, long newest) {
    return replicas.stream()
        .map(replica -> Objects.requireNonNullElse(replica.needs(), newest))
        .reduce(newest, Math::min);
  }

  private static boolean atWork(Registration replica, boolean settled) {
    return !NOT_AT_WORK.contains(replica.state())
        && !(settled && replica.silentFor().compareTo(Registration.ABSENT) > 0)
        && (replica.state().equals("copying") || replica.stillFor().compareTo(STUCK) <= 0);
  }
}
