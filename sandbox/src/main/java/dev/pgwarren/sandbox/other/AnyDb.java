package dev.pgwarren.sandbox.other;

import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.host.Needs;
import dev.pgwarren.sandbox.host.SandboxException;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.List;

/**
 * A database of any kind.
 *
 * @param url as pgwarren takes it
 * @param client the database's own program, with all arguments but the SQL
 */
public record AnyDb(String name, String url, String jdbcUrl, List<String> client) {
  public static AnyDb of(Db db) {
    return new AnyDb("postgres", db.url(), db.jdbcUrl(), List.of());
  }

  /** A file that does not exist yet. */
  public static AnyDb sqlite() {
    String file = Folders.create("sqlite").resolve("replica.db").toString();
    return new AnyDb(
        "sqlite",
        "sqlite:" + file,
        "jdbc:sqlite:" + file + "?busy_timeout=20000",
        List.of("sqlite3", "-batch", file));
  }

  public Connection connect() throws SQLException {
    return DriverManager.getConnection(jdbcUrl);
  }

  public void execute(String... statements) {
    try (Connection connection = connect();
        Statement statement = connection.createStatement()) {
      for (String sql : statements) {
        statement.execute(sql);
      }
    } catch (SQLException e) {
      throw new SandboxException("a statement failed in " + name, e);
    }
  }

  /** Returns each row as its columns joined by {@code |}, with {@code NULL} for a null. */
  public List<String> query(String sql) {
    try (Connection connection = connect()) {
      return Db.rows(connection, sql);
    } catch (SQLException e) {
      throw new SandboxException(sql + " failed in " + name, e);
    }
  }

  /** The lines that the database's own client prints. */
  public List<String> queryByClient(String sql) {
    return Command.of(Needs.program(client.get(0)).toString())
        .args(client.subList(1, client.size()).toArray(String[]::new))
        .args(sql)
        .env("LC_ALL", "C.UTF-8")
        .output()
        .lines()
        .toList();
  }
}
