package dev.pgwarren.applier.postgres.write;

import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.ConditionException;
import dev.pgwarren.common.failure.Faults;
import java.sql.SQLException;
import java.util.Set;

/** Tells the errors that a row causes from all others. */
public final class RowErrors {
  private static final Set<String> CLASSES =
      Set.of("22", "23", "27", "2F", "38", "39", "44", "54", "P0");

  // No such schema, relation, function or other object.
  private static final Set<String> UNKNOWN = Set.of("3F000", "42P01", "42883", "42704");

  private RowErrors() {}

  static boolean unknownName(SQLException error) {
    return UNKNOWN.contains(Faults.state(error));
  }

  public static boolean blamesRow(SQLException error) {
    return ConditionException.is(error, Condition.CONFLICT)
        || CLASSES.contains(Faults.state(error).substring(0, 2));
  }
}
