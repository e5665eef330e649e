package dev.pgwarren.cli.carry;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.catalog.ObjectReader;
import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.check.Finding.Level;
import dev.pgwarren.common.check.Findings;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.Sql;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The roles that a database uses, with their logins and passwords. Roles belong to the whole
 * server, so one that is already there never loses anything, and keeps its password.
 */
final class Roles {
  // The bootstrap superuser has no entries in pg_shdepend. Ours counts only for what is not ours.
  private static final String NAMED =
      """
      WITH db AS (SELECT * FROM pg_database WHERE datname = current_database())
      SELECT rolname FROM pg_roles r, db
      WHERE EXISTS (
          SELECT FROM pg_shdepend WHERE (dbid, refclassid, refobjid) = (db.oid, 'pg_authid'::regclass, r.oid)
            AND (rolname <> session_user OR (
              SELECT coalesce(schema, identity) NOT IN ('pgwarren', 'pgwarren_ddl', 'pgwarren_feed', 'pgwarren_wal') AND coalesce(schema, '') !~ '^pg_'
              FROM pg_identify_object(classid, objid, 0))))
        OR r.oid = datdba AND NOT rolsuper
        OR r.oid <> datdba AND rolname <> session_user AND r.oid IN (SELECT grantee FROM aclexplode(nullif(datacl, '{}')))
        OR r.oid IN (
          SELECT setrole FROM pg_db_role_setting, unnest(setconfig) setting
          WHERE setdatabase = db.oid AND NOT starts_with(setting, 'session_replication_role='))
        OR r.oid = 10 AND EXISTS (
          SELECT FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
          WHERE relowner = 10 AND relkind = 'r' AND c.oid >= 16384 AND nspname !~ '^(pgwarren$|pg_)'
            AND NOT EXISTS (SELECT FROM pg_depend WHERE (classid, objid, deptype) = (c.tableoid, c.oid, 'e')))
      """;
  private static final String ALL =
      """
      SELECT rolname, rolcanlogin, has_database_privilege(oid, current_database(), 'CONNECT'),
        concat('LOGIN', ' CONNECTION LIMIT ' || nullif(rolconnlimit, -1), ' VALID UNTIL ' || quote_literal(rolvaliduntil)),
        array_remove(ARRAY[CASE WHEN rolsuper THEN 'SUPERUSER' END, CASE WHEN rolbypassrls THEN 'BYPASSRLS' END,
          CASE WHEN rolcreatedb THEN 'CREATEDB' END, CASE WHEN rolcreaterole THEN 'CREATEROLE' END,
          CASE WHEN rolreplication THEN 'REPLICATION' END], NULL), %s
      FROM %s
      """;

  /** {@code password} is null if it may not be read, and empty if there is none. */
  private record Role(
      boolean login,
      boolean connects,
      String options,
      List<String> powers,
      @Nullable String password) {
    boolean has(String power) {
      return powers.contains(power) || powers.contains("SUPERUSER");
    }
  }

  private final Session from;
  private final Session to;
  private final String oldSelf;
  private final String newSelf;
  private final Map<String, Role> all;
  private final Set<String> names;
  private final List<SchemaObject> objects;

  Roles(Session from, Session to) throws SQLException {
    this.from = from;
    this.to = to;
    oldSelf = from.text("SELECT session_user");
    newSelf = to.text("SELECT session_user");
    all = read(from);
    names = new TreeSet<>(from.texts(NAMED));
    objects =
        new ArrayList<>(
            new ObjectReader(from).read(mark -> mark.catalog().startsWith("pg_auth")).values());
    objects.removeIf(object -> object.roles().contains(oldSelf) && !names.contains(oldSelf));
    // As the stream has it: their members, and then all that these are members of.
    for (int side = 0; side < 2; side++) {
      for (int size = -1; size != names.size(); ) {
        size = names.size();
        for (SchemaObject object : objects) {
          if (object.is(SchemaObject.MEMBERSHIP) && names.contains(object.roles().get(side))) {
            names.add(object.roles().get(1 - side));
          }
        }
      }
    }
    names.retainAll(all.keySet());
  }

  Set<String> names() {
    return names;
  }

  /** The stream brings only those that a schema names, and not a large object's owner. */
  List<Step> missing() throws SQLException {
    Set<String> present = read(to).keySet();
    List<List<String>> memberships =
        to.list(
            "SELECT pg_get_userbyid(roleid), pg_get_userbyid(member) FROM pg_auth_members",
            row -> List.of(row.getString(1), row.getString(2)));
    Stream<SchemaObject> roles =
        objects.stream()
            .filter(o -> o.is("role") && names.contains(o.name()) && !present.contains(o.name()));
    Stream<SchemaObject> members =
        objects.stream()
            .filter(o -> o.is(SchemaObject.MEMBERSHIP) && names.containsAll(o.roles()))
            .filter(o -> !memberships.contains(o.roles()) && !o.roles().contains(newSelf));
    return Stream.concat(roles, members)
        .filter(o -> o.create() != null)
        .map(o -> Step.of(Lack.nameOf(o.key()), o.key() + ": missing", requireNonNull(o.create())))
        .toList();
  }

