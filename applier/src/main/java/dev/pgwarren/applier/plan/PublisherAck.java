package dev.pgwarren.applier.plan;

import dev.pgwarren.common.wire.Message;

/** The latest acknowledgement from the publisher of the primary with this history. */
public record PublisherAck(String history, Message.Ack ack) {}
