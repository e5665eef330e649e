package dev.pgwarren.common.failure;

import java.util.Arrays;
import java.util.Locale;
import java.util.Optional;

/**
 * Every way to fail, under the name that logs, metrics, messages and docs/failures.md use. Scripts
 * match these names, so none is ever changed.
 */
public enum Condition {
  UNREACHABLE(Handling.RETRY),
  READ_ONLY(Handling.RETRY),
  TAKEN_OVER(Handling.RETRY),
  MALFORMED(Handling.RETRY),
  FOREIGN(Handling.RETRY),
  NEWER_FORMAT(Handling.RETRY),

  ROW_REJECTED(Handling.STOP_REPLICA),
  CONFLICT(Handling.STOP_REPLICA),
  ROW_TOO_LARGE(Handling.STOP_REPLICA),
  SCRATCH_FAILED(Handling.STOP_REPLICA),
  SCHEMA_CHANGE_NEEDED(Handling.STOP_REPLICA),
  SCHEMA_CHANGE_FAILED(Handling.STOP_REPLICA),
  TABLE_MISSING(Handling.STOP_REPLICA),
  COLUMN_MISSING(Handling.STOP_REPLICA),
  TABLE_HAS_ROWS(Handling.STOP_REPLICA),
  TABLE_DIFFERS(Handling.STOP_REPLICA),
  TABLE_TAKEN(Handling.STOP_REPLICA),
  NO_PRIVILEGE(Handling.STOP_REPLICA),
  APPLY_FAILED(Handling.STOP_REPLICA),
  DATABASE_ERROR(Handling.STOP_REPLICA),
  COPY_FAILED(Handling.STOP_REPLICA),
  LOG_DAMAGED(Handling.STOP_REPLICA),
  STRANDED(Handling.STOP_REPLICA),
  CIRCULAR_STREAMS(Handling.STOP_REPLICA),
  STREAM_STOPPED(Handling.STOP_REPLICA),

  // Any process.
  USAGE(Handling.EXIT),
  LOGIN_REFUSED(Handling.EXIT),
  TLS(Handling.EXIT),
  TRANSACTION_POOLING(Handling.EXIT),
  OLD_SERVER(Handling.EXIT),
  NEWER_SCHEMA(Handling.EXIT),
  DAMAGED_STATE(Handling.EXIT),
  BROKER_ERROR(Handling.EXIT),
  HTTP_ADDRESS(Handling.EXIT),

  // The applier.
  DIVERGED(Handling.EXIT),
  OTHER_PRIMARY(Handling.EXIT),
  NAME_TAKEN(Handling.EXIT),

  // The publisher.
  RESTORED_PRIMARY(Handling.EXIT),
  WAL_UNAVAILABLE(Handling.EXIT),

  // The relay.
  NO_TABLE(Handling.EXIT),
  ROUTE_IN_USE(Handling.EXIT),
  ROUTE_REPLACED(Handling.EXIT),
  CONSOLE_CLOSED(Handling.EXIT),

  // Commands that run once.
  NOT_A_PRIMARY(Handling.EXIT),
  NO_REPLICA(Handling.EXIT),
  IN_USE(Handling.EXIT),
  LAGGING(Handling.EXIT),
  STOPPED(Handling.EXIT),
  PAUSED(Handling.EXIT),
  OLD_PEER(Handling.EXIT),
  TIMEOUT(Handling.EXIT),
  ORDER_FAILED(Handling.EXIT),
  DECLINED(Handling.EXIT),
  PARTIAL_REPLICA(Handling.EXIT),
  PROMOTED(Handling.EXIT),
  MOVED(Handling.EXIT),
  HOOK_FAILED(Handling.EXIT),
  NOT_READY(Handling.EXIT),
  FAILED(Handling.EXIT),
  INTERNAL(Handling.EXIT);

  /** What a running process does about a condition. A command that runs once exits on any. */
  public enum Handling {
    /** It passes by itself, so the work is done again. */
    RETRY,
    /** An applier stays up and resumes once the cause is gone. Any other process exits. */
    STOP_REPLICA,
    /** Waiting cannot fix it. */
    EXIT
  }

  private final Handling handling;

  Condition(Handling handling) {
    this.handling = handling;
  }

  /** Empty for a name that only a newer release knows. */
  public static Optional<Condition> named(String text) {
    return Arrays.stream(values()).filter(known -> known.text().equals(text)).findFirst();
  }

  public Handling handling() {
    return handling;
  }

  /** The name as users see it, in snake_case. */
  public String text() {
    return name().toLowerCase(Locale.ROOT);
  }

  @Override
  public String toString() {
    return text();
  }
}
