package dev.pgwarren.applier.postgres.session;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.Sql;
import java.sql.SQLException;
import java.util.List;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** The schemas that may be on a search path, since no other role can put a look-alike in them. */
public final class TrustedSchemas {
  private static final String TRUSTED =
      """
      SELECT nspname FROM unnest(?::name[]) WITH ORDINALITY path (nspname, place) JOIN pg_namespace n USING (nspname)
      WHERE NOT EXISTS (
        SELECT FROM (
          SELECT nspowner UNION SELECT grantee FROM aclexplode(nspacl) WHERE privilege_type = 'CREATE'
          UNION SELECT proowner FROM pg_proc WHERE oid >= 16384 AND pronamespace = n.oid
          UNION SELECT oprowner FROM pg_operator WHERE oid >= 16384 AND oprnamespace = n.oid) author (id), pg_database d
        WHERE datname = current_database() AND CASE WHEN id = 0 THEN true ELSE pg_get_userbyid(id) <> 'pg_database_owner'
          AND NOT pg_has_role(id, current_user, 'MEMBER') AND NOT pg_has_role(id, datdba, 'MEMBER')
          AND NOT EXISTS (SELECT FROM pg_roles WHERE rolname = ? AND pg_has_role(id, oid, 'MEMBER')) END)
      ORDER BY place
      """;
  private static final String WITH_EQUALITY =
      """
      SELECT DISTINCT nspname FROM pg_operator o JOIN pg_namespace n ON n.oid = oprnamespace
      WHERE oprname = '=' AND o.oid >= 16384 AND NOT starts_with(nspname, 'pg_') ORDER BY 1
      """;
  // These use an equality operator, and have no place for its schema.
  private static final Pattern IMPLIED =
      Pattern.compile("IS DISTINCT FROM|NULLIF\\(|USING \\(|CASE [^W]| IN \\(|\\) = \\(");

  private TrustedSchemas() {}

  /**
   * Keeps their order. The {@code owner} of what gets the path is trusted, as it can change that
   * anyway.
   */
  public static List<String> among(Session session, List<String> schemas, @Nullable String owner)
      throws SQLException {
    return schemas.isEmpty()
        ? schemas
        : session.texts(TRUSTED, schemas.toArray(String[]::new), owner);
  }

  /** Whether a definition's meaning can depend on the search path, though its names are in full. */
  public static boolean bearOn(String definition) {
    return IMPLIED.matcher(definition).find();
  }

  /**
   * As {@link Session#attempt}, with the equality operators of types such as {@code citext} in
   * reach. Without them a definition fails, or compares the values as text.
   */
  public static @Nullable SQLException attempt(
      Session session, String definition, @Nullable String owner) throws SQLException {
    List<String> schemas =
        bearOn(definition) ? among(session, session.texts(WITH_EQUALITY), owner) : List.of();
    if (schemas.isEmpty()) {
      return session.attempt(definition);
    }
    String before = session.text("SHOW search_path");
    SQLException error =
        session.attempt(
            "SET LOCAL search_path = %s, %s; %s"
                .formatted(
                    before, schemas.stream().map(Sql::name).collect(joining(", ")), definition));
    session.text("SELECT set_config('search_path', ?, true)", before);
    return error;
  }
}
