package dev.pgwarren.common.failure;

import java.sql.SQLException;

/**
 * A fault that pgwarren itself finds in a database session. It ends the transaction as a server's
 * error would, but carries a condition where that has an SQLSTATE.
 */
public final class ConditionException extends SQLException {
  private static final long serialVersionUID = 1L;

  private final Condition condition;

  public ConditionException(Condition condition, String fact) {
    super(fact);
    this.condition = condition;
  }

  public static boolean is(Throwable error, Condition condition) {
    return error instanceof ConditionException found && found.condition == condition;
  }

  public Condition condition() {
    return condition;
  }
}
