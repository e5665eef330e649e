package dev.pgwarren.e2e.hostile;

/**
 * What went wrong in a round.
 *
 * @param round as far as it had run
 * @param log the processes' lines about it
 */
record Finding(Kind kind, Round round, String detail, String log) {
  enum Kind {
    /** A statement or a table on the primary is not as it is without pgwarren. */
    PRIMARY_DIFFERS,
    /** The replica's rows differ, or the applier had to overwrite some. */
    REPLICA_DIFFERS,
    /** The feed's consumer does not come to hold the primary's rows, or the relay has ended. */
    FEED_DIFFERS,
    /** The replica stopped, or did not catch up. */
    REPLICA_STOPS,
    /** {@code verify} fails, or finds a difference where there is none. */
    FALSE_ALARM
  }

  String report() {
    return """
        seed %d on %s: %s
        %s
        %s
        To run the whole round: -Dhostile.seed=%1$d. To run this script: add -Dhostile.script=FILE.
        %s"""
        .formatted(round.seed(), Deployment.of(round.seed()), kind, detail, log, round.text());
  }
}
