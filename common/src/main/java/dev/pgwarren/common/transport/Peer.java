package dev.pgwarren.common.transport;

import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * One connection of one applier. To a publisher, and in its primary's records, a replica of a
 * further stream is named {@code STREAM/NAME}. Neither part can hold a slash.
 */
public record Peer(String name, String session) {
  /** The same applier as the publisher knows it, if it follows this further stream. */
  public Peer in(String stream) {
    return new Peer(stream + "/" + name, session);
  }

  /** Its further stream; null for the main one. */
  public @Nullable String stream() {
    return streamOf(name);
  }

  /** The same applier as it knows itself. */
  public Peer local() {
    return new Peer(localName(name), session);
  }

  public static @Nullable String streamOf(String name) {
    return name.contains("/") ? name.substring(0, name.indexOf('/')) : null;
  }

  public static String localName(String name) {
    return name.substring(name.indexOf('/') + 1);
  }

  public static String newSession() {
    return UUID.randomUUID().toString().substring(24);
  }
}