  /** A role whose password cannot be read stays without a login, so that it goes on being named. */
  List<Step> logins() throws SQLException {
    Map<String, Role> there = read(to);
    boolean policies = from.holds("SELECT true FROM pg_class WHERE relrowsecurity LIMIT 1");
    List<Step> steps = new ArrayList<>();
    for (String name : names) {
      Role want = requireNonNull(all.get(name));
      Role have = there.get(name);
      String alter = "ALTER ROLE " + Sql.name(name) + " ";
      String password = want.password();
      boolean locked =
          have == null
              || !have.login()
              || ("".equals(have.password()) && password != null && !password.isEmpty());
      if (want.login() && locked && !name.equals(newSelf)) {
        String login = alter + want.options();
        // Whoever knows the old password must not gain by it.
        boolean carried = have == null || have.powers().stream().allMatch(want::has);
        String problem =
            password == null
                ? " cannot log in there, and needs a password, as role "
                    + oldSelf
                    + " may not read it"
                : carried ? " cannot log in there" : " cannot log in there, and has more powers";
        steps.add(
            new Step(
                new Lack(
                    Lack.nameOf("login " + name),
                    "role " + name + problem,
                    login + ("".equals(password) ? ";" : " PASSWORD '...';")),
                password == null || !carried
                    ? null
                    : login + " PASSWORD " + (password.isEmpty() ? "NULL" : Sql.literal(password)),
                true));
      }
      if (policies
          && want.has("BYPASSRLS")
          && !name.equals(oldSelf)
          && (have == null || !have.has("BYPASSRLS"))) {
        String problem = "row-level security would bind role " + name + ", which it does not now";
        steps.add(Step.of(Lack.nameOf("bypassrls " + name), problem, alter + "BYPASSRLS").byHand());
      }
    }
    return steps;
  }

  /** By role. They reach beyond this database, so it is for a DBA to give them. */
  Map<String, List<String>> ungivenPowers() throws SQLException {
    Map<String, Role> there = read(to);
    Map<String, List<String>> ungiven = new TreeMap<>();
    for (String name : names) {
      Role have = there.get(name);
      List<String> powers =
          requireNonNull(all.get(name)).powers().stream()
              .filter(power -> have == null || !have.has(power))
              .toList();
      if (!powers.isEmpty()) {
        ungiven.put(name, powers);
      }
    }
    return ungiven;
  }

  void warn(Findings findings) throws SQLException {
    ungivenPowers()
        .forEach(
            (name, powers) ->
                findings.sql(
                    Level.WARNING,
                    "role_powers",
                    "a move does not give role " + name + " " + String.join(", ", powers),
                    "ALTER ROLE " + Sql.name(name) + " " + String.join(" ", powers) + ";"));
    Map<String, Role> there = read(to);
    List<String> others = new ArrayList<>();
    all.forEach(
        (name, want) -> {
          Role have = there.get(name);
          if (name.equals(oldSelf) || name.equals(newSelf)) {
            return;
          } else if (!names.contains(name)) {
            others.addAll(
                want.login() && want.connects() && have == null ? List.of(name) : List.of());
            return;
          }
          if (have != null
              && have.login()
              && !"".equals(have.password())
              && (have.password() == null || !have.password().equals(want.password()))) {
            findings.hint(
                Level.NOTE,
                "own_password",
                "role " + name + " can already log in there, and keeps the password that it has",
                null);
          }
        });
    if (!others.isEmpty()) {
      findings.hint(
          Level.NOTE,
          "other_roles",
          "these roles stay behind, as nothing in the database names them: "
              + String.join(", ", others),
          "create those that the application logs in as");
    }
  }

  private static Map<String, Role> read(Session session) throws SQLException {
    Map<String, Role> roles = new TreeMap<>();
    session.list(
        session.holds("SELECT has_table_privilege('pg_authid', 'SELECT')")
            ? ALL.formatted("coalesce(rolpassword, '')", "pg_authid")
            : ALL.formatted("NULL", "pg_roles"),
        row ->
            roles.put(
                row.getString(1),
                new Role(
                    row.getBoolean(2),
                    row.getBoolean(3),
                    row.getString(4),
                    List.of((String[]) row.getArray(5).getArray()),
                    row.getString(6))));
    return roles;
  }
}
