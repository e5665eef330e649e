package dev.pgwarren.publisher.plan;

import dev.pgwarren.common.wire.Message;
import java.util.Set;

/**
 * One connection of an applier, as its publisher sees it. It decides what each message calls for.
 *
 * <pre>
 *   none --a report that is served--&gt; open --one that is not, or 30 s of silence--&gt; none
 *
 *   a transfer:  START --&gt; running --PASS--&gt; running --END, or its last part--&gt; over
 * </pre>
 *
 * <p><b>The rule.</b> A transfer's number is served once. Parts of two answers to one request could
 * be taken for one answer.
 *
 * <p><b>Nothing survives a crash.</b> Each acknowledgement lists the running transfers, so an
 * applier learns that one is lost, and asks again under a new number.
 *
 * <p><b>A race.</b> A request is repeated on its way, and the copy arrives after the transfer is
 * over. Its number is not above the newest, so it is ignored.
 */
public final class ApplierSession {
  private static final long SILENCE_MS = 30_000;
  private static final int MOST_TRANSFERS = 24;

  public enum Action {
    IGNORE,
    /** Let the live stream go on by what the applier has taken. */
    PACE,
    /** Record the outcome of an order. */
    ANSWER_ORDER,
    SEND_ORIGINS,
    /** Begin a replay, a baseline or a snapshot. */
    START,
    /** Give a credit or a request to its transfer. */
    PASS,
    END
  }

  private long newestTransfer;
  private long heardAt;

  /** The applier has reported, or cannot for now. Times are in milliseconds. */
  public void alive(long now) {
    heardAt = now;
  }

  public boolean expired(long now) {
    return now - heardAt >= SILENCE_MS;
  }

  /** For any message but a report, given the numbers of the transfers that are running. */
  public Action next(Message message, Set<Long> running) {
    if (message instanceof Message.Taken) {
      return Action.PACE;
    } else if (message instanceof Message.Done) {
      return Action.ANSWER_ORDER;
    } else if (message instanceof Message.AskOrigins) {
      return Action.SEND_ORIGINS;
    }
    if (!(message instanceof Message.OfTransfer about)) {
      return Action.IGNORE;
    } else if (running.contains(about.transfer())) {
      if (message instanceof Message.Credit || message instanceof Message.Read) {
        return Action.PASS;
      }
      return message instanceof Message.Close ? Action.END : Action.IGNORE;
    }
    boolean opens =
        message instanceof Message.Replay
            || message instanceof Message.Baseline
            || message instanceof Message.Open;
    if (!opens || running.size() >= MOST_TRANSFERS || about.transfer() <= newestTransfer) {
      return Action.IGNORE;
    }
    newestTransfer = about.transfer();
    return Action.START;
  }
}
