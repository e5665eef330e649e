package dev.pgwarren.cli.carry;

import dev.pgwarren.applier.postgres.session.ReplicationRole;
import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.common.install.Stranger;
import dev.pgwarren.common.table.Sql;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** What pgwarren's two roles must be allowed, for a switch and for the way back. */
public record Rights(Session from, Session to) {
  /** Begins the problems that are settled on the database that is the primary now. */
  static final String OLD = "on the old primary, ";

  private static final String ACTS_AS =
      """
      SELECT pg_has_role(oid, 'USAGE')
        AND pg_has_role(oid, CASE WHEN current_setting('server_version_num')::int < 160000 THEN 'MEMBER' ELSE 'SET' END)
      FROM pg_roles WHERE rolname = ?
      """;
  private static final String PUBLIC =
      """
      SELECT pg_get_userbyid(nspowner), coalesce(nspacl, acldefault('n', nspowner))::text FROM pg_namespace WHERE nspname = 'public'
      """;
  private static final String OWNED =
      """
      WITH owned AS (
        SELECT o.*, n.oid AS namespace FROM (
          SELECT tableoid, oid, relnamespace, relowner, relkind IN ('r', 'p') FROM pg_class WHERE relkind IN ('r', 'p', 'v', 'm', 'S')
          UNION ALL SELECT tableoid, oid, pronamespace, proowner, false FROM pg_proc
          UNION ALL SELECT tableoid, oid, typnamespace, typowner, false FROM pg_type WHERE typtype IN ('d', 'e', 'r')
          UNION ALL SELECT tableoid, oid, oid, nspowner, false FROM pg_namespace WHERE nspname <> 'public'
        ) o (class, id, schema, owner, is_table) JOIN pg_namespace n ON n.oid = schema
        WHERE id >= 16384 AND nspname !~ '^(pgwarren$|pg_)'
          AND NOT EXISTS (SELECT FROM pg_depend WHERE (classid, objid) = (class, id) AND deptype IN ('e', 'i')))
      """;
  private static final String FIRES =
      """
      SELECT true FROM owned WHERE is_table AND (EXISTS (SELECT FROM pg_trigger WHERE tgrelid = id AND tgenabled = 'O')
        OR EXISTS (SELECT FROM pg_rewrite WHERE ev_class = id AND ev_enabled = 'O')) LIMIT 1
      """;
  private static final String OWNS_TABLES =
      OWNED
          + "SELECT true FROM owned WHERE is_table AND owner = quote_ident(current_user)::regrole LIMIT 1";
  // The stored setting counts, as this session may be older than it.
  private static final String QUIET =
      """
      SELECT current_setting('session_replication_role') = 'replica' OR EXISTS (
        SELECT FROM pg_db_role_setting WHERE setrole = quote_ident(session_user)::regrole AND 'session_replication_role=replica' = ANY (setconfig)
          AND setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database())))
      """;
  private static final String NOT_OWNER =
      """
      SELECT DISTINCT format('role %I lacks the rights of role %s, who owns tables', current_user, owner::regrole),
        CASE WHEN NOT rolsuper THEN format('GRANT %s TO %I;', owner::regrole, current_user) END
      FROM owned JOIN pg_roles r ON r.oid = owner WHERE is_table AND NOT pg_has_role(owner, 'USAGE')
      UNION SELECT format('role %I may not create in schema %I, which belongs to %s', current_user, nspname,
          CASE WHEN nspowner = to_regrole('pg_database_owner') THEN 'the database''s owner' ELSE nspowner::regrole::text END),
        CASE WHEN rolsuper THEN format('GRANT USAGE, CREATE ON SCHEMA %I TO %I;', nspname, current_user)
          ELSE format('GRANT %I TO %I;', rolname, current_user) END
      FROM pg_namespace n JOIN pg_database ON datname = current_database()
        JOIN pg_roles r ON r.oid = CASE WHEN nspowner = to_regrole('pg_database_owner') THEN datdba ELSE nspowner END
      WHERE n.oid IN (SELECT namespace FROM owned WHERE is_table)
        AND NOT has_schema_privilege(n.oid, 'CREATE') AND NOT pg_has_role(nspowner, 'USAGE')
      ORDER BY 1
      """;

