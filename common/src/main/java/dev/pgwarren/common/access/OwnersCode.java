package dev.pgwarren.common.access;

import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Code that PostgreSQL may run when it plans any query on a table, and whose author lacks the
 * querying role's rights. The planner simplifies the expressions of every index and statistics
 * object: it calls functions on constants, and inlines those written in SQL.
 *
 * @param table the table's id
 * @param code one such function, operator or type, in words
 * @param place the index or statistics object that uses it, in words
 * @param owner the table's owner, if the role can have a query run as that lesser role
 */
public record OwnersCode(long table, String code, String place, @Nullable String owner) {
  // An expression is "foldable" if some part of it needs no row, or if a query could be proved to
  // meet it without the function's being true, which has the index used. What a function's body
  // calls is known only by name.
  private static final String FIND =
      """
      WITH RECURSIVE me AS (SELECT oid AS id, rolsuper FROM pg_roles WHERE rolname = ?),
      wanted AS (SELECT unnest(?::bigint[]::oid[]) AS rel),
      part AS MATERIALIZED (
        SELECT rel, class, id, tree ~ '[{]CONST|:args <>|:elements <>|:boolop (or|not)' AS foldable
        FROM (
          SELECT rel, 'pg_class'::regclass, indexrelid, concat(indexprs, indpred) FROM wanted JOIN pg_index ON indrelid = rel
          UNION ALL
          SELECT rel, 'pg_statistic_ext'::regclass, oid, %1$s FROM wanted JOIN pg_statistic_ext ON stxrelid = rel
          ) p (rel, class, id, tree)
        WHERE tree <> ''),
      used (rel, class, id, foldable, kind, object) AS (
        SELECT rel, class, id, foldable, refclassid, refobjid
        FROM part JOIN pg_depend ON (classid, objid) = (class, id)
        UNION
        SELECT rel, class, id, foldable OR kind = 'pg_proc'::regclass, next.* FROM used, LATERAL (
          SELECT 'pg_proc'::regclass::oid, oprcode::oid FROM pg_operator WHERE (tableoid, oid) = (kind, object)
          UNION ALL
          SELECT named.tableoid, named.oid
          FROM pg_proc p JOIN pg_language l ON l.oid = prolang,
            lower(coalesce(nullif(prosrc, ''), pg_get_functiondef(p.oid))) body,
            regexp_split_to_array(body, '\\W+') words,
            LATERAL (
              SELECT tableoid, oid, lower(proname) FROM pg_proc WHERE oid >= 16384
              UNION ALL SELECT tableoid, oid, oprname FROM pg_operator WHERE oid >= 16384
              UNION ALL SELECT tableoid, oid, lower(typname) FROM pg_type WHERE oid >= 16384 AND typtype = 'd'
              ) named (tableoid, oid, name)
          WHERE (p.tableoid, p.oid) = (kind, object) AND lanname NOT IN ('c', 'internal')
            AND (foldable OR lanname = 'sql' AND NOT prosecdef AND proconfig IS NULL)
            AND strpos(body, name) > 0 AND (name = ANY (words) OR name ~ '\\W')) next)
      SELECT DISTINCT ON (rel) rel, pg_describe_object(kind, object, 0), pg_describe_object(class, used.id, 0),
        CASE WHEN NOT pg_has_role(relowner, me.id, 'MEMBER')
          AND pg_has_role(me.id, relowner, 'USAGE') AND pg_has_role(me.id, relowner, '%2$s')
          AND (rolsuper OR has_database_privilege(relowner, current_database(), 'TEMP'))
        THEN pg_get_userbyid(relowner) END
      FROM used JOIN pg_class c ON c.oid = rel, me, LATERAL (
        SELECT proowner FROM pg_proc p JOIN pg_language l ON l.oid = prolang
        WHERE (p.tableoid, p.oid) = (kind, object) AND (foldable AND lanname NOT IN ('c', 'internal')
          OR pronargdefaults > 0 OR lanname = 'sql' AND NOT prosecdef AND proconfig IS NULL)
        UNION ALL SELECT oprowner FROM pg_operator WHERE (tableoid, oid) = (kind, object) AND foldable
        UNION ALL SELECT typowner FROM pg_type
        WHERE (tableoid, oid) = (kind, object) AND foldable AND (typtype NOT IN ('b', 'e') OR typcategory = 'A')
        ) made (author)
      WHERE NOT pg_has_role(author, me.id, 'MEMBER')
      ORDER BY rel, used.id, object
      """;

  /** At most one for each of the tables, as the session's snapshot shows them. */
  public static List<OwnersCode> in(Session session, String role, long... tables)
      throws SQLException {
    int version = session.version();
    return session.list(
        FIND.formatted(version < 14 ? "''" : "stxexprs::text", version < 16 ? "MEMBER" : "SET"),
        row -> new OwnersCode(row.getLong(1), row.getString(2), row.getString(3), row.getString(4)),
        role,
        tables);
  }

  /** Why the table cannot be queried, to follow its name. {@code process} is publisher or relay. */
  public String reason(String process) {
    return "has %s, which can run %s with the %s's rights".formatted(place, code, process);
  }

  /** The ways out, for a role that cannot query as the owner. */
  public static String advice(String process) {
    return "make the %1$s's role a member of the table's owner, which needs TEMP on the database, or give that code to a role that has the %1$s's rights"
        .formatted(process);
  }
}
