package dev.pgwarren.common.failure;

import java.sql.SQLException;
import java.util.Set;

/** The SQLSTATEs that pgwarren tells apart. A code of two characters stands for its whole class. */
public enum SqlState {
  CONNECTION_EXCEPTION("08"),
  CONNECTION_REJECTED("08004"),
  PROTOCOL_VIOLATION("08P01"),
  FEATURE_NOT_SUPPORTED("0A000"),
  DATA_EXCEPTION("22"),
  CHARACTER_NOT_IN_REPERTOIRE("22021"),
  UNTRANSLATABLE_CHARACTER("22P05"),
  INTEGRITY_CONSTRAINT_VIOLATION("23"),
  UNIQUE_VIOLATION("23505"),
  EXCLUSION_VIOLATION("23P01"),
  READ_ONLY_SQL_TRANSACTION("25006"),
  IDLE_IN_TRANSACTION_TIMEOUT("25P03"),
  TRIGGERED_DATA_CHANGE_VIOLATION("27"),
  INVALID_AUTHORIZATION("28"),
  INVALID_PASSWORD("28P01"),
  DEPENDENT_OBJECTS_STILL_EXIST("2BP01"),
  SQL_ROUTINE_EXCEPTION("2F"),
  EXTERNAL_ROUTINE_EXCEPTION("38"),
  EXTERNAL_ROUTINE_INVOCATION("39"),
  INVALID_CATALOG_NAME("3D000"),
  INVALID_SCHEMA_NAME("3F000"),
  TRANSACTION_ROLLBACK("40"),
  SERIALIZATION_FAILURE("40001"),
  DEADLOCK_DETECTED("40P01"),
  SYNTAX_OR_ACCESS_RULE("42"),
  INSUFFICIENT_PRIVILEGE("42501"),
  UNDEFINED_OBJECT("42704"),
  AMBIGUOUS_FUNCTION("42725"),
  DATATYPE_MISMATCH("42804"),
  UNDEFINED_FUNCTION("42883"),
  UNDEFINED_TABLE("42P01"),
  DUPLICATE_TABLE("42P07"),
  INDETERMINATE_DATATYPE("42P18"),
  MARIADB_NO_SUCH_TABLE("42S02"),
  CHECK_OPTION_VIOLATION("44"),
  INSUFFICIENT_RESOURCES("53"),
  OUT_OF_MEMORY("53200"),
  PROGRAM_LIMIT_EXCEEDED("54"),
  NOT_IN_PREREQUISITE_STATE("55000"),
  OBJECT_IN_USE("55006"),
  LOCK_NOT_AVAILABLE("55P03"),
  OPERATOR_INTERVENTION("57"),
  QUERY_CANCELED("57014"),
  SYSTEM_ERROR("58"),
  UNDEFINED_FILE("58P01"),
  PLPGSQL_ERROR("P0"),
  INTERNAL_ERROR("XX000");

  private final String code;

  SqlState(String code) {
    this.code = code;
  }

  /** An error for which the driver gave no state counts as an internal one. */
  public boolean is(SQLException error) {
    String state = error.getSQLState();
    return state == null || state.length() != 5 ? this == INTERNAL_ERROR : state.startsWith(code);
  }

  public static boolean any(SQLException error, Set<SqlState> states) {
    return states.stream().anyMatch(state -> state.is(error));
  }
}