  /** What the old primary's role lacks, to follow the new one as a replica. It changes nothing. */
  public List<Lack> wayBack() throws SQLException {
    List<Lack> lacks = new ArrayList<>();
    Step.rehearse(
        from,
        () -> {
          if (!from.holds(QUIET)
              && from.attempt("SET LOCAL session_replication_role = replica") != null
              && from.holds(OWNED + FIRES)) {
            lacks.add(replicationRole());
          }
        });
    lacks.addAll(
        from.list(
            OWNED + NOT_OWNER,
            row ->
                new Lack(
                    "way-back:owner",
                    OLD + row.getString(1) + ", so it could not follow the new one",
                    row.getString(2))));
    return lacks;
  }

  /**
   * A switch removes capture from the old primary, and the switch back installs it afresh. That is
   * refused in a schema that a lesser role controls, unless a relay shares it.
   */
  List<Lack> ofOwnSchema() throws SQLException {
    List<Stranger> strangers = Stranger.of(from, Component.REPLICA);
    if (strangers.isEmpty() || Component.RELAY.isInstalled(from)) {
      return List.of();
    }
    return List.of(
        new Lack(
            "way-back:schema",
            OLD
                + strangers.get(0).problem()
                + ", so a switch back would be refused; connect as the schema's owner, or remove the schema"
                + " with --finish or uninstall, and begin again",
            null));
  }

  // Before 15 the right cannot be granted, only the setting stored, for all sessions of a role.
  private Lack replicationRole() throws SQLException {
    String role = from.text("SELECT current_user");
    String problem =
        OLD
            + "role "
            + role
            + " may not set session_replication_role, which it needs to follow the new one";
    String fix = ReplicationRole.grant(from);
    if (from.version() < 15 && from.holds(OWNS_TABLES)) {
      String mover = role + "_mover";
      problem +=
          "; connect as a new role, "
              + mover
              + ", since the setting would silence the application's triggers";
      fix =
          "CREATE ROLE %1$s LOGIN PASSWORD '...' IN ROLE %2$s; ALTER ROLE %1$s SET session_replication_role = replica;"
              .formatted(Sql.name(mover), Sql.name(role));
    } else if (from.version() < 15) {
      problem += "; the fix silences triggers for that role, so the application must use another";
    }
    return new Lack("way-back:replication-role", problem, fix);
  }

  /** Whether the two databases have the same owner, where that matters. It changes nothing. */
  public List<Lack> ofDatabase() throws SQLException {
    return new DatabaseProperties(from, to)
        .owner().stream().filter(Step::needed).map(Step::lack).toList();
  }

