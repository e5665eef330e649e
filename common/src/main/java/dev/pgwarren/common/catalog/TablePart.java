package dev.pgwarren.common.catalog;

import static java.util.stream.Collectors.joining;

import com.fasterxml.jackson.annotation.JsonProperty;
import dev.pgwarren.common.table.TableName;
import java.util.List;
import java.util.stream.Stream;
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
  public record Target(long table, String text, List<Integer> columns) {
    /** The definition, made to refer to another table. */
    public String replacedIn(String definition, TableName other) {
      return definition.replace(" REFERENCES " + text + "(", " REFERENCES " + other.sql() + "(");
    }
  }

  /** False if older rows may violate it. */
  public boolean validated() {
    return validated(definition);
  }

  public static boolean validated(String definition) {
    return !definition.endsWith(" NOT VALID");
  }

  /** The words that say when and whether a foreign key is checked, which change in place. */
  public String deferral() {
    if (target == null) {
      return "";
    }
    String tail = definition.substring(definition.lastIndexOf(')') + 1);
    return Stream.of(" DEFERRABLE", " INITIALLY DEFERRED", " NOT ENFORCED")
        .filter(tail::contains)
        .collect(joining());
  }

  public boolean index() {
    return kind == Kind.INDEX || kind == Kind.UNIQUE_INDEX;
  }
}
