package dev.pgwarren.applier.other.sqlite;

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
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TableName;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigDecimal;
import java.nio.channels.FileChannel;
import java.nio.channels.OverlappingFileLockException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.sqlite.Collation;
import org.sqlite.SQLiteConfig;
import org.sqlite.SQLiteConnection;
import org.sqlite.SQLiteErrorCode;

/** A SQLite file in WAL mode, so that readers and the applier never wait for each other. */
public record Sqlite(OtherDatabase.Sqlite database) implements Dialect {
  // A double holds this many decimal digits exactly.
  private static final int EXACT_DIGITS = 15;
  private static final int WAIT_MS = 250;

  @Override
  public boolean exists() {
    return Files.exists(database.file());
  }

  @Override
  public Connection connect(boolean create) throws SQLException {
    boolean real = create || exists();
    if (real && !Files.isDirectory(folder())) {
      throw Failure.usage("there is no folder " + folder()).hint("create it, or check --replica");
    }
    NativeLibrary.load(folder());
    SQLiteConfig config = new SQLiteConfig();
    config.setBusyTimeout(WAIT_MS);
    config.setGetGeneratedKeys(false);
    config.setCacheSize(-16 << 10);
    if (create) {
      config.setJournalMode(SQLiteConfig.JournalMode.WAL);
      // The primary frees its log up to what has been reported, so a commit must last.
      config.setSynchronous(SQLiteConfig.SynchronousMode.FULL);
      config.setJournalSizeLimit(64 << 20);
    }
    Connection connection =
        config.createConnection("jdbc:sqlite:" + (real ? database.file().toUri() : ":memory:"));
    Collation.create(connection, TimeCollation.NAME, new TimeCollation());
    return connection;
  }

  @Override
  public Optional<Duration> idleLimit() {
    return Optional.empty();
  }

  private Path folder() {
    return requireNonNullElse(database.file().getParent(), database.file());
  }

  @Override
  public Optional<Runnable> lock(Link link, String stream) throws SQLException {
    try {
      FileChannel file =
          FileChannel.open(
              Path.of(database.file().toRealPath() + "-pgwarren-" + stream),
              StandardOpenOption.CREATE,
              StandardOpenOption.WRITE);
      Runnable release =
          () -> {
            try {
              file.close();
            } catch (IOException e) {
              throw new UncheckedIOException(e);
            }
          };
      if (locks(file)) {
        return Optional.of(release);
      }
      release.run();
      return Optional.empty();
    } catch (IOException e) {
      throw new SQLException("cannot lock it: " + e, e);
    }
  }

  private static boolean locks(FileChannel file) throws IOException {
    try {
      return file.tryLock() != null;
    } catch (OverlappingFileLockException e) {
      return false;
    }
  }

  @Override
  public void abort(Connection connection) throws SQLException {
    connection.unwrap(SQLiteConnection.class).getDatabase().interrupt();
    connection.close();
  }

  /** There is one writer at a time, which may be a copy that takes long. */
  @Override
  public void begin(Link link, boolean snapshot) throws SQLException {
    while (true) {
      try {
        link.execute(snapshot ? "BEGIN" : "BEGIN IMMEDIATE");
        return;
      } catch (SQLException e) {
        if (e.getErrorCode() != SQLiteErrorCode.SQLITE_BUSY.code
            || Thread.currentThread().isInterrupted()) {
          throw e;
        }
      }
    }
  }

  @Override
  public TargetException.Kind classify(SQLException error) {
    return switch (SQLiteErrorCode.getErrorCode(error.getErrorCode() & 0xff)) {
      case SQLITE_CONSTRAINT, SQLITE_MISMATCH, SQLITE_TOOBIG -> TargetException.Kind.ROW;
      case SQLITE_BUSY,
          SQLITE_LOCKED,
          SQLITE_INTERRUPT,
          SQLITE_IOERR,
          SQLITE_FULL,
          SQLITE_PROTOCOL ->
          TargetException.Kind.TRANSIENT;
      default -> TargetException.Kind.PERMANENT;
    };
  }

  /** A column of any type holds any value. */
  @Override
  public boolean refusesValues(SQLException error) {
    return false;
  }

  @Override
  public boolean transactionalDdl() {
    return true;
  }

  @Override
  public String name(String name) {
    return name;
  }

  /** In double quotes, a name that is no column's would be taken for a string. */
  @Override
  public String quote(String name) {
    return "`" + name.replace("`", "``") + "`";
  }

  @Override
  public Map<String, String> columns(Link link, String table) throws SQLException {
    return link.pairs("SELECT name, type FROM pragma_table_xinfo(?)", table);
  }

