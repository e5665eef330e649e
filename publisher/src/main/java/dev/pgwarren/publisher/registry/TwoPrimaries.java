package dev.pgwarren.publisher.registry;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.publisher.capture.InstallationStore;
import dev.pgwarren.publisher.plan.Installation;
import dev.pgwarren.publisher.plan.Rivalry;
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
  private boolean superseded;

  public TwoPrimaries(Session session) {
    this.session = session;
  }

  public void heard(Rivalry rivalry, String database) throws SQLException {
    if (rivalry == Rivalry.SUPERSEDED) {
      superseded(database + " was promoted in this primary's place");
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

  /** The installation with what has been recorded since it was read. */
  public Installation current(Installation read) throws SQLException {
    return superseded && read.superseded() == null ? reread() : read;
  }

  private Installation reread() throws SQLException {
    Installation installation = InstallationStore.read(session);
    superseded = installation.superseded() != null;
    return installation;
  }

  public void superseded(String evidence) throws SQLException {
    superseded = true;
    session.update(
        "UPDATE pgwarren.installation SET superseded = ?::json #>> '{}' WHERE superseded IS NULL AND NOT sealed",
        StorableJson.of(session, evidence));
  }
}
