package dev.pgwarren.relay.deliver;

import org.jspecify.annotations.Nullable;

/**
 * One payload on its way.
 *
 * @param messageId the same on every attempt; null for a notification, which is sent transient
 * @param payload in UTF-8
 */
@SuppressWarnings("ArrayRecordComponent") // Never compared, and too large to copy.
public record Event(@Nullable String messageId, byte[] payload) {}
