package dev.pgwarren.cli.carry;

import dev.pgwarren.applier.objects.ApplierRole;
import dev.pgwarren.applier.objects.Privileges;
import dev.pgwarren.applier.postgres.objects.ObjectSql;
import dev.pgwarren.common.catalog.SchemaObject;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.json.Json;
import java.sql.SQLException;

/**
 * The owner and the grants of a database, a schema or a large object.
 *
 * @param items the text of an {@code aclitem[]}, which names roles and so compares across servers
 */
record Acl(String owner, String items) {
  private static final String DESCRIBE =
      """
      SELECT json_build_object('kind', '', 'identity', '', 'target', ?::text, 'owner', owner, 'grants', ARRAY(
        SELECT json_build_object(
          'grantee', CASE grantee WHEN 0 THEN '' ELSE nullif(pg_get_userbyid(grantee), owner) END,
          'grantor', nullif(pg_get_userbyid(grantor), owner), 'privileges', ARRAY[privilege], 'grantable', grantable)
        FROM aclexplode(nullif(?::text::aclitem[], '{}')) WITH ORDINALITY a (grantor, grantee, privilege, grantable, place)
        ORDER BY pg_get_userbyid(grantor) <> owner, place))
      FROM CAST(? AS name) owner
      """;

  /** As an object that GRANT knows as {@code target}. The session is on the server it came from. */
  SchemaObject describe(Session session, String target) throws SQLException {
    return Json.read(session.text(DESCRIBE, target, items, owner), SchemaObject.class);
  }

  /** The statements that give {@code have} the grants of {@code want}; empty if it has them. */
  static String change(Session to, SchemaObject have, SchemaObject want) throws SQLException {
    String self = to.text("SELECT current_user");
    ApplierRole role = new ApplierRole(self, "", false, false, false, to.version());
    return String.join(
        "; ", ObjectSql.privileges(have, Privileges.between(have, want, role, any -> true), self));
  }
}
