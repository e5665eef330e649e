package dev.pgwarren.publisher.batch;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.ConditionException;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.publisher.plan.Batch;
import dev.pgwarren.publisher.plan.LogDelta;
import java.sql.SQLException;
import java.util.Objects;
import java.util.Optional;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * Stores batches, on the session that holds the publisher's lock.
 *
 * <p>A batch is flushed before anyone hears of it, so a crash of the primary cannot take back what
 * a replica has seen. Its number is the primary key, so of two publishers that each believe that
 * they lead, only one can store it.
 */
final class BatchWriter {
  private static final String INSERT =
      """
      INSERT INTO pgwarren.batch
      SELECT ?, ?, ?::pg_snapshot, now(),
        greatest(coalesce(nullif(?, '')::timestamptz, now()), to_timestamp(? / 1000.0)),
        ?, ?, ?, ?, ?
      FROM pgwarren.installation WHERE NOT sealed
      RETURNING\s"""
          + BatchStore.COLUMNS;

  private final Session session;
  private final BatchStore store;
  // Starts each token of this leader, so that a position can be checked after its batch is gone.
  private final String epoch = randomHex();

  BatchWriter(BatchStore store) throws SQLException {
    this.store = store;
    session = store.session();
    session.execute(
        "SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'");
    session.update(
        """
        INSERT INTO pgwarren.era SELECT coalesce(max(number) + 1, 0), ? FROM pgwarren.batch
        ON CONFLICT (first_batch) DO UPDATE SET token = excluded.token
        """,
        epoch);
  }

  /** Empty once the primary is sealed. */
  Optional<Batch> insert(@Nullable Batch previous, LogDelta delta, boolean defines)
      throws SQLException {
    long number = previous == null ? 0 : previous.number() + 1;
    Batch.Size size = delta.size();
    try {
      return session.first(
          INSERT,
          store::read,
          number,
          epoch + randomHex(),
          delta.snapshot(),
          // A null has another type, for which the driver would prepare the statement again.
          Objects.requireNonNullElse(delta.oldest(), ""),
          previous == null ? 0 : previous.time(),
          size.changes(),
          size.notes(),
          size.bytes(),
          size.largest(),
          previous == null || defines ? number : previous.catalogVersion());
    } catch (SQLException e) {
      if (SqlState.UNIQUE_VIOLATION.is(e)) {
        throw new ConditionException(Condition.TAKEN_OVER, "another publisher has taken the lead");
      }
      throw e;
    }
  }

  private static String randomHex() {
    return UUID.randomUUID().toString().substring(24);
  }
}