  /**
   * Whether the applier can give {@code public} its owner and grants. It is the one schema that it
   * does not create, and PostgreSQL 15 gave it another owner. It changes nothing.
   */
  public List<Lack> ofPublic() throws SQLException {
    Session.Row<Acl> reader = row -> new Acl(row.getString(1), row.getString(2));
    Acl want = from.first(PUBLIC, reader).orElse(null);
    Acl have = to.first(PUBLIC, reader).orElse(null);
    if (want == null
        || have == null
        || to.holds("SELECT current_setting('is_superuser')::boolean")) {
      return List.of();
    }
    String owner = want.owner();
    if (owner.equals("pg_database_owner") && to.version() < 14) {
      owner =
          from.text(
              "SELECT pg_get_userbyid(datdba) FROM pg_database WHERE datname = current_database()");
    }
    String target = "SCHEMA public";
    SchemaObject held = have.describe(to, target).edit().owner(owner).done();
    String grants = Acl.change(to, held, want.describe(from, target));
    boolean same = owner.equals(have.owner());
    boolean superuser = to.holds("SELECT rolsuper FROM pg_roles WHERE rolname = ?", owner);
    if ((same && grants.isEmpty()) || (actsAs(to, have.owner()) && (same || !superuser))) {
      return List.of();
    }
    String self = to.text("SELECT current_user");
    if (same && owner.equals("pg_database_owner")) {
      String database =
          from.text(
              "SELECT CASE WHEN rolsuper THEN ? ELSE rolname END FROM pg_database JOIN pg_roles r ON r.oid = datdba WHERE datname = current_database()",
              self);
      return List.of(
          new Lack(
              "schema:public",
              "role "
                  + self
                  + " cannot change the grants of schema public, which belongs to the database's owner",
              "ALTER DATABASE %s OWNER TO %s;%s"
                  .formatted(
                      Sql.name(to.text("SELECT current_database()")),
                      Sql.name(database),
                      database.equals(self) ? "" : " " + join(to, database) + ";")));
    }
    return List.of(
        new Lack(
            "schema:public",
            "role %s cannot give schema public its owner, %s, and its grants"
                .formatted(self, owner),
            (same ? "" : "ALTER SCHEMA public OWNER TO " + Sql.name(owner) + "; ")
                + (grants.isEmpty() ? "" : grants + ";")));
  }

  /** The owners to whom the applier could not hand objects over. Only within a rehearsal. */
  List<Lack> ofOwners() throws SQLException {
    List<Lack> lacks = new ArrayList<>();
    for (String owner :
        from.texts(OWNED + "SELECT DISTINCT pg_get_userbyid(owner) FROM owned ORDER BY 1")) {
      if (!owner.equals("pg_database_owner")) {
        actAs(to, owner, Lack.nameOf("owner " + owner), "objects").ifPresent(lacks::add);
      }
    }
    return lacks;
  }

  /**
   * Makes a fix work before the move has begun, by creating the roles that it names.
   *
   * @param absent those that the move would create. It takes out the ones that it has dealt with
   */
  public @Nullable String withRoles(@Nullable String fix, List<String> absent) throws SQLException {
    StringBuilder sql = new StringBuilder();
    for (String role : List.copyOf(absent)) {
      if (fix != null && fix.contains(Sql.name(role))) {
        absent.remove(role);
        // As if pgwarren's role had created it.
        sql.append(
            "CREATE ROLE %s%s ADMIN %s; "
                .formatted(
                    Sql.name(role),
                    from.holds("SELECT rolinherit FROM pg_roles WHERE rolname = ?", role)
                        ? ""
                        : " NOINHERIT",
                    Sql.name(to.text("SELECT current_user"))));
      }
    }
    return fix == null ? null : sql + fix;
  }

  /** Gets a role's rights inside the caller's transaction, or says why it could not. */
  static Optional<Lack> actAs(Session session, String role, String name, String owned)
      throws SQLException {
    if (actsAs(session, role)) {
      return Optional.empty();
    }
    String join = join(session, role);
    boolean superuser = session.holds("SELECT rolsuper FROM pg_roles WHERE rolname = ?", role);
    String problem =
        "role %s cannot give %s to role %s"
            .formatted(session.text("SELECT current_user"), owned, role);
    return superuser
        ? Optional.of(new Lack(name, problem + "; only a superuser can", null))
        : Step.of(name, problem, join).run(session);
  }

  static boolean actsAs(Session session, String role) throws SQLException {
    return session.holds(ACTS_AS, role);
  }

  static String join(Session session, String role) throws SQLException {
    return "GRANT %s TO %s%s"
        .formatted(
            Sql.name(role),
            Sql.name(session.text("SELECT current_user")),
            session.version() < 16 ? "" : " WITH INHERIT TRUE, SET TRUE");
  }
}
