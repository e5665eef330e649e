package dev.pgwarren.publisher.stream;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.table.TablePatterns;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One entry of a primary's {@code streams}: a stream or, with a query, one for each of its rows.
 *
 * @param name under {@code forEach}, it holds some of the query's columns in braces
 */
public record StreamSettings(
    String name,
    @Nullable String forEach,
    TablePatterns tables,
    Map<TableName, StreamRule> rules,
    @Nullable String maskSecret) {
  static final Pattern PLACEHOLDER = Pattern.compile("\\{(\\w+)}");
  static final Pattern NAME = Pattern.compile("[A-Za-z0-9_-]{1,63}");

  public StreamSettings {
    boolean varies = PLACEHOLDER.matcher(name).find();
    if (!NAME.matcher(PLACEHOLDER.matcher(name).replaceAll("x")).matches()) {
      throw Failure.usage("this is not a valid name")
          .hint("use up to 63 letters, digits, underscores and hyphens");
    } else if (varies != (forEach != null)) {
      throw Failure.usage(
              varies
                  ? "a name with braces needs for-each"
                  : "with for-each, the name must hold one of the query's columns")
          .hint("as in \"shop-{shop}\": {for-each: SELECT id AS shop FROM public.shops}");
    } else if (maskSecret == null && rules.values().stream().anyMatch(StreamRule::needsSecret)) {
      throw Failure.usage("its masks need a secret")
          .hint("add mask-secret: ${VARIABLE}, or mask-secret-file: PATH");
    }
  }

  /** Whether a stream of that name could come from this entry. */
  public boolean mayBe(String stream) {
    return mayBe(name, stream);
  }

  public static boolean mayBe(String entry, String stream) {
    return stream.matches(
        Stream.of(PLACEHOLDER.split(entry, -1)).map(Pattern::quote).collect(joining(".*")));
  }

  /** What the primary's sessions are given in place of the secret. */
  @Nullable String maskKey() {
    return maskSecret == null ? null : Digest.of(maskSecret);
  }

  @Override
  public String toString() {
    return name;
  }
}
