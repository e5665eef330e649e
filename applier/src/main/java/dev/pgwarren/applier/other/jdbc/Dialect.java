package dev.pgwarren.applier.other.jdbc;

import dev.pgwarren.applier.other.flat.FlatTable;
import dev.pgwarren.applier.other.flat.Restrictions;
import dev.pgwarren.applier.other.flat.TableChange;
import dev.pgwarren.applier.other.flat.ValueType;
import dev.pgwarren.applier.replica.TargetException;
import dev.pgwarren.common.check.Findings;
import dev.pgwarren.common.connect.OtherDatabase;
import dev.pgwarren.common.table.TableName;
import java.math.BigDecimal;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** All that differs between the kinds of replica that are not PostgreSQL. */
public interface Dialect {
  /** Takes statements that change the schema, and runs them now or once they are journalled. */
  interface Statements {
    void add(Ddl ddl) throws SQLException;
  }

  /**
   * A statement on one table.
   *
   * @param repair runs if values that the table holds make the statement fail, which is then tried
   *     once more
   * @param columns for each column that it changes, a pattern of its type afterwards, which is
   *     empty for one that is gone. With no such column, it has run once the table has come or
   *     gone. If null, it has run once the table has changed
   */
  record Ddl(
      String table,
      String sql,
      boolean optional,
      @Nullable String repair,
      @Nullable Map<String, String> columns) {
    public static Ddl required(String table, String sql) {
      return new Ddl(table, sql, false, null, Map.of());
    }

    public static Ddl optional(String table, String sql) {
      return new Ddl(table, sql, true, null, null);
    }
  }

  OtherDatabase database();

  /** False for a file that an applier has yet to create. */
  boolean exists();

  /** Unless it is to {@code create} it, a database that does not exist looks empty. */
  Connection connect(boolean create) throws SQLException;

  /** How long the server lets a connection be silent, or nothing if for ever. */
  Optional<Duration> idleLimit();

  /** Returns how to release the stream's lock, or nothing if another applier has it. */
  Optional<Runnable> lock(Link link, String stream) throws SQLException;

  /** Fails the statement that is running, from another thread, and closes the connection. */
  void abort(Connection connection) throws SQLException;

  void begin(Link link, boolean snapshot) throws SQLException;

  TargetException.Kind classify(SQLException error);

  /** Whether a statement on the schema failed for values that the table holds. */
  boolean refusesValues(SQLException error);

  /** Whether a rollback takes DDL back. */
  boolean transactionalDdl();

  /** What a table or column of this name is called here. */
  String name(String name);

  /** As {@link #name} has it. */
  String quote(String name);

  /** The table's columns with their types. Empty if there is no such table. */
  Map<String, String> columns(Link link, String table) throws SQLException;

  Restrictions restrictions(Link link, String table) throws SQLException;

  /** Changes with any statement on the table. Only asked for without {@link #transactionalDdl}. */
  String definition(Link link, String table) throws SQLException;

  /** Why a table that the user has made will not do, or null. */
  @Nullable String unsuitable(Link link, String table) throws SQLException;

  /** What keeps the session from an applier's work, each with the SQL that settles it. */
  Map<String, String> lackingRights(Link link) throws SQLException;

  /** Has the session take up what has been granted since it began. */
  void renewRights(Link link) throws SQLException;

  /** Names the server's limits that the applier may meet with these tables. */
  void checkLimits(List<FlatTable> tables, Findings findings);

  /** The table within this database's limits. Throws a {@code Failure} if it cannot be. */
  FlatTable fit(TableName source, FlatTable table);

  String type(ValueType type);

  void create(FlatTable table, Statements statements) throws SQLException;

  void alter(Link link, TableChange change, Statements statements) throws SQLException;

  /** What to bind for a decimal's canonical text. */
  Object decimal(BigDecimal value);

  /** A parameter that compares as a column of the type does. */
  String parameter(ValueType type);

  /** Whether any text, even {@code 'NaN'}, becomes a number or time when compared with one. */
  boolean coercesText();

  /** What to select, for the canonical text of an expression's value. */
  String readable(String expression, ValueType type);

  /** The operator under which two nulls are equal. */
  String same();

  /** Deletes one of the rows that meet the condition. */
  String deleteOne(String table, String condition);

  /** How many values one INSERT should take, or 0 where a batch of single rows is as fast. */
  int insertParameters();

  /** The most bytes that a row's values can take in a statement. */
  long largestRow(Link link) throws SQLException;

  /** The most bytes that a transaction may write. */
  long largestTransaction();
}
