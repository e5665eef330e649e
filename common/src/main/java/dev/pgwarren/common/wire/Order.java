package dev.pgwarren.common.wire;

import com.fasterxml.jackson.annotation.JsonProperty;
import java.util.List;

/** What a command asks of an applier. It is repeated until the applier says that it is done. */
public record Order(long id, Kind kind, List<String> tables) {
  /**
   * The tables of an order to compare the schema. Release 0.1.0 refuses a kind that it does not
   * know, and finds nothing to do for these.
   */
  public static final List<String> SCHEMA = List.of("pgwarren.schema");

  public boolean ofSchema() {
    return tables.equals(SCHEMA);
  }

  public enum Kind {
    @JsonProperty("resync")
    RESYNC,
    @JsonProperty("skip")
    SKIP,
    @JsonProperty("verify")
    VERIFY,
    @JsonProperty("repair")
    REPAIR
  }
}