  @Override
  public Restrictions restrictions(Link link, String table) throws SQLException {
    Map<String, List<String>> indexes = new LinkedHashMap<>();
    link.each(
        "SELECT i.name, c.name FROM pragma_index_list(?) i, pragma_index_info(i.name) c ORDER BY 1, c.seqno",
        row ->
            indexes
                .computeIfAbsent(row.getString(1), index -> new ArrayList<>())
                .add(FlatTable.folded(requireNonNullElse(row.getString(2), ""))),
        table);
    return new Restrictions(
        names(link, table, "pk > 0 ORDER BY pk"),
        false,
        indexes,
        Set.copyOf(names(link, table, "`notnull`")),
        Set.of());
  }

  private static List<String> names(Link link, String table, String condition) throws SQLException {
    return link.texts("SELECT name FROM pragma_table_info(?) WHERE " + condition, table).stream()
        .map(FlatTable::folded)
        .toList();
  }

  @Override
  public String definition(Link link, String table) throws SQLException {
    return link.texts("SELECT sql FROM sqlite_schema WHERE tbl_name = ? COLLATE NOCASE", table)
        .toString();
  }

  @Override
  public @Nullable String unsuitable(Link link, String table) throws SQLException {
    return link.texts(
                "SELECT name FROM sqlite_schema WHERE type = 'table' AND name = ? COLLATE NOCASE",
                table)
            .isEmpty()
        ? "it is a view"
        : null;
  }

  @Override
  public Map<String, String> lackingRights(Link link) {
    return Files.isWritable(folder())
            && (!Files.exists(database.file()) || Files.isWritable(database.file()))
        ? Map.of()
        : Map.of("this user cannot write to the file, or to the folder " + folder(), "");
  }

  /** A file has no grants. */
  @Override
  public void renewRights(Link link) {}

  /** SQLite's limits are wider than PostgreSQL's. */
  @Override
  public void checkLimits(List<FlatTable> tables, Findings findings) {}

  /** Text has no limit here, and a decimal that a double cannot hold is text. */
  @Override
  public FlatTable fit(TableName source, FlatTable table) {
    return table.with(
        table.fields().stream().map(field -> field.typed(fit(field.type()))).toList(),
        table.key(),
        table.indexes());
  }

  private static ValueType fit(ValueType type) {
    if (type.kind() == ValueType.Kind.DECIMAL && (type.size() == 0 || type.size() > EXACT_DIGITS)) {
      return ValueType.of(ValueType.Kind.TEXT);
    } else if (type.kind() == ValueType.Kind.MONEY) {
      return type.sized(EXACT_DIGITS, type.scale());
    }
    return type.decimal() ? type : type.sized(0, 0);
  }

  @Override
  public String type(ValueType type) {
    return switch (type.kind()) {
      case SMALLINT, INT, BIGINT -> "INTEGER";
      case BOOLEAN -> "BOOLEAN";
      case DECIMAL, MONEY -> "NUMERIC";
      case DOUBLE -> "REAL";
      case BYTES -> "BLOB";
      case ANY -> "";
      default -> "TEXT";
    };
  }

  @Override
  public void create(FlatTable table, Statements statements) throws SQLException {
    new SqliteDdl(this, statements, table.name()).create(table);
  }

  @Override
  public void alter(Link link, TableChange change, Statements statements) throws SQLException {
    new SqliteDdl(this, statements, change.to().name()).alter(link, change);
  }

  @Override
  public Object decimal(BigDecimal value) {
    if (value.scale() <= 0 && value.precision() - value.scale() < 19) {
      return value.longValue();
    }
    return Double.parseDouble(value.toString());
  }

  /** A cast has a column's affinity, which converts what it is compared with. */
  @Override
  public String parameter(ValueType type) {
    if (type.kind() == ValueType.Kind.BYTES) {
      return "?";
    }
    return "CAST(? AS %s)%s"
        .formatted(type(type), type.temporal() ? " COLLATE " + TimeCollation.NAME : "");
  }

  @Override
  public boolean coercesText() {
    return false;
  }

  @Override
  public String readable(String expression, ValueType type) {
    return expression;
  }

  @Override
  public String same() {
    return "IS";
  }

  @Override
  public String deleteOne(String table, String condition) {
    return "DELETE FROM "
        + table
        + " WHERE _rowid_ = (SELECT _rowid_ FROM "
        + table
        + " WHERE "
        + condition
        + " LIMIT 1)";
  }

  @Override
  public int insertParameters() {
    return 500;
  }

  @Override
  public long largestRow(Link link) {
    return Long.MAX_VALUE;
  }

  @Override
  public long largestTransaction() {
    return Long.MAX_VALUE;
  }
}
