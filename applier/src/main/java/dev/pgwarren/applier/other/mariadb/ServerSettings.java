package dev.pgwarren.applier.other.mariadb;

import dev.pgwarren.applier.other.flat.FlatTable;
import dev.pgwarren.common.check.Finding;
import dev.pgwarren.common.check.Findings;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;

/** The server's settings that an applier cannot change, and so must work with. */
record ServerSettings(boolean mysql, Map<String, String> variables) {
  // Any value that does not fit is an error, and a 0 in an AUTO_INCREMENT column stays.
  private static final String SESSION =
      "SET SESSION sql_mode = 'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO,NO_ENGINE_SUBSTITUTION', time_zone = '+00:00',"
          + " foreign_key_checks = 0, autocommit = 1, sql_safe_updates = 0, innodb_lock_wait_timeout = 86400,"
          + " net_write_timeout = 3600, sql_quote_show_create = 1, wait_timeout = ";
  // Each is left out where the server lacks it, or the user may not set it. Without strict mode a
  // table is made although its widest row would not fit; such a row is still refused.
  private static final Map<String, String> WHERE_POSSIBLE =
      Map.of(
          "innodb_strict_mode", "OFF",
          "innodb_snapshot_isolation", "OFF",
          "show_gipk_in_create_table_and_information_schema", "ON",
          "max_statement_time", "0",
          "max_execution_time", "0");
  private static final int ACCESS_DENIED = 1227;
  private static final String GROUP_LIMIT = "group_replication_transaction_size_limit";
  private static final String CACHE_LIMIT = "max_binlog_cache_size";
  private static final Set<String> KEY_DEMANDS =
      Set.of(
          "sql_require_primary_key",
          "sql_generate_invisible_primary_key",
          "innodb_force_primary_key");
  private static final String VARIABLES =
      "SHOW VARIABLES WHERE Variable_name IN ('%s', 'log_bin', 'binlog_format', 'wait_timeout', 'innodb_page_size',"
          + " 'max_user_connections', 'group_replication_group_name')";
  private static final long LONGEST_IDLE_SECONDS = 30;
  private static final long NO_LIMIT = 1L << 50;

  /** Gives a new session the same behaviour on every server, as far as it can. */
  static ServerSettings pin(Connection connection) throws SQLException {
    Map<String, String> variables = new HashMap<>();
    ServerSettings settings =
        new ServerSettings(
            !connection.getMetaData().getDatabaseProductVersion().contains("MariaDB"), variables);
    List<String> names =
        Stream.of(WHERE_POSSIBLE.keySet(), KEY_DEMANDS, Set.of(GROUP_LIMIT, CACHE_LIMIT))
            .flatMap(Set::stream)
            .toList();
    try (Statement statement = connection.createStatement()) {
      statement.execute("SET NAMES utf8mb4 COLLATE " + settings.collation());
      try (ResultSet rows =
          statement.executeQuery(VARIABLES.formatted(String.join("', '", names)))) {
        while (rows.next()) {
          variables.put(rows.getString(1), rows.getString(2));
        }
      }
      statement.execute(SESSION + settings.idleLimit().toSeconds());
      for (Map.Entry<String, String> wanted : WHERE_POSSIBLE.entrySet()) {
        if (variables.containsKey(wanted.getKey()) && trySet(statement, wanted)) {
          variables.put(wanted.getKey(), wanted.getValue());
        }
      }
      // A log of statements needs the locks on gaps, which otherwise only get in the way.
      statement.execute(
          "SET SESSION TRANSACTION ISOLATION LEVEL "
              + (settings.logsStatements() ? "REPEATABLE READ" : "READ COMMITTED"));
    }
    return settings;
  }

  private static boolean trySet(Statement statement, Map.Entry<String, String> variable)
      throws SQLException {
    try {
      statement.execute("SET SESSION " + variable.getKey() + " = " + variable.getValue());
      return true;
    } catch (SQLException e) {
      if (e.getErrorCode() != ACCESS_DENIED) {
        throw e;
      }
      return false;
    }
  }

  /** It tells apart what differs only in case, accent or trailing space. */
  String collation() {
    return mysql ? "utf8mb4_0900_bin" : "utf8mb4_nopad_bin";
  }

  boolean logsStatements() {
    return on("log_bin") && "STATEMENT".equals(variables.get("binlog_format"));
  }

  /** Whether a table must have a key, or would be given one that stands in the way of ours. */
  boolean demandsKey() {
    return inGroup() || KEY_DEMANDS.stream().anyMatch(this::on);
  }

  /** Half a minute, or less where the server asks that of all sessions. */
  Duration idleLimit() {
    return Duration.ofSeconds(Math.max(1, Math.min(LONGEST_IDLE_SECONDS, number("wait_timeout"))));
  }

  long largestTransaction() {
    return transactionLimit().map(this::number).orElse(Long.MAX_VALUE);
  }

  // The variable that limits a transaction most.
  private Optional<String> transactionLimit() {
    return Stream.of(GROUP_LIMIT, CACHE_LIMIT)
        .filter(name -> name.equals(GROUP_LIMIT) ? inGroup() : on("log_bin"))
        .filter(name -> number(name) > 0 && number(name) < NO_LIMIT)
        .min(Comparator.comparingLong(this::number));
  }

  void check(List<FlatTable> tables, Findings findings) {
    transactionLimit()
        .ifPresent(
            name ->
                findings.sql(
                    Finding.Level.WARNING,
                    "transaction_limit",
                    "%s is %,d bytes: a larger table is copied in parts that readers see, and a larger transaction stops the replica"
                        .formatted(name, number(name)),
                    "SET %s %s = %s;"
                        .formatted(
                            mysql ? "PERSIST" : "GLOBAL",
                            name,
                            name.equals(GROUP_LIMIT) ? "0" : "18446744073709547520")));
    if (number("max_user_connections") == 1) {
      findings.hint(
          Finding.Level.ERROR,
          "connection_limit",
          "the user may have one connection, and a copy needs a second",
          "raise max_user_connections");
    }
    long room = Limits.pageRoom(number("innodb_page_size"));
    boolean strict = on("innodb_strict_mode");
    for (FlatTable table : tables) {
      if (Limits.rowBytes(table) >= room) {
        findings.hint(
            strict ? Finding.Level.ERROR : Finding.Level.WARNING,
            "table_too_wide",
            "a row of %s can take %,d bytes, and InnoDB has room for %,d: %s"
                .formatted(
                    table.name(),
                    Limits.rowBytes(table),
                    room,
                    strict
                        ? "the server will not create the table"
                        : "a row that fills most of its columns with 20 to 40 bytes or a long number is rejected"),
            "leave columns out with a drop rule"
                + (strict
                    ? ", or grant the user SESSION_VARIABLES_ADMIN, with which only such rows are rejected"
                    : ", or use a server with a larger innodb_page_size"));
      }
    }
  }

  private boolean inGroup() {
    String group = variables.get("group_replication_group_name");
    return group != null && !group.isEmpty();
  }

  private boolean on(String name) {
    return "ON".equals(variables.get(name));
  }

  // Some are too large for a long.
  private long number(String name) {
    return (long) Double.parseDouble(variables.getOrDefault(name, "0"));
  }
}
