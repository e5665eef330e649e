package dev.pgwarren.applier.apply;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.plan.Checkpoint;
import dev.pgwarren.applier.transport.AckTracker;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Verdict;
import java.time.Duration;
import java.util.List;

/** What the publishers' latest words mean for a replica. */
sealed interface Standing {
  /** How long a replica's own primary must be silent before another's word counts against it. */
  Duration SILENCE = Duration.ofSeconds(4);

  /** No publisher has answered. */
  record Unheard() implements Standing {}

  record Following(AckTracker.Word word) implements Standing {}

  /** It has no position, or one that the log no longer reaches back to. */
  record Afresh(AckTracker.Word word) implements Standing {}

  /** Another replica was promoted at exactly this one's position. */
  record Succeeded(AckTracker.Word word) implements Standing {}

  /** Another replica was promoted at another position, and this one can get no nearer. */
  record Stranded(AckTracker.Word word, Position ancestor) implements Standing {}

  /** Throws {@link Failure} where going on would be wrong. */
  static Standing of(
      String name, Checkpoint place, List<AckTracker.Word> words, Duration ownSilence) {
    Position position = place.position();
    AckTracker.Word own = null;
    AckTracker.Word successor = null;
    boolean stranger = false;
    for (AckTracker.Word word : words) {
      Message.Ack ack = word.ack();
      boolean ours = position == null || word.history().equals(position.history());
      // An answer to a report from before the last baseline says nothing of the present position.
      boolean current = position == null || position.history().equals(ack.about());
      if (ack.verdict() == Verdict.NAME_TAKEN) {
        throw nameTaken(name);
      } else if (ack.verdict() == Verdict.DIVERGED && ours && position != null) {
        throw diverged(position, ack.newest());
      } else if (ack.verdict() == Verdict.ACCEPTED && ours) {
        own = word;
      } else if (ack.verdict() == Verdict.ACCEPTED && current && ack.ancestor() != null) {
        successor = word;
      } else if (ack.verdict() == Verdict.OTHER_PRIMARY && current) {
        stranger |= !word.history().equals(place.formerHistory());
      }
    }
    if (position == null) {
      return own == null ? new Unheard() : new Afresh(own);
    }
    boolean silent = own == null && ownSilence.compareTo(SILENCE) > 0;
    if (successor != null) {
      Position ancestor = requireNonNull(successor.ack().ancestor());
      if (ancestor.equals(position)) {
        return new Succeeded(successor);
      } else if (silent || position.batch() >= ancestor.batch()) {
        return new Stranded(successor, ancestor);
      }
    }
    if (own != null) {
      return own.ack().floor() > position.batch() ? new Afresh(own) : new Following(own);
    } else if (stranger && silent) {
      throw otherPrimary();
    }
    return new Unheard();
  }

  private static Failure nameTaken(String name) {
    return Failure.of(
            Condition.NAME_TAKEN, "another database is already the replica \"" + name + "\"")
        .hint(
            "give this one another --name or, if it replaces that one: pgwarren forget --name "
                + name);
  }

  private static Failure diverged(Position position, long newest) {
    return Failure.of(
            Condition.DIVERGED, "the primary has been restored or rewound to an earlier state")
        .detail(
            "this replica is at batch "
                + position.batch()
                + ", which is not in the primary's history (it is at "
                + newest
                + "); the replica may hold the only copy of some rows, and is left as it is")
        .hint(
            "to keep the replica's data: pgwarren promote --name NAME --replica URL\n"
                + START_AGAIN);
  }

  private static Failure otherPrimary() {
    return Failure.of(
            Condition.OTHER_PRIMARY,
            "this stream comes from another primary than the one this replica follows")
        .detail(
            "its publisher was pointed at another database, or capture was installed afresh; the replica is left as it is")
        .hint("check --broker, --stream and the publisher's --primary\n" + START_AGAIN);
  }

  String START_AGAIN =
      "to replace its rows with this primary's: pgwarren uninstall --replica URL, then apply --replace";
}
