package dev.pgwarren.relay.route;

import org.jspecify.annotations.Nullable;

/**
 * How a payload becomes a message.
 *
 * @param key the routing key, unless {@code keyFrom} names the field that holds it
 * @param bodyFrom the field whose JSON is the body; null for the whole payload
 * @param compact whether a whole payload is parsed and sent without its white space
 * @param template whether {@code {schema}}, {@code {table}} and {@code {op}} in the key are filled
 *     in
 */
public record Mapping(
    String key,
    @Nullable String keyFrom,
    @Nullable String bodyFrom,
    boolean compact,
    boolean template) {
  /** AMQP's limit on names and routing keys, in bytes. */
  public static final int LONGEST_KEY = 255;

  /** With a key that is taken literally. */
  public Mapping(String key, @Nullable String keyFrom, @Nullable String bodyFrom, boolean compact) {
    this(key, keyFrom, bodyFrom, compact, false);
  }

  /** The payload as it is, under a fixed key. */
  public static Mapping verbatim(String key) {
    return new Mapping(key, null, null, false);
  }
}
