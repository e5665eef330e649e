package dev.pgwarren.common.wire;

import com.fasterxml.jackson.annotation.JsonProperty;

/** What a publisher makes of a replica that reports to it. */
public enum Verdict {
  @JsonProperty("accepted")
  ACCEPTED,
  /** The replica follows another primary. */
  @JsonProperty("other_primary")
  OTHER_PRIMARY,
  /** The replica holds batches that this primary never had, or has lost. */
  @JsonProperty("diverged")
  DIVERGED,
  /** Another database is registered under the replica's name. */
  @JsonProperty("name_taken")
  NAME_TAKEN,
  /** A promotion has passed this primary or this replica by; nothing is wrong. */
  @JsonProperty("retired")
  RETIRED
}
