package dev.pgwarren.e2e.harness;

import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.host.SandboxException;
import dev.pgwarren.sandbox.postgres.Db;
import java.io.IOException;
import java.io.StringReader;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.Properties;
import java.util.function.Consumer;
import org.postgresql.PGConnection;

/** Runs SQL as psql does: one session, one statement at a time, stopping at the first error. */
public final class Script {
  /** A case file: what exists before replication starts, and the changes that follow. */
  public record Case(String setup, String changes) {
    public static Case read(Path file) {
      String[] halves = Folders.read(file).split("(?m)^-- changes[ \\t]*$", 2);
      if (halves.length != 2) {
        throw new IllegalArgumentException(file + " has no \"-- changes\" line");
      }
      return new Case(halves[0], halves[1]);
    }
  }

  private Script() {}

  public static void run(Db db, String script) {
    run(db, script, statement -> {});
  }

  /** Calls back with each statement once it has run. A transaction may be open at that moment. */
  public static void run(Db db, String script, Consumer<String> afterEach) {
    Properties properties = new Properties();
    properties.setProperty("preferQueryMode", "simple");
    properties.setProperty("sslmode", "disable");
    properties.setProperty("gssEncMode", "disable");
    properties.setProperty("socketFactory", AnyDateStyle.class.getName());
    String current = "connecting";
    try (Connection connection = DriverManager.getConnection(db.jdbcUrl(), properties);
        Statement session = connection.createStatement()) {
      session.setEscapeProcessing(false);
      for (Statements.Piece piece : Statements.split(script)) {
        current = piece.sql();
        String rows = piece.copyRows();
        if (rows == null) {
          session.execute(current);
        } else {
          connection
              .unwrap(PGConnection.class)
              .getCopyAPI()
              .copyIn(current, new StringReader(rows));
        }
        afterEach.accept(current);
      }
    } catch (SQLException | IOException e) {
      throw new SandboxException("failed in " + db.name() + ": " + current, e);
    }
  }
}
