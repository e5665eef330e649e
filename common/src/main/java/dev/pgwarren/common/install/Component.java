package dev.pgwarren.common.install;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.table.Sql;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.sql.SQLException;
import java.util.List;
import java.util.Locale;
import java.util.zip.CRC32;

/**
 * One folder of {@code sql/}: the part of the pgwarren schema that a primary, a replica or a relay
 * needs. Its manifest lists the files in order. Those under {@code migrations/} run once each, and
 * their count is the stored version; the others run again whenever any file has changed.
 */
public enum Component {
  CAPTURE,
  REPLICA,
  RELAY;

  private static final String MIGRATIONS = "migrations/";

  private record Installed(int version, long checksum) {}

  /** Installs or upgrades in one transaction. Needs no DDL rights when nothing is to be done. */
  public void install(Session session) throws SQLException {
    if (installed(session).equals(wanted())) {
      return;
    }
    try {
      session.transaction(
          () -> {
            session.execute("SELECT pg_advisory_xact_lock(hashtext('pgwarren.install'))");
            Installed found = installed(session);
            if (!found.equals(wanted())) {
              // Writers queue behind a migration that waits, so it gives up and is tried again.
              session.execute("SET LOCAL lock_timeout = '100ms'");
              session.execute(script(found.version()));
            }
          });
    } catch (SQLException e) {
      if (Faults.state(e).equals("42501")) {
        throw notAllowed(session, e);
      }
      throw e;
    }
  }

  /**
   * Whether the database holds this component.
   *
   * @throws Failure if a newer release installed it
   */
  public boolean isInstalled(Session session) throws SQLException {
    return installed(session).version() > 0;
  }

  /** Whether it is installed exactly as this release would install it. */
  public boolean isCurrent(Session session) throws SQLException {
    return installed(session).equals(wanted());
  }

  /** The statements that install this component in a database that has none of it. */
  public String script() {
    return script(0);
  }

  private String script(int fromVersion) {
    StringBuilder script = new StringBuilder(resource("schema.sql"));
    int migration = 0;
    for (String file : manifest()) {
      if (!file.startsWith(MIGRATIONS) || ++migration > fromVersion) {
        script.append("\n-- ").append(folder()).append('/').append(file).append('\n');
        script.append(read(file));
      }
    }
    String stamp =
        """

        CREATE TABLE IF NOT EXISTS %1$s (version int PRIMARY KEY, checksum bigint NOT NULL);
        DELETE FROM %1$s;
        INSERT INTO %1$s VALUES (%2$s, %3$s);
        """;
    if (fromVersion == 0) {
      stamp += resource("restrict_version.sql");
    }
    Installed wanted = wanted();
    return script + stamp.formatted(versionTable(), wanted.version(), wanted.checksum());
  }

  /** The text of a file in this component's folder. */
  public String read(String file) {
    return resource(folder() + "/" + file);
  }

  /** Removes this component, by its {@code uninstall.sql}, and the schema once that is empty. */
  public void uninstall(Session session) throws SQLException {
    session.transaction(
        () -> {
          session.execute(read("uninstall.sql"));
          session.execute("DROP TABLE IF EXISTS " + versionTable());
          session.execute(resource("drop_schema.sql"));
        });
  }

  private Installed installed(Session session) throws SQLException {
    String exists =
        "SELECT true FROM pg_tables WHERE schemaname = 'pgwarren' AND tablename = ? || '_version'";
    if (!session.holds(exists, folder())) {
      return new Installed(0, 0);
    }
    Installed found;
    try {
      found =
          session
              .first(
                  "SELECT version, checksum FROM " + versionTable(),
                  row -> new Installed(row.getInt(1), row.getLong(2)))
              .orElseGet(() -> new Installed(wanted().version(), 0)); // A schema-only dump.
    } catch (SQLException e) {
      if (Faults.state(e).equals("42501")) {
        throw Failure.of(Condition.NO_PRIVILEGE, "the pgwarren schema belongs to another role")
            .detail(Faults.describe(e))
            .hint("connect as the role that installed it, or as a member of that role");
      }
      throw e;
    }
    if (found.version() > wanted().version()) {
      throw Failure.of(Condition.NEWER_SCHEMA, "a newer pgwarren installed " + versionTable())
          .detail("it is at " + found.version() + "; this release knows " + wanted().version())
          .hint("upgrade this pgwarren");
    }
    return found;
  }

  private Installed wanted() {
    CRC32 checksum = new CRC32();
    List<String> files = manifest();
    files.forEach(file -> checksum.update(read(file).getBytes(StandardCharsets.UTF_8)));
    int version = (int) files.stream().filter(file -> file.startsWith(MIGRATIONS)).count();
    return new Installed(version, checksum.getValue());
  }

  private static Failure notAllowed(Session session, SQLException cause) throws SQLException {
    String role = Sql.name(session.text("SELECT current_user"));
    String object =
        session.holds("SELECT true FROM pg_namespace WHERE nspname = 'pgwarren'")
            ? "SCHEMA pgwarren"
            : "DATABASE " + Sql.name(session.text("SELECT current_database()"));
    return Failure.of(
            Condition.NO_PRIVILEGE, "role " + role + " may not install the pgwarren schema")
        .detail(Faults.describe(cause))
        .hint("GRANT CREATE ON " + object + " TO " + role + ";");
  }

  private List<String> manifest() {
    return read("manifest").lines().filter(l -> !l.isBlank() && !l.startsWith("#")).toList();
  }

  /** The table that records what is installed. */
  public String versionTable() {
    return "pgwarren." + folder() + "_version";
  }

  private String folder() {
    return name().toLowerCase(Locale.ROOT);
  }

  private static String resource(String path) {
    try (InputStream in = Component.class.getResourceAsStream("/dev/pgwarren/sql/" + path)) {
      if (in == null) {
        throw new IllegalStateException("the jar lacks sql/" + path);
      }
      return new String(in.readAllBytes(), StandardCharsets.UTF_8);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
