package dev.pgwarren.relay.deliver;

import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * One payload on its way.
 *
 * @param messageId the same on every attempt; null for a notification, which is sent transient
 * @param payload in UTF-8
 * @param origin null unless it is a row's
 */
@SuppressWarnings("ArrayRecordComponent") // Never compared, and too large to copy.
public record Event(
    @Nullable String messageId, byte[] payload, @Nullable Origin origin, Duration age) {
  public Event(@Nullable String messageId, byte[] payload) {
    this(messageId, payload, null, Duration.ZERO);
  }
}
