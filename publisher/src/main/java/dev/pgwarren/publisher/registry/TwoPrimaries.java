package dev.pgwarren.publisher.registry;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Ticker;
import java.sql.SQLException;
import java.time.Duration;

/**
 * Records that two primaries take writes, where {@code status} and the maintenance loop find it.
 * The earlier one remembers that for good, and the promoted one while it hears from the other.
 */
public final class TwoPrimaries {
  private final Session session;
  private final Ticker silence = Ticker.after(Duration.ofSeconds(7));
  // An earlier connection may have left a rival on record.
  private boolean recorded = true;

  public TwoPrimaries(Session session) {
    this.session = session;
  }

  public void heard(Rivalry rivalry, String database) throws SQLException {
    if (rivalry == Rivalry.SUPERSEDED) {
      superseded(session, database + " was promoted in this primary's place");
    } else if (rivalry == Rivalry.SUPERSEDES) {
      silence.restart();
      recorded = true;
      session.update(
          "UPDATE pgwarren.installation SET rival = ?::json #>> '{}' WHERE rival IS NULL",
          StorableJson.of(session, database));
    }
  }

  public void forgetSilentRival() throws SQLException {
    if (recorded && silence.expired()) {
      recorded = false;
      session.update("UPDATE pgwarren.installation SET rival = NULL WHERE rival IS NOT NULL");
    }
  }

  static void superseded(Session session, String evidence) throws SQLException {
    session.update(
        "UPDATE pgwarren.installation SET superseded = ?::json #>> '{}' WHERE superseded IS NULL AND NOT sealed",
        StorableJson.of(session, evidence));
  }
}
