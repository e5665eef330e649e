package dev.pgwarren.applier.plan;

import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Verdict;
import java.util.List;

/**
 * Whether {@code pgwarren pause} holds the replica. The primary stores that, and each of its
 * acknowledgements repeats it. An applier takes no batch before it has one, so a pause outlives a
 * restart of either side with nothing stored in the replica.
 *
 * @param history the primary that said so
 * @param id tells one pause from the next; 0 is none
 */
public record Pause(String history, long id) {
  public static final Pause NONE = new Pause("", 0);

  public boolean holds() {
    return id != 0;
  }

  /**
   * What holds after these acknowledgements. Silence changes nothing. Around a promotion two
   * primaries answer, and commands go to the new one, so that one decides.
   */
  public Pause after(Checkpoint checkpoint, List<PublisherAck> acks) {
    Position position = checkpoint.position();
    Pause next = this;
    for (PublisherAck from : acks) {
      if (from.ack().verdict() != Verdict.ACCEPTED) {
        continue;
      }
      Pause said = new Pause(from.history(), from.ack().pause());
      if (position == null || from.history().equals(position.history())) {
        next = !holds() || position == null || history.equals(from.history()) ? said : next;
      } else if (from.ack().ancestor() != null && position.history().equals(from.ack().about())) {
        return said;
      }
    }
    return next;
  }
}
