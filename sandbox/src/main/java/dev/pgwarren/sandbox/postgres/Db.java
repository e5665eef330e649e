package dev.pgwarren.sandbox.postgres;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Needs;
import dev.pgwarren.sandbox.host.SandboxException;
import java.net.URLEncoder;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/**
 * The address of a database and a role to use it as. Each helper opens a session of its own, and
 * reports an SQL error as a {@link SandboxException} that holds the server's message.
 */
public record Db(String host, int port, String name, Role role) {
  /** {@code postgres://user:password@host:port/name}. */
  public String url() {
    return "postgres://%s:%s@%s:%d/%s"
        .formatted(encode(role.name()), encode(role.password()), host, port, encode(name));
  }

  public String jdbcUrl() {
    return "jdbc:postgresql://%s:%d/%s?user=%s&password=%s"
        .formatted(host, port, encode(name), encode(role.name()), encode(role.password()));
  }

  public Db as(Role other) {
    return new Db(host, port, name, other);
  }

  public Db asSuperuser() {
    return as(PostgresServer.SUPERUSER);
  }

  /** The same database through a local proxy or pooler. */
  public Db via(int localPort) {
    return new Db("127.0.0.1", localPort, name, role);
  }

  public Connection connect() throws SQLException {
    return DriverManager.getConnection(jdbcUrl());
  }

  /** Runs the texts in one session, each as a transaction. A text may hold several statements. */
  public void execute(String... texts) {
    try (Connection connection = connect();
        Statement statement = connection.createStatement()) {
      statement.setEscapeProcessing(false);
      for (String sql : texts) {
        statement.execute(sql);
      }
    } catch (SQLException e) {
      throw new SandboxException("a statement failed in " + name, e);
    }
  }

  /** Returns each row as its columns joined by {@code |}, with {@code NULL} for a null. */
  public List<String> query(String sql) {
    try (Connection connection = connect()) {
      return rows(connection, sql);
    } catch (SQLException e) {
      throw new SandboxException(sql + " failed in " + name, e);
    }
  }

  /** The same on a connection to any kind of database. */
  public static List<String> rows(Connection connection, String sql) throws SQLException {
    try (Statement statement = connection.createStatement();
        ResultSet result = statement.executeQuery(sql)) {
      List<String> rows = new ArrayList<>();
      while (result.next()) {
        List<String> columns = new ArrayList<>();
        for (int i = 1; i <= result.getMetaData().getColumnCount(); i++) {
          columns.add(Objects.toString(result.getString(i), "NULL"));
        }
        rows.add(String.join("|", columns));
      }
      return rows;
    }
  }

  /** Returns the only row of a query. */
  public String value(String sql) {
    List<String> rows = query(sql);
    if (rows.size() != 1) {
      throw new SandboxException(sql + " gave " + rows.size() + " rows in " + name + ", not one");
    }
    return rows.get(0);
  }

  public long number(String sql) {
    return Long.parseLong(value(sql));
  }

  /** An installed client, such as psql, pg_dump or pgbench, pointed at this database. */
  public Command client(String program, String... args) {
    return Command.of(Needs.program(program).toString())
        .args(args)
        .env("PGHOST", host)
        .env("PGPORT", Integer.toString(port))
        .env("PGDATABASE", name)
        .env("PGUSER", role.name())
        .env("PGPASSWORD", role.password());
  }

  boolean accepts() {
    try (Connection connection = connect()) {
      return connection.isValid(10);
    } catch (SQLException notYet) {
      return false;
    }
  }

  private static String encode(String part) {
    return URLEncoder.encode(part, UTF_8).replace("+", "%20");
  }
}
