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

  public boolean index() {
    return kind == Kind.INDEX || kind == Kind.UNIQUE_INDEX;
  }
}
