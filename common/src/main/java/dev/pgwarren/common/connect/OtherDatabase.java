package dev.pgwarren.common.connect;

import java.nio.file.Path;
import java.util.Map;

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
   */
  record MariaDb(
      String scheme, String server, String database, String sslMode, Map<String, String> options)
      implements OtherDatabase {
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
