package dev.pgwarren.e2e.hostile;

/** How much was tried, which shows that the rounds are not idle. */
final class Tally {
  long rounds;

  /** Those in which no table was copied after the first comparison. */
  long roundsWithoutCopy;

  long statements;
  long failedStatements;
  long comparisons;
  long rows;

  void round(boolean copied) {
    rounds++;
    roundsWithoutCopy += copied ? 0 : 1;
  }

  void statement(boolean failed) {
    statements++;
    failedStatements += failed ? 1 : 0;
  }

  void comparison(long count) {
    comparisons++;
    rows += count;
  }

  @Override
  public String toString() {
    return "%d rounds (%d with no copy), %d statements (%d meant to fail), %d comparisons of %d rows"
        .formatted(rounds, roundsWithoutCopy, statements, failedStatements, comparisons, rows);
  }
}
