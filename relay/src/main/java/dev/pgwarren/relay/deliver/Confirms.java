package dev.pgwarren.relay.deliver;

import com.rabbitmq.client.ConfirmListener;
import java.util.BitSet;

/** The broker's answers to one run of messages. They come in any order, singly or in ranges. */
final class Confirms implements ConfirmListener {
  private final long firstTag;
  private final BitSet answered = new BitSet();
  private final BitSet accepted = new BitSet();

  Confirms(long firstTag) {
    this.firstTag = firstTag;
  }

  @Override
  public void handleAck(long tag, boolean multiple) {
    answer(tag, multiple, true);
  }

  @Override
  public void handleNack(long tag, boolean multiple) {
    answer(tag, multiple, false);
  }

  /** How many messages, from the first on and without a gap, the broker has accepted. */
  synchronized int acceptedRun() {
    return accepted.nextClearBit(0);
  }

  private synchronized void answer(long tag, boolean multiple, boolean ok) {
    int last = (int) (tag - firstTag);
    int from = multiple ? 0 : Math.max(last, 0);
    for (int i = answered.nextClearBit(from); i <= last; i = answered.nextClearBit(i)) {
      answered.set(i);
      accepted.set(i, ok);
    }
  }
}
