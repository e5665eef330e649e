package dev.pgwarren.e2e.capture;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Nothing that pgwarren runs in an application's session draws from a sequence. */
class LastvalIT {
  @RegisterExtension final Rig rig = new Rig();

  @Test
  void lastvalIsTheApplicationsOwn() throws SQLException {
    Db primary = rig.plainPrimary();
    primary.execute(
        "CREATE SEQUENCE ticket START 501; CREATE TABLE t (id int); CREATE TABLE routed (id int)");
    Cluster cluster = new Cluster(rig, primary.asSuperuser());
    cluster.publish();
    String routes =
        """
        routes:
          - {table: public.routed, exchange: amq.topic, key: k}
          - {event: known, exchange: amq.topic, key: k}
        """;
    cluster
        .command("relay", "-c", rig.file("relay.yaml", routes).toString())
        .args("--broker", rig.broker().url())
        .start()
        .awaitLog("relay is ready");

    try (Connection connection = primary.connect();
        Statement session = connection.createStatement()) {
      session.execute("SELECT nextval('ticket')");
      for (String statement :
          List.of(
              "INSERT INTO t VALUES (1)",
              "UPDATE t SET id = 2",
              "DELETE FROM t",
              "TRUNCATE t",
              "CREATE TABLE later (id int)",
              "ALTER TABLE later ADD v text",
              "INSERT INTO routed VALUES (1)",
              "SELECT pgwarren.emit('known', 'a')",
              "SELECT pgwarren.emit('unknown', 'a')")) {
        session.execute(statement);
        ResultSet lastval = session.executeQuery("SELECT lastval()");
        lastval.next();
        assertThat(lastval.getLong(1)).as("after %s", statement).isEqualTo(501);
      }
    }
  }
}
