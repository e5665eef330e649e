package dev.pgwarren.common.json;

import com.fasterxml.jackson.annotation.JsonAutoDetect;
import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.PropertyAccessor;
import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.json.JsonMapper;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import java.io.IOException;
import java.lang.reflect.Method;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Reads and writes records as JSON. Unknown members are ignored, so that a format can grow. */
public final class Json {
  private static final ObjectMapper MAPPER =
      JsonMapper.builder(
              JsonFactory.builder()
                  .streamReadConstraints(
                      StreamReadConstraints.builder().maxStringLength(Integer.MAX_VALUE).build())
                  .build())
          .disable(DeserializationFeature.FAIL_ON_UNKNOWN_PROPERTIES)
          .visibility(PropertyAccessor.IS_GETTER, JsonAutoDetect.Visibility.NONE)
          .defaultPropertyInclusion(
              JsonInclude.Value.construct(JsonInclude.Include.NON_NULL, JsonInclude.Include.ALWAYS))
          .build();

  private Json() {}

  public static String write(Object value) {
    try {
      return MAPPER.writeValueAsString(value);
    } catch (JsonProcessingException e) {
      throw new IllegalStateException(e);
    }
  }

  /** Reads text that pgwarren itself stored. */
  public static <T> T read(String text, Class<T> type) {
    try {
      return MAPPER.readValue(text, type);
    } catch (JsonProcessingException e) {
      throw Failure.of(
              Condition.DAMAGED_STATE, "the pgwarren schema holds JSON that cannot be read")
          .detail(e.getOriginalMessage());
    }
  }

  public static JsonParser parser(byte[] bytes, int offset, int length) throws IOException {
    return MAPPER.createParser(bytes, offset, length);
  }

  /** Reads a value from outside, in which only members marked nullable may be absent. */
  public static <T> T readComplete(JsonParser parser, Class<T> type) throws IOException {
    T value = MAPPER.readValue(parser, type);
    requireComplete(value, type.getSimpleName());
    return value;
  }

  private record Member(String name, Method accessor, boolean nullable) {}

  private static final ClassValue<List<Member>> MEMBERS =
      new ClassValue<>() {
        @Override
        protected List<Member> computeValue(Class<?> type) {
          return Arrays.stream(type.getRecordComponents())
              .filter(member -> !member.getType().isPrimitive())
              .map(
                  member ->
                      new Member(
                          member.getName(),
                          member.getAccessor(),
                          member.getAnnotatedType().isAnnotationPresent(Nullable.class)))
              .toList();
        }
      };

  private static void requireComplete(@Nullable Object value, String name) throws IOException {
    if (value == null) {
      throw new IOException(name + " is missing");
    } else if (value instanceof Map<?, ?> map) {
      requireComplete(map.values(), name);
    } else if (value instanceof Collection<?> items) {
      for (Object item : items) {
        requireComplete(item, name);
      }
    } else if (value instanceof Record) {
      for (Member member : MEMBERS.get(value.getClass())) {
        try {
          Object part = member.accessor().invoke(value);
          if (part != null || !member.nullable()) {
            requireComplete(part, member.name());
          }
        } catch (ReflectiveOperationException e) {
          throw new IllegalStateException(e);
        }
      }
    }
  }
}
