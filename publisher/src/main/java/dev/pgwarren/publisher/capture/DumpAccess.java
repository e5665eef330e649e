package dev.pgwarren.publisher.capture;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.SqlState;
import java.sql.SQLException;
import java.util.Set;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Lets the roles that can read every published table read capture's tables too, as pg_dump must,
 * and no others.
 */
public final class DumpAccess {
  private static final Logger LOG = LoggerFactory.getLogger(DumpAccess.class);
  // Another session is changing the same grants, or has dropped a role.
  private static final Set<SqlState> RACES =
      Set.of(SqlState.LOCK_NOT_AVAILABLE, SqlState.INTERNAL_ERROR, SqlState.UNDEFINED_OBJECT);
  private static final int REST_FACTOR = 30;

  private final Session session;
  private long nextOpening = System.nanoTime();

  public DumpAccess(Session session) {
    this.session = session;
  }

  public void sync() throws SQLException {
    try {
      for (String role : session.texts("SELECT pgwarren.close_log()")) {
        LOG.info(
            "{} cannot read every published table, so its pg_dump needs --exclude-schema=pgwarren",
            role);
      }
      // While a role waits for another's records to leave the log, each look reads all of it.
      long began = System.nanoTime();
      if (began - nextOpening >= 0) {
        for (String role : session.texts("SELECT pgwarren.open_log()")) {
          LOG.info("{} can read every published table, so it may read the log, for pg_dump", role);
        }
        nextOpening = began + REST_FACTOR * (System.nanoTime() - began);
      }
    } catch (SQLException e) {
      if (!SqlState.any(e, RACES)) {
        throw e;
      }
      LOG.debug("the log's readers are left for the next round", e);
    }
  }
}
