package dev.pgwarren.applier.plan;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Verdict;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What the publishers' latest acknowledgements mean for a replica. */
public sealed interface UpstreamStatus {
  /** How long a replica's own primary must be silent before another one counts against it. */
  Duration SILENCE = Duration.ofSeconds(4);

  /** No publisher has answered. */
  record Silent() implements UpstreamStatus {}

  record Following(PublisherAck source) implements UpstreamStatus {}

  /** The replica has no position, or one that the log no longer reaches back to. */
  record OutOfReach(PublisherAck source) implements UpstreamStatus {}

  /** Another replica was promoted at exactly this one's position. */
  record Succeeded(PublisherAck source) implements UpstreamStatus {}

  /** Another replica was promoted at another position, and this one can get no nearer. */
  record Stranded(PublisherAck source, Position ancestor) implements UpstreamStatus {}

  /** Going on would be wrong. */
  record Refused(Failure cause) implements UpstreamStatus {}

  /** The publisher whose orders count, if there is one. */
  default @Nullable PublisherAck source() {
    return null;
  }

  static UpstreamStatus of(
      String name, Checkpoint checkpoint, List<PublisherAck> acks, Duration ownSilence) {
    Position position = checkpoint.position();
    PublisherAck own = null;
    PublisherAck successor = null;
    boolean stranger = false;
    boolean retired = false;
    for (PublisherAck from : acks) {
      Message.Ack ack = from.ack();
      boolean ours = position == null || from.history().equals(position.history());
      // An answer to a report from before the last baseline says nothing of the present position.
      boolean current = position == null || position.history().equals(ack.about());
      if (ack.verdict() == Verdict.NAME_TAKEN) {
        return new Refused(nameTaken(name));
      } else if (ack.verdict() == Verdict.DIVERGED && ours && position != null) {
        return new Refused(diverged(position, ack.newest()));
      } else if (ack.verdict() == Verdict.ACCEPTED && ours) {
        own = from;
      } else if (ack.verdict() == Verdict.ACCEPTED && current && ack.ancestor() != null) {
        successor = from;
      } else if (ack.verdict() == Verdict.OTHER_PRIMARY && current) {
        stranger |= !from.history().equals(checkpoint.formerHistory());
      } else if (ack.verdict() == Verdict.RETIRED && ours && current) {
        retired = true;
      }
    }
    if (position == null) {
      return own == null ? new Silent() : new OutOfReach(own);
    }
    boolean silent = own == null && ownSilence.compareTo(SILENCE) > 0;
    if (successor != null) {
      Position ancestor = requireNonNull(successor.ack().ancestor());
      if (ancestor.equals(position)) {
        return new Succeeded(successor);
      } else if (silent || retired || position.batch() >= ancestor.batch()) {
        return new Stranded(successor, ancestor);
      }
    }
    if (own != null) {
      return own.ack().floor() > position.batch() ? new OutOfReach(own) : new Following(own);
    }
    return stranger && silent ? new Refused(otherPrimary()) : new Silent();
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
                + startAgain());
  }

  private static Failure otherPrimary() {
    return Failure.of(
            Condition.OTHER_PRIMARY,
            "this stream comes from another primary than the one this replica follows")
        .detail(
            "its publisher was pointed at another database, or capture was installed afresh; the replica is left as it is")
        .hint("check --broker, --stream and the publisher's --primary\n" + startAgain());
  }

  private static String startAgain() {
    return "to replace its rows with this primary's: pgwarren uninstall --replica URL, then apply --replace";
  }
}
