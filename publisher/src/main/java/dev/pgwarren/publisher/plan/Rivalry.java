package dev.pgwarren.publisher.plan;

import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;

/** What another primary of the stream means for this one. */
public enum Rivalry {
  /** They are not related, or a planned promotion has closed the earlier one. */
  NONE,
  /** It was promoted in this one's place, and this one still takes writes. */
  SUPERSEDED,
  /** This one was promoted in its place, and it still takes writes. */
  SUPERSEDES;

  public static Rivalry between(Installation ours, String history, Message.Primary other) {
    Position ancestor = ours.ancestor();
    if (!ours.sealed() && ours.history().equals(other.ancestor())) {
      return SUPERSEDED;
    }
    return ancestor != null && ancestor.history().equals(history) && !other.sealed()
        ? SUPERSEDES
        : NONE;
  }

  /** What a publisher tells the others of its primary. */
  public static Message.Primary announcement(Installation ours, String database, boolean answer) {
    Position ancestor = ours.ancestor();
    return new Message.Primary(
        database, ancestor == null ? null : ancestor.history(), ours.sealed(), answer);
  }

  /** Each announces itself when it starts, and that of a promoted primary goes on doing so. */
  public static boolean keepsAnnouncing(Installation ours) {
    return ours.ancestor() != null;
  }
}
