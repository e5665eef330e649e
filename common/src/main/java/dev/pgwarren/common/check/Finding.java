package dev.pgwarren.common.check;

import com.fasterxml.jackson.annotation.JsonValue;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * One result of a check.
 *
 * @param part what was checked, such as "primary"
 * @param condition a stable snake_case name
 * @param sql what fixes it, when a superuser runs it in the part's database
 * @param hint the setting or the step that fixes it
 */
public record Finding(
    Level level,
    String part,
    String condition,
    String message,
    @Nullable String sql,
    @Nullable String hint) {
  /** Only an error keeps pgwarren from working. */
  public enum Level {
    OK,
    NOTE,
    WARNING,
    ERROR;

    @JsonValue
    public String text() {
      return name().toLowerCase(Locale.ROOT);
    }
  }
}
