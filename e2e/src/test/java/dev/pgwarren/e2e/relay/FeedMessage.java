package dev.pgwarren.e2e.relay;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.cfg.JsonNodeFeature;
import com.fasterxml.jackson.databind.json.JsonMapper;
import com.rabbitmq.client.Delivery;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A message as a consumer sees it.
 *
 * @param table with its schema and no quotes; empty for an event that is no row's
 * @param repeat whether one with the same id came before
 */
public record FeedMessage(
    String table,
    String op,
    @Nullable String key,
    @Nullable String txid,
    String body,
    boolean repeat) {
  // Keeps every digit, so that 1.0 and 1.00 differ.
  private static final ObjectMapper EXACT =
      JsonMapper.builder()
          .enable(DeserializationFeature.USE_BIG_DECIMAL_FOR_FLOATS)
          .enable(DeserializationFeature.FAIL_ON_TRAILING_TOKENS)
          .disable(JsonNodeFeature.STRIP_TRAILING_BIGDECIMAL_ZEROES)
          .build();

  static FeedMessage of(Delivery delivery, boolean repeat) {
    Map<String, Object> headers =
        Objects.requireNonNullElse(delivery.getProperties().getHeaders(), Map.of());
    return new FeedMessage(
        headers.containsKey("table") ? headers.get("schema") + "." + headers.get("table") : "",
        Objects.toString(headers.get("op"), ""),
        Objects.toString(headers.get("key"), null),
        Objects.toString(headers.get("txid"), null),
        Inbox.body(delivery),
        repeat);
  }

  static JsonNode parse(String json) {
    try {
      return EXACT.readTree(json);
    } catch (JsonProcessingException e) {
      throw new AssertionError("not JSON: " + json, e);
    }
  }

  JsonNode json() {
    return parse(body);
  }
}
