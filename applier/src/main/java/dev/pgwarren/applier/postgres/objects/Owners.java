package dev.pgwarren.applier.postgres.objects;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.applier.objects.ApplierRole;
import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.common.wire.ObjectDifference;
import java.sql.SQLException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Gives objects to their owners, as a role that need not be a superuser. */
public final class Owners {
  private static final String DATABASE_OWNER = "pg_database_owner";
  private static final String ACTS_AS =
      """
      SELECT pg_has_role(oid, 'USAGE')
        AND pg_has_role(oid, CASE WHEN current_setting('server_version_num')::int < 160000 THEN 'MEMBER' ELSE 'SET' END)
      FROM pg_roles WHERE rolname = ?
      """;

  private final Session session;
  private final Ddl ddl;
  private final ApplierRole applier;
  private final Map<String, Optional<ObjectDifference>> roles = new LinkedHashMap<>();

  Owners(Session session, Ddl ddl, ApplierRole applier) {
    this.session = session;
    this.ddl = ddl;
    this.applier = applier;
  }

  /** The statement that does it. An owner must be able to create in the schema, for a moment. */
  public static String alter(Session session, String target, @Nullable String schema, String owner)
      throws SQLException {
    String alter = "ALTER " + target + " OWNER TO " + Sql.name(owner);
    boolean mayNot =
        schema != null
            && session.holds(
                """
                SELECT NOT has_schema_privilege(r.oid, n.oid, 'CREATE') AND current_setting('is_superuser') = 'off'
                FROM pg_roles r, pg_namespace n WHERE rolname = ? AND nspname = ?
                """,
                owner,
                schema);
    return schema != null && mayNot
        ? "GRANT CREATE ON SCHEMA %1$s TO %2$s; %3$s; REVOKE CREATE ON SCHEMA %1$s FROM %2$s"
            .formatted(Sql.name(schema), Sql.name(owner), alter)
        : alter;
  }

  /** Returns why it could not, or null. */
  @Nullable String handOver(SchemaObject object) throws SQLException {
    String owner = object.owner();
    // A column's sequence goes with its table.
    if (owner == null || (object.is("sequence") && object.parent() != 0)) {
      return null;
    }
    String obstacle = actAs(owner);
    return obstacle != null
        ? obstacle
        : ddl.run(
            alter(
                session,
                String.valueOf(object.target()),
                object.is("schema") || applier.superuser() ? null : object.schema(),
                owner));
  }

  /**
   * Gets the role's rights, without which the applier would lose its hold on what it hands over.
   * Returns why it could not, or null.
   */
  @Nullable String actAs(String role) throws SQLException {
    if (!roles.containsKey(role)) {
      String grant = "GRANT " + Sql.name(role) + " TO " + Sql.name(applier.name());
      if (!session.holds(ACTS_AS, role)) {
        ddl.run(grant + (applier.version() < 16 ? "" : " WITH INHERIT TRUE, SET TRUE"));
      }
      roles.put(
          role,
          session.holds(ACTS_AS, role)
              ? Optional.empty()
              : Optional.of(
                  new ObjectDifference(
                      "membership of " + applier.name() + " in " + role,
                      "the applier needs the rights of role " + role,
                      applier.superuser() || role.equals(DATABASE_OWNER) ? null : grant)));
    }
    return requireNonNull(roles.get(role)).map(ObjectDifference::problem).orElse(null);
  }

  /**
   * What a DBA must do if the schema goes with the database's owner, as {@code public} does, and
   * the applier has not that owner's rights. No GRANT gives them.
   */
  Optional<ObjectDifference> databaseOwner(SchemaObject schema) throws SQLException {
    if (!DATABASE_OWNER.equals(schema.owner())
        || applier.version() < 14
        || session.holds(ACTS_AS, DATABASE_OWNER)) {
      return Optional.empty();
    }
    return Optional.of(
        new ObjectDifference(
            "membership of " + applier.name() + " in " + DATABASE_OWNER,
            "the applier needs the rights of the database's owner, who owns " + schema.key(),
            "ALTER DATABASE %s OWNER TO %s"
                .formatted(
                    Sql.name(session.text("SELECT current_database()")),
                    Sql.name(schema.roles().isEmpty() ? applier.name() : schema.roles().get(0)))));
  }

  /** The memberships that a DBA must grant. */
  List<ObjectDifference> lacks() {
    return roles.values().stream()
        .flatMap(Optional::stream)
        .filter(lack -> lack.fix() != null)
        .toList();
  }
}
