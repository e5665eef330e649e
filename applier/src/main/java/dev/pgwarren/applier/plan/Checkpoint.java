package dev.pgwarren.applier.plan;

import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * A replica's row of {@code pgwarren.position}.
 *
 * @param identity differs between a database and a dump or template copy of it
 * @param position null until the first baseline
 * @param time when the position's batch was cut, in milliseconds since 1970
 * @param partial whether it lacks tables, rows or values that the primary has
 * @param rules the rules that have matched a table, which may have been dropped since
 */
public record Checkpoint(
    @Nullable String name,
    String identity,
    @Nullable Position position,
    long time,
    long catalogVersion,
    @Nullable String formerHistory,
    boolean partial,
    boolean promoted,
    List<String> rules,
    Map<String, Long> conflicts) {

  /** At the end of this part's batch. */
  public Checkpoint movedTo(Message.BatchPart end) {
    return movedTo(end.to(), end.time(), end.catalogVersion());
  }

  public Checkpoint movedTo(Position next, long nextTime, long nextCatalogVersion) {
    String former =
        position == null || position.history().equals(next.history())
            ? formerHistory
            : position.history();
    return new Checkpoint(
        name,
        identity,
        next,
        nextTime,
        nextCatalogVersion,
        former,
        partial,
        promoted,
        rules,
        conflicts);
  }

  public Checkpoint counting(Map<String, Long> moreConflicts) {
    Map<String, Long> total = new TreeMap<>(conflicts);
    moreConflicts.forEach((kind, count) -> total.merge(kind, count, Long::sum));
    return with(identity, partial, rules, total);
  }

  public Checkpoint shaped(boolean nowPartial, List<String> nowRules) {
    return with(identity, nowPartial, nowRules, conflicts);
  }

  public Checkpoint identifiedAs(String other) {
    return with(other, partial, rules, conflicts);
  }

  private Checkpoint with(String id, boolean lacks, List<String> used, Map<String, Long> counts) {
    return new Checkpoint(
        name, id, position, time, catalogVersion, formerHistory, lacks, promoted, used, counts);
  }

  /** Refuses an applier of another name, once the replica has begun. */
  public void requireName(String applier, String stream) {
    if (position != null && name != null && !applier.equals(name)) {
      throw Failure.usage("this database is the replica \"" + name + "\" of the stream " + stream)
          .hint("start it with --name " + name + ", or check --replica");
    }
  }
}
