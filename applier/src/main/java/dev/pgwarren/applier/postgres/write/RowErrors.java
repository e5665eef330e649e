package dev.pgwarren.applier.postgres.write;

import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.ConditionException;
import dev.pgwarren.common.failure.SqlState;
import java.sql.SQLException;
import java.util.Set;

/** Tells the errors that a row causes from all others. */
public final class RowErrors {
  private static final Set<SqlState> CLASSES =
      Set.of(
          SqlState.DATA_EXCEPTION,
          SqlState.INTEGRITY_CONSTRAINT_VIOLATION,
          SqlState.TRIGGERED_DATA_CHANGE_VIOLATION,
          SqlState.SQL_ROUTINE_EXCEPTION,
          SqlState.EXTERNAL_ROUTINE_EXCEPTION,
          SqlState.EXTERNAL_ROUTINE_INVOCATION,
          SqlState.CHECK_OPTION_VIOLATION,
          SqlState.PROGRAM_LIMIT_EXCEEDED,
          SqlState.PLPGSQL_ERROR);

  // No such schema, relation, function or other object.
  private static final Set<SqlState> UNKNOWN =
      Set.of(
          SqlState.INVALID_SCHEMA_NAME,
          SqlState.UNDEFINED_TABLE,
          SqlState.UNDEFINED_FUNCTION,
          SqlState.UNDEFINED_OBJECT);

  private RowErrors() {}

  static boolean unknownName(SQLException error) {
    return SqlState.any(error, UNKNOWN);
  }

  public static boolean blamesRow(SQLException error) {
    return ConditionException.is(error, Condition.CONFLICT) || SqlState.any(error, CLASSES);
  }
}
