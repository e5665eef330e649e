package dev.pgwarren.applier.mariadb;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.flat.FlatTable;
import dev.pgwarren.applier.flat.TableChange;
import dev.pgwarren.applier.flat.ValueType;
import dev.pgwarren.applier.jdbc.Dialect;
import dev.pgwarren.applier.jdbc.Link;
import dev.pgwarren.applier.replica.TargetException;
import dev.pgwarren.common.connect.OtherDatabase;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TableName;
import java.math.BigDecimal;
import java.nio.charset.StandardCharsets;
import java.sql.BatchUpdateException;
import java.sql.Connection;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Properties;
import java.util.Set;
import java.util.UUID;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** MariaDB 10.5 or later, or MySQL 8.0.23 or later, with InnoDB. */
public final class MariaDb implements Dialect {
  // Any value that does not fit is an error, and a 0 in an AUTO_INCREMENT column stays.
  private static final String SESSION =
      "SET SESSION sql_mode = 'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO,NO_ENGINE_SUBSTITUTION', time_zone = '+00:00',"
          + " foreign_key_checks = 0, autocommit = 1, sql_safe_updates = 0, innodb_lock_wait_timeout = 86400,"
          + " wait_timeout = 2147483, net_write_timeout = 3600";
  private static final Set<Integer> LOGIN_ERRORS = Set.of(1044, 1045, 1049, 1130, 1698);
  // Too many connections, shutdown, a full disk, a lock, a deadlock, read-only, a killed session.
  private static final Set<Integer> PASSING_ERRORS =
      Set.of(1040, 1053, 1021, 1114, 1205, 1213, 1290, 1317, 1927);
  // Values of the wrong form, a column with no default, a failed check, and a trigger's signal.
  private static final Set<Integer> ROW_ERRORS =
      Set.of(1265, 1292, 1364, 1366, 3819, 4025, 1644, 1118);
  private static final List<String> RIGHTS =
      List.of("SELECT", "INSERT", "UPDATE", "DELETE", "CREATE", "DROP", "ALTER", "INDEX");

  static {
    // Its warnings quote rows.
    System.setProperty("mariadb.logging.disable", "true");
  }

  private final OtherDatabase.MariaDb database;
  private volatile boolean mysql;

  public MariaDb(OtherDatabase.MariaDb database) {
    this.database = database;
  }

  @Override
  public OtherDatabase database() {
    return database;
  }

  @Override
  public Optional<Connection> connect(boolean create) throws SQLException {
    Connection connection;
    try {
      connection = login();
    } catch (SQLException e) {
      if (LOGIN_ERRORS.contains(e.getErrorCode())) {
        throw Failure.of(Condition.LOGIN_REFUSED, "cannot log in to " + database)
            .detail(e.getMessage())
            .hint("check the user, the password and the database, which must exist");
      }
      throw e;
    }
    mysql = !connection.getMetaData().getDatabaseProductVersion().contains("MariaDB");
    try (Statement statement = connection.createStatement()) {
      statement.execute("SET NAMES utf8mb4 COLLATE " + collation());
      statement.execute(SESSION);
      statement.execute("SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED");
    }
    return Optional.of(connection);
  }

  private Connection login() throws SQLException {
    try {
      return login(database.sslMode());
    } catch (SQLException e) {
      if (!database.sslMode().equals("prefer")
          || !String.valueOf(e.getMessage()).contains("ssl not enabled")) {
        throw e;
      }
      return login("disable");
    }
  }

  private Connection login(String sslMode) throws SQLException {
    Properties options = new Properties();
    options.setProperty("connectTimeout", "10000");
    options.putAll(database.options());
    options.setProperty("database", database.database());
    options.setProperty(
        "sslMode", Set.of("prefer", "require").contains(sslMode) ? "trust" : sslMode);
    options.setProperty("tinyInt1isBit", "false");
    options.setProperty("allowLocalInfile", "false");
    options.setProperty("tcpKeepIdle", "30");
    return requireNonNull(
        new org.mariadb.jdbc.Driver()
            .connect("jdbc:mariadb://" + database.server() + "/", options));
  }

  /** It tells apart what differs only in case, accent or trailing space. */
  String collation() {
    return mysql ? "utf8mb4_0900_bin" : "utf8mb4_nopad_bin";
  }

  boolean mysql() {
    return mysql;
  }

  /** The lock is the server's, and its name at most 64 characters long. */
  @Override
  public Optional<Runnable> lock(Link link, String stream) throws SQLException {
    String name =
        "pgwarren "
            + UUID.nameUUIDFromBytes(
                (database.database() + "/" + stream).getBytes(StandardCharsets.UTF_8));
    return link.texts("SELECT GET_LOCK(?, 0)", name).contains("1")
        ? Optional.of(() -> {})
        : Optional.empty();
  }

  @Override
  public void abort(Connection connection) throws SQLException {
    connection.abort(Runnable::run);
  }

  @Override
  public void begin(Link link, boolean snapshot) throws SQLException {
    if (snapshot) {
      link.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ");
    }
    link.execute(snapshot ? "START TRANSACTION WITH CONSISTENT SNAPSHOT" : "START TRANSACTION");
  }

