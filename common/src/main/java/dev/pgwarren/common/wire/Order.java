package dev.pgwarren.common.wire;

import com.fasterxml.jackson.annotation.JsonProperty;
import java.util.List;

/** What a command asks of an applier. It is repeated until the applier says that it is done. */
public record Order(long id, Kind kind, List<String> tables) {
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
