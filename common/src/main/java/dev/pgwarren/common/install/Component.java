package dev.pgwarren.common.install;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.table.Sql;
import java.sql.SQLException;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.slf4j.LoggerFactory;

/** The part of the pgwarren schema that a primary, a replica or a relay needs. */
public enum Component {
  CAPTURE,
  REPLICA,
  RELAY;

  private static final Map<String, Scripts> SCRIPTS = new ConcurrentHashMap<>();

  private enum State {
    ABSENT,
    OUTDATED,
    CURRENT
  }

  /**
   * Installs or upgrades in one transaction. Needs no DDL rights when nothing is to be done. An
   * upgrade that cannot get a lock at once fails, and is to be tried again.
   */
  public void install(Session session) throws SQLException {
    State state = state(session);
    for (Stranger stranger : Stranger.of(session, this)) {
      if (stranger.refused() && state == State.ABSENT) {
        throw Failure.of(Condition.NO_PRIVILEGE, "refusing to install: " + stranger.problem())
            .hint(Stranger.HINT);
      }
      LoggerFactory.getLogger(Component.class).warn(stranger.problem());
    }
    if (state == State.CURRENT) {
      return;
    }
    LockHolder.of(session, this, session.number("SELECT hashtext('pgwarren.install')"))
        .ifPresent(
            holder ->
                LoggerFactory.getLogger(Component.class)
                    .info("{} holds the lock for installing; waiting", holder.text()));
    for (Publication publication : Publication.ofAllTables(session)) {
      LoggerFactory.getLogger(Component.class).warn(publication.problem());
    }
    try {
      session.transaction(
          () -> {
            session.execute("SELECT pg_advisory_xact_lock(hashtext('pgwarren.install'))");
            session.execute(isInstalled(session) ? scripts().upgrade(1) : script());
          });
    } catch (SQLException e) {
      if (SqlState.INSUFFICIENT_PRIVILEGE.is(e)) {
        throw notAllowed(session).detail(Faults.describe(e));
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
    return state(session) != State.ABSENT;
  }

  /** Whether it is installed exactly as this release would install it. */
  public boolean isCurrent(Session session) throws SQLException {
    return state(session) == State.CURRENT;
  }

  /** The statements that install this component in a database that has none of it. */
  public String script() {
    return scripts().install();
  }

  /** The statement that upgrades it from any release. It tries for a minute to get its locks. */
  public String upgradeScript() {
    return scripts().upgrade(60);
  }

  /** The text of a file in this component's folder. */
  public String read(String file) {
    return scripts().read(file);
  }

  /** Removes this component, and the schema once that is empty. */
  public void uninstall(Session session) throws SQLException {
    session.transaction(() -> session.execute(scripts().uninstall()));
  }

  /** The table that records what is installed. */
  public String versionTable() {
    return "pgwarren." + folder() + "_version";
  }

  /** The command that prints its upgrade. */
  public String upgradeCommand() {
    return "pgwarren sql --upgrade" + (this == CAPTURE ? "" : " --for " + folder());
  }

  private State state(Session session) throws SQLException {
    String exists =
        "SELECT true FROM pg_tables WHERE schemaname = 'pgwarren' AND tablename = ? || '_version'";
    if (!session.holds(exists, folder())) {
      return State.ABSENT;
    }
    try {
      return session
          .first(
              "SELECT version, checksum FROM " + versionTable(),
              row -> compare(row.getInt(1), row.getLong(2)))
          .orElse(State.OUTDATED); // A schema-only dump.
    } catch (SQLException e) {
      if (SqlState.INSUFFICIENT_PRIVILEGE.is(e)) {
        throw Failure.of(Condition.NO_PRIVILEGE, "the pgwarren schema belongs to another role")
            .detail(Faults.describe(e))
            .hint("connect as the role that installed it, or as a member of that role");
      }
      throw e;
    }
  }

  private State compare(int version, long checksum) {
    int known = scripts().version();
    if (version > known) {
      throw Failure.of(Condition.NEWER_SCHEMA, "a newer pgwarren installed " + versionTable())
          .detail("it is at " + version + "; this release knows " + known)
          .hint("upgrade this pgwarren");
    }
    return version == known && checksum == scripts().checksum() ? State.CURRENT : State.OUTDATED;
  }

  private Failure notAllowed(Session session) throws SQLException {
    String role = Sql.name(session.text("SELECT current_user"));
    if (isInstalled(session)) {
      return Failure.of(
              Condition.NO_PRIVILEGE, "role " + role + " may not upgrade the pgwarren schema")
          .hint("have a DBA run the output of: " + upgradeCommand());
    }
    String object =
        session.holds("SELECT true FROM pg_namespace WHERE nspname = 'pgwarren'")
            ? "SCHEMA pgwarren"
            : "DATABASE " + Sql.name(session.text("SELECT current_database()"));
    return Failure.of(
            Condition.NO_PRIVILEGE, "role " + role + " may not install the pgwarren schema")
        .hint("GRANT CREATE ON " + object + " TO " + role + ";");
  }

  Scripts scripts() {
    return SCRIPTS.computeIfAbsent(folder(), Scripts::new);
  }

  private String folder() {
    return name().toLowerCase(Locale.ROOT);
  }
}
