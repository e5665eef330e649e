package dev.pgwarren.common.catalog;

import com.fasterxml.jackson.annotation.JsonProperty;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A constraint or an index.
 *
 * @param definition a constraint's whole text, or an index's from USING on
 * @param columns the numbers of the columns that it reads
 */
public record TablePart(
    long id,
    String name,
    Kind kind,
    String definition,
    List<Integer> columns,
    @Nullable Target target) {

  public enum Kind {
    @JsonProperty("primary_key")
    PRIMARY_KEY,
    @JsonProperty("unique")
    UNIQUE,
    @JsonProperty("exclusion")
    EXCLUSION,
    @JsonProperty("check")
    CHECK,
    @JsonProperty("foreign_key")
    FOREIGN_KEY,
    @JsonProperty("unique_index")
    UNIQUE_INDEX,
    @JsonProperty("index")
    INDEX
  }

  /** What a foreign key refers to; {@code text} is how the definition spells that table. */
  public record Target(long table, String text, List<Integer> columns) {}

  /** False if older rows may violate it. */
  public boolean validated() {
    return !definition.endsWith(" NOT VALID");
  }

  /** The words that say when a foreign key is checked, which change in place. Otherwise empty. */
  public String deferral() {
    int at = definition.lastIndexOf(" DEFERRABLE");
    return target == null || at < definition.lastIndexOf(')')
        ? ""
        : definition.substring(at).replace(" NOT VALID", "");
  }

  public boolean index() {
    return kind == Kind.INDEX || kind == Kind.UNIQUE_INDEX;
  }
}
