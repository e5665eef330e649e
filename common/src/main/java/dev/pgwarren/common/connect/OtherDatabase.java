package dev.pgwarren.common.connect;

import java.nio.file.Path;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A replica that is not PostgreSQL. Its text holds no secret. */
public sealed interface OtherDatabase {
  /** The kind of database, as messages name it. */
  String product();

  /** The path is absolute. */
  record Sqlite(Path file) implements OtherDatabase {
    @Override
    public String product() {
      return "SQLite";
    }

    @Override
    public String toString() {
      return "sqlite:" + file;
    }
  }

  /**
   * MariaDB or MySQL.
   *
   * @param server the host and port
   * @param sslMode disable, prefer, require, verify-ca or verify-full
   * @param options for the driver, by its own names, with the user and the password
   * @param secret the file that the URL came from, if any
   */
  record MariaDb(
      String scheme,
      String server,
      String database,
      String sslMode,
      Map<String, String> options,
      @Nullable SecretFile<MariaDb> secret)
      implements OtherDatabase {
    public MariaDb(
        String scheme,
        String server,
        String database,
        String sslMode,
        Map<String, String> options) {
      this(scheme, server, database, sslMode, options, null);
    }

    MariaDb from(SecretFile<MariaDb> file) {
      return new MariaDb(scheme, server, database, sslMode, options, file);
    }

    /** With the login to use for a new connection. */
    public MariaDb current() {
      return secret == null ? this : secret.current();
    }

    @Override
    public String product() {
      return scheme.equals("mysql") ? "MySQL" : "MariaDB";
    }

    @Override
    public String toString() {
      String mode = sslMode.equals("prefer") ? "" : "?sslmode=" + sslMode;
      return scheme + "://" + options.get("user") + "@" + server + "/" + database + mode;
    }
  }
}
