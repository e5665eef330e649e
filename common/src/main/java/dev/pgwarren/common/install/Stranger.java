package dev.pgwarren.common.install;

import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A role that controls the pgwarren schema, and could gain by that the rights of a part's owner.
 *
 * @param refused whether it keeps that part from being installed; the owner of another does not
 */
public record Stranger(boolean refused, String problem, @Nullable String fix) {
  public static final String HINT =
      "drop that schema if nothing needs it; or check what it holds, and give it and its objects to"
          + " the role that installs pgwarren";

  public static List<Stranger> of(Session session, Component part) throws SQLException {
    return session.list(
        part.scripts().strangers(),
        row -> new Stranger(row.getBoolean(1), row.getString(2), row.getString(3)));
  }
}