  @Override
  public TargetException.Kind classify(SQLException error) {
    SQLException cause =
        error instanceof BatchUpdateException && error.getCause() instanceof SQLException first
            ? first
            : error;
    String state = String.valueOf(cause.getSQLState());
    if (state.startsWith("08") || PASSING_ERRORS.contains(cause.getErrorCode())) {
      return TargetException.Kind.TRANSIENT;
    }
    return state.startsWith("22")
            || state.startsWith("23")
            || ROW_ERRORS.contains(cause.getErrorCode())
        ? TargetException.Kind.ROW
        : TargetException.Kind.PERMANENT;
  }

  @Override
  public boolean transactionalDdl() {
    return false;
  }

  @Override
  public String quote(String name) {
    return "`" + name.replace("`", "``") + "`";
  }

  @Override
  public Map<String, String> columns(Link link, String table) throws SQLException {
    Map<String, String> columns = new LinkedHashMap<>();
    show(link, "SHOW COLUMNS FROM " + quote(table))
        .forEach(
            (name, type) ->
                columns.put(
                    name,
                    type.replace("tinyint(1)", "boolean").replaceFirst("int\\(\\d+\\)", "int")));
    return columns;
  }

  @Override
  public String definition(Link link, String table) throws SQLException {
    return String.join("", show(link, "SHOW CREATE TABLE " + quote(table)).values())
        .replaceFirst(" AUTO_INCREMENT=\\d+", "");
  }

  private static Map<String, String> show(Link link, String sql) throws SQLException {
    try {
      return link.pairs(sql);
    } catch (SQLException e) {
      if ("42S02".equals(e.getSQLState())) {
        return Map.of();
      }
      throw e;
    }
  }

  @Override
  public @Nullable String unsuitable(Link link, String table) throws SQLException {
    String definition = definition(link, table);
    return definition.isEmpty() || definition.contains(") ENGINE=InnoDB")
        ? null
        : "it is not an InnoDB table, so it has no transactions";
  }

  @Override
  public Map<String, String> lackingRights(Link link) throws SQLException {
    Set<String> lacking = new LinkedHashSet<>(RIGHTS);
    for (String grant : link.texts("SHOW GRANTS")) {
      Matcher parts = Pattern.compile("GRANT (.*?) ON (\\*|`(.*)`)\\.\\* TO .*").matcher(grant);
      if (parts.matches()
          && (parts.group(3) == null
              || !link.texts(
                      "SELECT 1 FROM DUAL WHERE ? LIKE ?", database.database(), parts.group(3))
                  .isEmpty())) {
        lacking.removeAll(
            parts.group(1).equals("ALL PRIVILEGES")
                ? RIGHTS
                : List.of(parts.group(1).split(", ", -1)));
      }
    }
    String user = link.texts("SELECT CURRENT_USER()").get(0);
    int at = user.lastIndexOf('@');
    return lacking.isEmpty()
        ? Map.of()
        : Map.of(
            "the user lacks " + String.join(", ", lacking),
            "GRANT %s ON %s.* TO %s@%s;"
                .formatted(
                    String.join(", ", lacking),
                    quote(database.database()),
                    quote(user.substring(0, at)),
                    quote(user.substring(at + 1))));
  }

  @Override
  public FlatTable fit(TableName source, FlatTable table) {
    return Limits.fit(source, table);
  }

  /** MySQL's JSON would reorder keys and round numbers. */
  @Override
  public String type(ValueType type) {
    return switch (type.kind()) {
      case SMALLINT, INT, BIGINT, BOOLEAN, DOUBLE, DATE -> type.kind().name();
      case DECIMAL, MONEY -> "DECIMAL(%d,%d)".formatted(type.size(), type.scale());
      case TIME -> "TIME(6)";
      case TIMESTAMP -> "DATETIME(6)";
      case BYTES -> type.size() == 0 ? "LONGBLOB" : "VARBINARY(" + type.size() + ")";
      case TEXT, JSON, ANY -> {
        if (type.size() > 0) {
          yield "VARCHAR(" + type.size() + ")";
        }
        yield type.kind() == ValueType.Kind.JSON && !mysql ? "JSON" : "LONGTEXT";
      }
    };
  }

  @Override
  public void create(FlatTable table, Statements statements) throws SQLException {
    statements.add(new MariaDdl(this).create(table));
  }

  @Override
  public void alter(Link link, TableChange change, Statements statements) throws SQLException {
    for (Ddl ddl : new MariaDdl(this).alter(change)) {
      statements.add(ddl);
    }
  }

  @Override
  public Object decimal(BigDecimal value) {
    return value;
  }

  /** The driver would take a time through Java's calendar and time zone. */
  @Override
  public String readable(String expression, ValueType type) {
    return switch (type.kind()) {
      case DATE, TIME, TIMESTAMP, ANY -> "CAST(" + expression + " AS CHAR)";
      default -> expression;
    };
  }

  @Override
  public String same() {
    return "<=>";
  }

  @Override
  public String deleteOne(String table, String condition) {
    return "DELETE FROM " + table + " WHERE " + condition + " LIMIT 1";
  }

  /** The rest of a packet is for the statement's own text. */
  @Override
  public int insertParameters() {
    return 0;
  }

  @Override
  public long largestRow(Link link) throws SQLException {
    return Long.parseLong(link.texts("SELECT @@max_allowed_packet").get(0)) * 63 / 64;
  }
}
