package dev.pgwarren.relay.deliver;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonFactoryBuilder;
import com.fasterxml.jackson.core.JsonLocation;
import com.fasterxml.jackson.core.JsonParseException;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.StreamReadConstraints;
import dev.pgwarren.relay.report.Rejection;
import java.io.IOException;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Cuts parts out of a JSON payload. The parser only checks and locates, and the bytes are copied as
 * they are, so a number keeps every digit and a large string is never decoded.
 */
final class JsonPayload {
  // Beyond what PostgreSQL's own types hold, yet no payload can exhaust the heap.
  private static final int DEEPEST = 50_000;
  private static final int LONGEST_TOKEN = 1 << 20;
  private static final JsonFactory JSON =
      new JsonFactoryBuilder()
          .streamReadConstraints(
              StreamReadConstraints.builder()
                  .maxNumberLength(LONGEST_TOKEN)
                  .maxStringLength(LONGEST_TOKEN)
                  .maxNameLength(LONGEST_TOKEN)
                  .maxNestingDepth(DEEPEST)
                  .build())
          .disable(JsonFactory.Feature.INTERN_FIELD_NAMES)
          .disable(JsonFactory.Feature.FAIL_ON_SYMBOL_HASH_OVERFLOW)
          .build();

  private JsonPayload() {}

  /** The whole payload without white space. */
  static byte[] compact(byte[] payload) throws Rejection {
    return copyValue(payload, locate(payload, null));
  }

  /** A top-level field as JSON, so a string keeps its quotes. */
  static byte[] field(byte[] payload, String name) throws Rejection {
    return copyValue(payload, locate(payload, name));
  }

  /** The text of a field that is a string, a number or a boolean. */
  static String scalar(byte[] payload, String name) throws Rejection {
    try (JsonParser parser = JSON.createParser(field(payload, name))) {
      JsonToken token = parser.nextToken();
      if (!token.isScalarValue() || token == JsonToken.VALUE_NULL) {
        throw new Rejection("invalid_key", "field \"" + name + "\" is null, an array or an object");
      }
      return parser.getText();
    } catch (IOException e) { // It has been checked, so only its length can be at fault.
      throw new Rejection("key_too_long", "field \"" + name + "\" holds over a megabyte");
    }
  }

  /** Checks the whole payload, and returns where the field's value starts, or else its own. */
  private static int locate(byte[] payload, @Nullable String name) throws Rejection {
    long start = -1;
    try (JsonParser parser = JSON.createParser(payload)) {
      JsonToken root = parser.nextToken();
      if (root == null) {
        throw new JsonParseException(parser, "no value");
      }
      if (name == null) {
        start = parser.currentTokenLocation().getByteOffset();
      }
      while (root == JsonToken.START_OBJECT && parser.nextToken() == JsonToken.FIELD_NAME) {
        boolean wanted = parser.currentName().equals(name);
        parser.nextToken();
        if (wanted) { // Of repeated fields the last counts, as in jsonb.
          start = parser.currentTokenLocation().getByteOffset();
        }
        parser.skipChildren();
      }
      parser.skipChildren();
      if (parser.nextToken() != null) {
        throw new JsonParseException(parser, "a second value");
      }
    } catch (IOException e) {
      // The parser's own message quotes the payload, which does not belong in a log.
      JsonLocation at = e instanceof JsonProcessingException json ? json.getLocation() : null;
      String where =
          at == null ? "" : " at line %d, column %d".formatted(at.getLineNr(), at.getColumnNr());
      throw new Rejection("invalid_json", "the payload is not valid JSON" + where);
    }
    if (start < 0) {
      throw new Rejection("missing_field", "the payload has no field \"" + name + "\"");
    }
    return (int) start;
  }

  /** Copies one value of valid JSON, leaving out the white space between its tokens. */
  private static byte[] copyValue(byte[] json, int start) {
    byte[] copy = new byte[json.length - start];
    int length = 0;
    int depth = 0;
    boolean inString = false;
    boolean escaped = false;
    for (int at = start; at < json.length; at++) {
      byte next = json[at];
      if (inString) {
        inString = escaped || next != '"';
        escaped = !escaped && next == '\\';
      } else if (next == '"') {
        inString = true;
      } else if (next == '{' || next == '[') {
        depth++;
      } else if (depth == 0 && (next == ',' || next == '}')) {
        break;
      } else if (next == '}' || next == ']') {
        depth--;
      } else if (next <= ' ') {
        continue;
      }
      copy[length++] = next;
    }
    return Arrays.copyOf(copy, length);
  }
}
