package dev.pgwarren.publisher.stream;

import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.publisher.send.Transfer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * All that a confined applier is ever told of why it gets nothing. A server's error can quote a
 * hidden row or a rule, so the cause goes to the publisher's operator alone.
 */
enum Reason {
  ENDED(
      "the primary no longer has this stream: its row has gone, or it was removed or refused",
      Condition.STREAM_STOPPED),
  WRONG_RULE(
      "the publisher has stopped this stream, as its rules do not fit the primary",
      Condition.STREAM_STOPPED),
  RULE_FAILED(
      "the publisher has stopped this stream, as it cannot apply a rule to a table",
      Condition.STREAM_STOPPED),
  FAILED("the publisher cannot serve that request", Condition.COPY_FAILED),
  LOG_DAMAGED(
      "the primary's log has lost records; the replica needs a resync", Condition.LOG_DAMAGED),
  NOT_SHOWN("the stream has no such table or column", null),
  SCHEMA_CHANGED("the primary's schema has changed", null),
  NOT_IN_LOG("the log has nothing after that position", null),
  BROKE_OFF("the publisher broke off, and can be asked again", null);

  private final String text;
  private final @Nullable Condition condition;

  Reason(String text, @Nullable Condition condition) {
    this.text = text;
    this.condition = condition;
  }

  Transfer.Refusal refusal() {
    return new Transfer.Refusal(text, condition);
  }

  /** The message to send in place of one that anybody may have worded. */
  static Message.Declined confine(Message.Declined declined) {
    Reason reason =
        Stream.of(values())
            .filter(known -> known.text.equals(declined.reason()))
            .findAny()
            .orElse(declined.condition() == null ? BROKE_OFF : FAILED);
    return reason.condition == null
        ? new Message.Declined(declined.transfer(), reason.text, null, null)
        : new Message.Declined(
            declined.transfer(),
            reason.text,
            reason.condition.text(),
            "the primary's operator finds the cause in pgwarren status, or the publisher's log");
  }
}
