package dev.pgwarren.common.transport;

import java.util.UUID;

/** One connection of one applier. */
public record Peer(String name, String session) {
  public static String newSession() {
    return UUID.randomUUID().toString().substring(24);
  }
}
