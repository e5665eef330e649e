package dev.pgwarren.applier.other.mariadb;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.pgwarren.applier.other.flat.FlatTable;
import dev.pgwarren.applier.other.flat.Restrictions;
import dev.pgwarren.applier.other.flat.TableChange;
import dev.pgwarren.applier.other.flat.ValueType;
import dev.pgwarren.applier.other.jdbc.Dialect;
import dev.pgwarren.applier.other.jdbc.Link;
import dev.pgwarren.applier.replica.TargetException;
import dev.pgwarren.common.check.Findings;
import dev.pgwarren.common.connect.OtherDatabase;
import dev.pgwarren.common.connect.SecretFile;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.ConditionException;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.table.TableName;
import java.math.BigDecimal;
import java.nio.charset.StandardCharsets;
import java.sql.BatchUpdateException;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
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
  private static final Set<Integer> LOGIN_ERRORS = Set.of(1044, 1045, 1049, 1130, 1698);
  // Too many connections, for the server or the user; the user's quota; shutdown, a full disk, a
  // lock, a deadlock, a row that has changed, read-only, and a session that was killed or idle.
  private static final Set<Integer> PASSING_ERRORS =
      Set.of(1040, 1203, 1226, 1053, 1021, 1114, 1205, 1213, 1020, 1290, 1836, 1317, 1927, 4031);
  // Values of the wrong form, and a failed check.
  private static final Set<Integer> VALUE_ERRORS = Set.of(1265, 1292, 1366, 3819, 4025);
  // A column with no default, a trigger's signal, and a row that its page cannot hold.
  private static final Set<Integer> ROW_ERRORS = Set.of(1364, 1644, 1118);
  // Past max_binlog_cache_size, or refused by Group Replication.
  private static final Set<Integer> CAPACITY_ERRORS = Set.of(1197, 3100);
  // Ours, and the one that MySQL generates.
  private static final Set<String> SURROGATES = Set.of(MariaDdl.SURROGATE.name(), "my_row_id");
  private static final List<String> RIGHTS =
      List.of("SELECT", "INSERT", "UPDATE", "DELETE", "CREATE", "DROP", "ALTER", "INDEX");

  static {
    // Its warnings quote rows.
    System.setProperty("mariadb.logging.disable", "true");
  }

  private final OtherDatabase.MariaDb database;
  private volatile ServerSettings settings = new ServerSettings(false, Map.of());

  public MariaDb(OtherDatabase.MariaDb database) {
    this.database = database;
  }

  @Override
  public OtherDatabase database() {
    return database;
  }

  @Override
  public boolean exists() {
    return true;
  }

  @Override
  public Connection connect(boolean create) throws SQLException {
    // A server that logs statements refuses the protocol that inserts many rows at once.
    boolean bulk = !settings.logsStatements();
    Connection connection = open(bulk);
    if (bulk && settings.logsStatements()) {
      connection.close();
      return open(false);
    }
    return connection;
  }

  private Connection open(boolean bulk) throws SQLException {
    SecretFile<OtherDatabase.MariaDb> secret = database.secret();
    Connection connection;
    try {
      connection = login(database.current(), bulk);
    } catch (SQLException e) {
      if (LOGIN_ERRORS.contains(e.getErrorCode())) {
        Failure refusal =
            Failure.of(Condition.LOGIN_REFUSED, "cannot log in to " + database)
                .detail(e.getMessage())
                .hint("check the user, the password and the database, which must exist");
        if (secret == null) {
          throw refusal;
        }
        throw new ConditionException(Condition.UNREACHABLE, secret.tolerate(refusal));
      }
      throw e;
    }
    if (secret != null) {
      secret.accepted();
    }
    try {
      settings = ServerSettings.pin(connection);
    } catch (SQLException e) {
      connection.abort(Runnable::run);
      throw e;
    }
    return connection;
  }

  @Override
  public Optional<Duration> idleLimit() {
    return Optional.of(settings.idleLimit());
  }

  private Connection login(OtherDatabase.MariaDb url, boolean bulk) throws SQLException {
    try {
      return login(url, url.sslMode(), bulk);
    } catch (SQLException e) {
      if (!url.sslMode().equals("prefer")
          || !String.valueOf(e.getMessage()).contains("ssl not enabled")) {
        throw e;
      }
      return login(url, "disable", bulk);
    }
  }

  private Connection login(OtherDatabase.MariaDb url, String sslMode, boolean bulk)
      throws SQLException {
    Properties options = new Properties();
    options.setProperty("connectTimeout", "10000");
    options.putAll(url.options());
    options.setProperty("database", database.database());
    options.setProperty(
        "sslMode", Set.of("prefer", "require").contains(sslMode) ? "trust" : sslMode);
    options.setProperty("tinyInt1isBit", "false");
    options.setProperty("allowLocalInfile", "false");
    options.setProperty("useBulkStmtsForInserts", String.valueOf(bulk));
    options.setProperty("tcpKeepIdle", "30");
    return requireNonNull(
        new org.mariadb.jdbc.Driver()
            .connect("jdbc:mariadb://" + database.server() + "/", options));
  }

  ServerSettings settings() {
    return settings;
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
    if (SqlState.CONNECTION_EXCEPTION.is(cause) || PASSING_ERRORS.contains(cause.getErrorCode())) {
      return TargetException.Kind.TRANSIENT;
    } else if (CAPACITY_ERRORS.contains(cause.getErrorCode())) {
      return TargetException.Kind.CAPACITY;
    }
    return refusesValues(cause)
            || SqlState.INTEGRITY_CONSTRAINT_VIOLATION.is(cause)
            || ROW_ERRORS.contains(cause.getErrorCode())
        ? TargetException.Kind.ROW
        : TargetException.Kind.PERMANENT;
  }

  @Override
  public boolean refusesValues(SQLException error) {
    return SqlState.DATA_EXCEPTION.is(error) || VALUE_ERRORS.contains(error.getErrorCode());
  }

  @Override
  public boolean transactionalDdl() {
    return false;
  }

  @Override
  public String name(String name) {
    return Limits.name(name);
  }

  @Override
  public String quote(String name) {
    return "`" + name(name).replace("`", "``") + "`";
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
  public Restrictions restrictions(Link link, String table) throws SQLException {
    String definition = definition(link, table);
    Set<String> notNull = new HashSet<>();
    Set<String> validated = new HashSet<>();
    Set<String> counters = new HashSet<>();
    Map<String, List<String>> indexes = new LinkedHashMap<>();
    if (!definition.isEmpty()) {
      link.each(
          "SHOW COLUMNS FROM " + quote(table),
          row -> {
            String name = row.getString("Field");
            if (row.getString("Null").equals("NO")) {
              notNull.add(FlatTable.folded(name));
            }
            if (definition.contains("CHECK (json_valid(" + quote(name) + "))")) {
              validated.add(FlatTable.folded(name));
            }
            if (row.getString("Extra").contains("INVISIBLE") && SURROGATES.contains(name)) {
              counters.add(name);
            }
          });
      link.each(
          "SHOW INDEX FROM " + quote(table),
          row ->
              indexes
                  .computeIfAbsent(row.getString("Key_name"), index -> new ArrayList<>())
                  .add(FlatTable.folded(requireNonNullElse(row.getString("Column_name"), ""))));
    }
    List<String> key = indexes.getOrDefault("PRIMARY", List.of());
    return new Restrictions(
        key, key.size() == 1 && counters.containsAll(key), indexes, notNull, validated);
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
      if (SqlState.MARIADB_NO_SUCH_TABLE.is(e)) {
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
  public void renewRights(Link link) throws SQLException {
    link.execute("USE " + quote(database.database()));
  }

  @Override
  public void checkLimits(List<FlatTable> tables, Findings findings) {
    settings.check(tables, findings);
  }

  @Override
  public FlatTable fit(TableName source, FlatTable table) {
    return Limits.fit(source, table);
  }

  /** MySQL's JSON would reorder keys and round numbers, and both refuse some that is valid. */
  @Override
  public String type(ValueType type) {
    return switch (type.kind()) {
      case SMALLINT, INT, BIGINT, BOOLEAN, DOUBLE, DATE -> type.kind().name();
      case DECIMAL, MONEY -> "DECIMAL(%d,%d)".formatted(type.size(), type.scale());
      case TIME -> "TIME(6)";
      case TIMESTAMP -> "DATETIME(6)";
      case BYTES -> type.size() == 0 ? "LONGBLOB" : "VARBINARY(" + type.size() + ")";
      case TEXT, JSON, ANY -> type.size() == 0 ? "LONGTEXT" : "VARCHAR(" + type.size() + ")";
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

  /** Other values are written as literals of their own type. */
  @Override
  public String parameter(ValueType type) {
    return type.temporal() || type.kind() == ValueType.Kind.DOUBLE
        ? "CAST(? AS " + type(type) + ")"
        : "?";
  }

  @Override
  public boolean coercesText() {
    return true;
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

  @Override
  public int insertParameters() {
    return 0;
  }

  @Override
  public long largestTransaction() {
    return settings.largestTransaction();
  }

  /** The rest of a packet is for the statement's own text. */
  @Override
  public long largestRow(Link link) throws SQLException {
    return Long.parseLong(link.texts("SELECT @@max_allowed_packet").get(0)) * 63 / 64;
  }
}
