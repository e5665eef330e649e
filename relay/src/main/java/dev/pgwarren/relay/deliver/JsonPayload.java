package dev.pgwarren.relay.deliver;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonFactoryBuilder;
import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonLocation;
import com.fasterxml.jackson.core.JsonParseException;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.core.StreamWriteConstraints;
import com.fasterxml.jackson.core.json.JsonWriteFeature;
import dev.pgwarren.relay.report.Rejection;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.Optional;

/** Reads parts of a JSON payload as a stream. Numbers are copied as text and never converted. */
final class JsonPayload {
  // Deeper than PostgreSQL's own parser goes, yet a payload of brackets cannot exhaust the heap.
  private static final int DEEPEST = 50_000;
  private static final JsonFactory JSON =
      new JsonFactoryBuilder()
          .streamReadConstraints(
              StreamReadConstraints.builder()
                  .maxNumberLength(Integer.MAX_VALUE)
                  .maxStringLength(Integer.MAX_VALUE)
                  .maxNameLength(Integer.MAX_VALUE)
                  .maxNestingDepth(DEEPEST)
                  .build())
          .streamWriteConstraints(StreamWriteConstraints.builder().maxNestingDepth(DEEPEST).build())
          .enable(JsonWriteFeature.COMBINE_UNICODE_SURROGATES_IN_UTF8)
          .disable(JsonWriteFeature.WRITE_HEX_UPPER_CASE)
          .disable(JsonFactory.Feature.CANONICALIZE_FIELD_NAMES)
          .build();

  /** Reads the value at which the parser stands, and leaves the parser at its last token. */
  private interface Reader<T> {
    T read(JsonParser parser) throws IOException;
  }

  private JsonPayload() {}

  /** The whole payload without white space. */
  static byte[] compact(byte[] payload) throws Rejection {
    return parse(payload, JsonPayload::copy);
  }

  /** A field as JSON, so a string keeps its quotes. */
  static byte[] field(byte[] payload, String name) throws Rejection {
    return find(payload, name, JsonPayload::copy);
  }

  /** The text of a field that is a string, a number or a boolean. */
  static String scalar(byte[] payload, String name) throws Rejection {
    Reader<Optional<String>> text =
        parser -> {
          JsonToken token = parser.currentToken();
          parser.skipChildren();
          return token.isScalarValue() && token != JsonToken.VALUE_NULL
              ? Optional.of(parser.getText())
              : Optional.empty();
        };
    return find(payload, name, text)
        .orElseThrow(
            () ->
                new Rejection(
                    "invalid_key", "field \"" + name + "\" is null, an array or an object"));
  }

  private static <T> T find(byte[] payload, String name, Reader<T> reader) throws Rejection {
    Reader<Optional<T>> search =
        parser -> {
          Optional<T> found = Optional.empty();
          if (parser.currentToken() != JsonToken.START_OBJECT) {
            parser.skipChildren();
            return found;
          }
          // Of repeated fields the last counts, as in jsonb.
          for (String next = parser.nextFieldName(); next != null; next = parser.nextFieldName()) {
            parser.nextToken();
            if (next.equals(name)) {
              found = Optional.of(reader.read(parser));
            } else {
              parser.skipChildren();
            }
          }
          return found;
        };
    return parse(payload, search)
        .orElseThrow(
            () -> new Rejection("missing_field", "the payload has no field \"" + name + "\""));
  }

  private static <T> T parse(byte[] payload, Reader<T> reader) throws Rejection {
    try (JsonParser parser = JSON.createParser(payload)) {
      if (parser.nextToken() == null) {
        throw new JsonParseException(parser, "no value");
      }
      T result = reader.read(parser);
      if (parser.nextToken() != null) {
        throw new JsonParseException(parser, "a second value");
      }
      return result;
    } catch (IOException e) {
      // The parser's own message quotes the payload, which does not belong in a log.
      JsonLocation at = e instanceof JsonProcessingException json ? json.getLocation() : null;
      String where =
          at == null ? "" : " at line %d, column %d".formatted(at.getLineNr(), at.getColumnNr());
      throw new Rejection("invalid_json", "the payload is not valid JSON" + where);
    }
  }

  private static byte[] copy(JsonParser parser) throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try (JsonGenerator out = JSON.createGenerator(bytes)) {
      int depth = 0;
      do {
        JsonToken token = parser.currentToken();
        if (token.isNumeric()) {
          out.writeNumber(parser.getText());
        } else {
          out.copyCurrentEvent(parser);
        }
        depth += token.isStructStart() ? 1 : token.isStructEnd() ? -1 : 0;
      } while (depth > 0 && parser.nextToken() != null);
    }
    return bytes.toByteArray();
  }
}
