package dev.pgwarren.publisher.plan;

import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Report;
import dev.pgwarren.common.wire.Verdict;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Decides what a publisher makes of a replica's report, and what it records of it.
 *
 * <pre>
 *   the replica's position is           verdict
 *   none yet                            ACCEPTED, unless a promotion has passed this primary by
 *   in this history                     ACCEPTED; DIVERGED if this primary never had that batch
 *   in the history before a promotion   ACCEPTED; RETIRED for the promoted replica's own applier
 *   in a history that followed ours     RETIRED, and this primary is superseded
 *   in any other                        OTHER_PRIMARY; RETIRED if this primary is sealed
 *
 *   no record --accepted--&gt; registered --gave up before its first batch, or forget--&gt; no record
 * </pre>
 *
 * <p>A superseded primary accepts nobody, and a name that another database holds is NAME_TAKEN.
 *
 * <p><b>What survives a crash</b> is each {@link Registration}, or an earlier one, which only keeps
 * the log a little longer.
 *
 * <p><b>A race.</b> A new replica reports no position, is accepted at batch 40, and asks for a
 * baseline at 41. Its record keeps the log from 40, and it reports the baseline's batch as needed
 * before it makes any table, so the log after 41 is there when it has.
 */
public final class Admission {
  /**
   * What the primary knows when a report arrives.
   *
   * @param registered its record of the replica of that name
   * @param inHistory whether it has had the reported position, if that claims to be its own
   */
  public record Facts(
      Installation installation,
      long newest,
      @Nullable Registration registered,
      boolean inHistory) {}

  /**
   * @param supersedes whether this report shows that a replica was promoted in this primary's place
   * @param entry what to record now, if anything
   * @param pause the pause that holds the replica, or 0
   * @param served whether it gets orders and transfers
   * @param answered false for a paused replica whose applier is too old to know, which stands still
   *     if it gets no answer
   */
  public record Decision(
      Verdict verdict,
      boolean supersedes,
      @Nullable Entry entry,
      long pause,
      boolean served,
      boolean answered) {}

  /**
   * A replica's new record.
   *
   * @param gaveUp it has ended before it began, as in the wrong database, and so holds neither log
   *     nor name unless it is paused
   */
  public record Entry(@Nullable Long batch, @Nullable Long needs, String state, boolean gaveUp) {}

  private record Written(Message.Status status, long at) {}

  private final Map<String, Written> written = new HashMap<>();
  private boolean passedBy;

  /**
   * @param awaited a batch that a command is waiting for replicas to reach
   * @param now in milliseconds
   */
  public Decision decide(String name, Message.Status status, Facts facts, long awaited, long now) {
    Installation installation = facts.installation();
    Registration registered = facts.registered();
    boolean known = registered != null && status.identity().equals(registered.identity());
    boolean movedOn = installation.history().equals(status.formerHistory());
    passedBy |= movedOn;
    Verdict verdict = movedOn ? Verdict.RETIRED : judge(status, facts);
    if (verdict == Verdict.ACCEPTED && !known && holdsName(registered)) {
      verdict = Verdict.NAME_TAKEN;
    }
    if (verdict != Verdict.ACCEPTED) {
      // Only a replica that this primary knows can make it give up its stream.
      return new Decision(verdict, movedOn && known && !installation.ended(), null, 0, false, true);
    }
    Entry entry = null;
    Written last = written.get(name);
    if (last == null || worthWriting(last, status, facts.newest(), awaited, now)) {
      written.put(name, new Written(status, now));
      entry = entry(status, facts);
    }
    Report report = status.report();
    boolean served = report.state() != Report.State.OFFLINE;
    // A replica that arrives paused, as from an earlier primary, stays so.
    long arriving = entry == null ? 0 : Objects.requireNonNullElse(report.pause(), 0L);
    long pause = !served ? 0 : registered == null ? arriving : registered.pause();
    return new Decision(verdict, false, entry, pause, served, pause == 0 || report.pause() != null);
  }

  private Verdict judge(Message.Status status, Facts facts) {
    Installation installation = facts.installation();
    Position position = status.position();
    Position ancestor = installation.ancestor();
    if (installation.superseded() != null) {
      return Verdict.RETIRED;
    } else if (position == null) {
      return installation.sealed() || passedBy ? Verdict.RETIRED : Verdict.ACCEPTED;
    } else if (ancestor != null && position.history().equals(ancestor.history())) {
      return status.identity().equals(installation.promotedReplica())
          ? Verdict.RETIRED
          : Verdict.ACCEPTED;
    } else if (!position.history().equals(installation.history())) {
      return installation.sealed() ? Verdict.RETIRED : Verdict.OTHER_PRIMARY;
    }
    return facts.inHistory() ? Verdict.ACCEPTED : Verdict.DIVERGED;
  }

  private static boolean holdsName(@Nullable Registration other) {
    return other != null
        && other.identity() != null
        && (other.batch() != null || other.needs() != null);
  }

  private static Entry entry(Message.Status status, Facts facts) {
    Position position = status.position();
    boolean ours = position != null && position.history().equals(facts.installation().history());
    // One that has no position starts at its baseline, which is the newest batch until it has one.
    // One from before a promotion starts at 0.
    long baseline = status.needs() > 0 ? status.needs() : facts.newest();
    long needs = ours ? status.needs() : position == null ? baseline : 0;
    Report report = status.report();
    boolean paused = report.paused() && report.state() != Report.State.OFFLINE;
    // One that the log has let go starts again from the newest batch, but not while it is paused.
    boolean expired = needs < facts.installation().retainedAfter();
    return new Entry(
        ours ? Long.valueOf(batch(status)) : null,
        expired && paused ? null : Long.valueOf(expired ? facts.newest() : needs),
        paused ? "paused" : report.state().text(),
        position == null
            && (report.state() == Report.State.OFFLINE
                || (report.state() == Report.State.STOPPED
                    && !Condition.SCHEMA_CHANGE_NEEDED.text().equals(report.condition()))));
  }

  // Under load, once a second; when idle, only as a sign of life.
  private static boolean worthWriting(
      Written last, Message.Status status, long newest, long awaited, long now) {
    long age = now - last.at();
    long goal = Math.min(awaited, newest);
    Message.Status before = last.status();
    if (before.equals(status)) {
      return age > 5000;
    }
    return age > 900
        || !before.identity().equals(status.identity())
        || before.report().state() != status.report().state()
        || !Objects.equals(before.report().pause(), status.report().pause())
        || !Objects.equals(before.report().verification(), status.report().verification())
        || (batch(before) < goal && batch(status) >= goal)
        || (batch(status) == newest && age > 150);
  }

  private static long batch(Message.Status status) {
    Position position = status.position();
    return position == null ? -1 : position.batch();
  }
}
