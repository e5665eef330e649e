package dev.pgwarren.cli.carry;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.Sql;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** The database's own owner, grants, comment and connection limit. */
record DatabaseProperties(Session from, Session to) {
  private static final String READ =
      """
      SELECT format('DATABASE %I', datname), rolname, coalesce(datacl, acldefault('d', datdba))::text, rolsuper,
        quote_nullable(shobj_description(d.oid, 'pg_database')), datconnlimit, current_user,
        (SELECT min(quote_ident(nspname)) FROM pg_namespace WHERE nspowner = to_regrole('pg_database_owner'))
      FROM pg_database d JOIN pg_roles r ON r.oid = datdba WHERE datname = current_database()
      """;

  /** {@code schema} is one that goes with the database's owner. */
  private record Properties(
      String target,
      Acl acl,
      boolean superuser,
      String comment,
      int limit,
      String self,
      @Nullable String schema) {}

  List<Step> owner() throws SQLException {
    Properties want = read(from);
    Properties have = read(to);
    String owner = want.acl().owner();
    if (owner.equals(have.acl().owner())) {
      return List.of();
    }
    String alter = "ALTER " + have.target() + " OWNER TO " + Sql.name(owner);
    String problem =
        "role %s owns the database%s, but not there"
            .formatted(owner, want.schema() == null ? "" : ", and with it schema " + want.schema());
    // Without the new owner's rights, this role would lose those that it has as the owner.
    // A superuser loses nothing by not being the owner, so no role joins one for that.
    boolean join =
        !want.superuser()
            && !Rights.actsAs(to, owner)
            && to.holds("SELECT current_setting('is_superuser') = 'off'");
    String sql = (join ? Rights.join(to, owner) + "; " : "") + alter;
    return List.of(Step.of("database-owner", problem, sql).neededIf(!want.superuser()));
  }

  List<Step> grants() throws SQLException {
    Properties want = read(from);
    Properties have = read(to);
    SchemaObject held = have.acl().describe(to, have.target());
    SchemaObject wanted = want.acl().describe(from, have.target());
    // What a DBA gave pgwarren's role on either side is no concern of the application's.
    List<String> ours = List.of(want.self(), have.self());
    Predicate<SchemaObject.Grant> own = g -> g.grantee() != null && ours.contains(g.grantee());
    boolean needed = !only(held, own.negate()).equals(only(wanted, own.negate()));
    boolean known = to.holds("SELECT true FROM pg_roles WHERE rolname = ?", want.self());
    List<SchemaObject.Grant> due = new ArrayList<>(requireNonNull(wanted.grants()));
    due.removeIf(grant -> !known && want.self().equals(grant.grantee()));
    requireNonNull(held.grants()).stream()
        .filter(grant -> have.self().equals(grant.grantee()) && !due.contains(grant))
        .forEach(due::add);
    String change = Acl.change(to, held, wanted.edit().grants(due).done());

    List<Step> steps = new ArrayList<>();
    if (!change.isEmpty()) {
      steps.add(
          Step.of("database-grants", "the database has other grants", change).neededIf(needed));
    }
    if (!want.comment().equals(have.comment())) {
      String sql = "COMMENT ON " + have.target() + " IS " + want.comment();
      steps.add(Step.of("database-comment", "the database's comment", sql).neededIf(false));
    }
    if (want.limit() != have.limit()) {
      String sql = "ALTER " + have.target() + " CONNECTION LIMIT " + want.limit();
      steps.add(
          Step.of("setting:connection-limit", "the database has another connection limit", sql)
              .neededIf(have.limit() >= 0));
    }
    return steps;
  }

  private static Set<SchemaObject.Grant> only(
      SchemaObject object, Predicate<SchemaObject.Grant> kept) {
    return requireNonNull(object.grants()).stream().filter(kept).collect(Collectors.toSet());
  }

  private static Properties read(Session session) throws SQLException {
    return session.one(
        READ,
        row ->
            new Properties(
                row.getString(1),
                new Acl(row.getString(2), row.getString(3)),
                row.getBoolean(4),
                row.getString(5),
                row.getInt(6),
                row.getString(7),
                row.getString(8)));
  }
}
