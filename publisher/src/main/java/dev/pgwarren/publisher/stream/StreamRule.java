package dev.pgwarren.publisher.stream;

import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What a stream shows of one table.
 *
 * @param keep the only columns to send, besides those that are set; null for all
 * @param set SQL expressions, by the column that each fills
 * @param follow the foreign key whose parent row must be in the stream
 */
public record StreamRule(
    @Nullable String where,
    @Nullable List<String> keep,
    List<String> drop,
    Map<String, String> set,
    @Nullable String follow) {
  static final StreamRule NONE = new StreamRule(null, null, List.of(), Map.of(), null);

  /** Whether it calls a mask that needs the stream's secret. */
  public boolean needsSecret() {
    return Stream.concat(Stream.ofNullable(where), set.values().stream())
        .anyMatch(sql -> Expression.parse(sql).masks());
  }
}
