package dev.pgwarren.sandbox.other;

import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.host.Needs;
import dev.pgwarren.sandbox.host.Ports;
import dev.pgwarren.sandbox.host.SandboxException;
import dev.pgwarren.sandbox.host.TlsFiles;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A throwaway MariaDB server, or MySQL if {@code PGWARREN_SANDBOX_MYSQLD} names its program. */
public final class MariaDbServer implements AutoCloseable {
  private static final String LOGIN = "warren:" + PostgresServer.PASSWORD;

  private final Path folder = Folders.create("mariadb");
  private final int port = Ports.free();
  private final Child server;
  private int databases;

  /** The options are the server's, such as {@code --max-allowed-packet=1M}. */
  public MariaDbServer(@Nullable TlsFiles tls, String... options) {
    this(System.getenv("PGWARREN_SANDBOX_MYSQLD"), tls, options);
  }

  /** For a test of what only MySQL does. {@code PGWARREN_MYSQLD} may name its program too. */
  public static MariaDbServer mysql(String... options) {
    String program =
        System.getenv().getOrDefault("PGWARREN_MYSQLD", System.getenv("PGWARREN_SANDBOX_MYSQLD"));
    Needs.that(program != null, "MySQL's mysqld in PGWARREN_MYSQLD");
    return new MariaDbServer(program, null, options);
  }

  private MariaDbServer(@Nullable String mysql, @Nullable TlsFiles tls, String[] options) {
    // A server that starts deletes the temporary tables that it finds, another server's too.
    String[] data = {"--no-defaults", "--datadir=" + folder.resolve("data"), "--tmpdir=" + folder};
    Path init =
        Folders.write(
            folder.resolve("init.sql"),
            "CREATE USER IF NOT EXISTS admin IDENTIFIED BY '%1$s';\nGRANT ALL ON *.* TO admin WITH GRANT OPTION;\nCREATE USER IF NOT EXISTS warren IDENTIFIED BY '%1$s';\n"
                .formatted(PostgresServer.PASSWORD));
    Command command =
        Command.of(mysql == null ? Needs.program("mariadbd").toString() : mysql).args(data);
    if (tls != null) {
      Folders.copy(tls.certificate(), folder.resolve("server.crt"));
      Folders.copy(tls.key(), folder.resolve("server.key"));
      command.args(
          "--ssl-cert=" + folder.resolve("server.crt"),
          "--ssl-key=" + folder.resolve("server.key"));
    }
    Folders.giveToServer(folder);
    (mysql == null
            ? Command.of(Needs.program("mariadb-install-db").toString())
                .args(data)
                .args("--skip-test-db", "--skip-name-resolve", "--innodb-log-file-size=16M")
            : Command.of(mysql).args(data).args("--initialize-insecure"))
        .in(folder)
        .unprivileged()
        .output();
    server =
        command
            .args(
                "--port=" + port, "--bind-address=127.0.0.1", "--socket=socket", "--loose-mysqlx=0")
            .args("--skip-name-resolve", "--skip-log-bin", "--init-file=" + init)
            .args(options)
            .in(folder)
            .unprivileged()
            .start();
    server.await("accept connections", Duration.ofMinutes(2), this::accepts);
  }

  /** As the user warren, who has only the rights that an applier needs. */
  public AnyDb createDatabase() {
    String name = "replica_" + ++databases;
    admin()
        .execute(
            "CREATE DATABASE " + name,
            "GRANT SELECT, INSERT, UPDATE, DELETE, CREATE, DROP, ALTER, INDEX ON "
                + name
                + ".* TO warren");
    return database(name);
  }

  public int port() {
    return port;
  }

  /** Ends the sessions of the user warren, whose next ones see what has been revoked. */
  public void endSessions() {
    for (String id :
        admin().query("SELECT id FROM information_schema.processlist WHERE user = 'warren'")) {
      try {
        admin().execute("KILL " + id);
      } catch (SandboxException e) {
        // It may have ended by itself.
        if (!(e.getCause() instanceof SQLException cause && cause.getErrorCode() == 1094)) {
          throw e;
        }
      }
    }
  }

  public AnyDb admin() {
    return database("");
  }

  private AnyDb database(String name) {
    String address = "127.0.0.1:" + port + "/" + name;
    return new AnyDb(
        "mariadb",
        "mariadb://" + LOGIN + "@" + address,
        "jdbc:mariadb://"
            + address
            + "?user=admin&allowPublicKeyRetrieval=true&tinyInt1isBit=false&password="
            + PostgresServer.PASSWORD,
        List.of(
            "mariadb",
            "--no-defaults",
            "-h127.0.0.1",
            "-P" + port,
            "-uadmin",
            "-p" + PostgresServer.PASSWORD,
            "--default-character-set=utf8mb4",
            "-BN",
            "-D" + name,
            "-e"));
  }

  private boolean accepts() {
    try (Connection connection = admin().connect()) {
      return connection.isValid(10);
    } catch (SQLException notYet) {
      return false;
    }
  }

  @Override
  public void close() {
    server.kill();
    Folders.delete(folder);
  }
}
