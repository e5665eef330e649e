package dev.pgwarren.e2e.connect;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.rabbitmq.client.Connection;
import dev.pgwarren.common.connect.Broker;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.host.Ports;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.Role;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class LoginIT {
  @RegisterExtension final Rig rig = new Rig();

  private final Db db = rig.plainPrimary();
  private final String user = db.role().name();
  private final String server = db.host() + ":" + db.port();
  private final Map<String, String> env =
      new HashMap<>(Map.of("HOME", rig.file("home", "").getParent().toString()));

  @Test
  void settingsArePinnedWhateverTheRoleSays() throws SQLException {
    for (String setting :
        List.of(
            "search_path = public",
            "statement_timeout = '1h'",
            "IntervalStyle = sql_standard",
            "bytea_output = escape",
            "default_transaction_isolation = serializable")) {
      db.execute("ALTER ROLE CURRENT_USER SET " + setting);
    }
    String settings =
        """
        SELECT current_setting(name) FROM unnest(ARRAY['search_path', 'statement_timeout',
          'IntervalStyle', 'bytea_output', 'transaction_isolation', 'TimeZone', 'DateStyle',
          'application_name']) name
        """;
    assertThat(open(db.url()).texts(settings))
        .containsExactly(
            "pg_catalog",
            "0",
            "postgres",
            "hex",
            "read committed",
            "UTC",
            "ISO, MDY",
            "pgwarren t");
  }

  @Test
  void libpqHabitsAllLogIn() throws SQLException, IOException {
    db.execute("ALTER ROLE CURRENT_USER PASSWORD 'p@:/ ü'");
    String pairs = "host=%s port=%s user=%s".formatted(db.host(), db.port(), user);
    assertLogsIn(
        "postgresql://%s:p%%40%%3A%%2F%%20%%C3%%BC@%s/%s".formatted(user, server, db.name()));
    assertLogsIn(pairs + " password='p@:/ ü' dbname=" + db.name());

    Path passwords = rig.file(".pgpass", "*:*:other:*:no\r\n" + server + ":*:*:p@\\:/ ü\r\n");
    Files.setPosixFilePermissions(passwords, PosixFilePermissions.fromString("rw-r--r--"));
    assertRefused(pairs + " dbname=" + db.name(), "password");
    Files.setPosixFilePermissions(passwords, PosixFilePermissions.fromString("rw-------"));
    assertLogsIn(pairs + " dbname=" + db.name());
    assertLogsIn(
        "postgres://%s@127.0.0.1:%s,%s/%s".formatted(user, Ports.free(), server, db.name()));

    Files.delete(passwords);
    env.putAll(Map.of("PGHOST", db.host(), "PGPORT", "" + db.port(), "PGPASSWORD", "p@:/ ü"));
    rig.file(".pg_service.conf", "[shop]\nuser=" + user + "\ndbname=" + db.name() + "\n");
    assertLogsIn("service=shop");
    env.putAll(Map.of("PGUSER", user, "PGDATABASE", db.name()));
    assertLogsIn("postgres://");
  }

  @Test
  void anOddDatabaseNameSurvivesTheDriversUrl() throws SQLException {
    db.asSuperuser().execute("CREATE DATABASE \"a+b ?/%ü\"");
    rig.own(() -> Shared.primaryServer().admin().execute("DROP DATABASE \"a+b ?/%ü\" (FORCE)"));
    Session session = open(db.url().replace(db.name(), "a+b%20%3F%2F%25ü"));
    assertThat(session.text("SELECT current_database()")).isEqualTo("a+b ?/%ü");
  }

  @Test
  void lastingRefusalsNameTheCauseAndTheWayOut() {
    assertRefused(db.as(new Role(user, "hunter2")).url(), "password authentication failed");
    assertRefused(db.as(new Role("nobody", "hunter2")).url(), "the role \"nobody\" exists");
    assertRefused(db.url() + "x", "CREATE DATABASE");
    assertRefused(db.url() + "?sslmode=require", "does not support SSL");
    db.execute("REVOKE CONNECT ON DATABASE " + db.name() + " FROM PUBLIC, " + user);
    assertRefused(db.url(), "GRANT CONNECT");
  }

  @Test
  void serversThatAreDownOrReadOnlyArePassingFaults() {
    int port = Ports.free();
    assertThatThrownBy(() -> open(db.via(port).url()))
        .matches(Faults::isTransient)
        .hasMessageContaining("primary at 127.0.0.1:" + port);
    assertThatThrownBy(() -> Broker.parse(List.of("amqp://127.0.0.1:" + port)).open("t"))
        .matches(Faults::isTransient)
        .hasMessageContaining("broker at 127.0.0.1:" + port);
    db.execute("ALTER ROLE CURRENT_USER SET default_transaction_read_only = on");
    assertThatThrownBy(() -> open(db.url() + "?target_session_attrs=read-write"))
        .matches(Faults::isTransient)
        .hasMessageContaining("read-only");
  }

  @Test
  void theNextBrokerNodeIsTried() throws Exception {
    List<String> nodes = List.of("amqp://127.0.0.1:" + Ports.free(), rig.broker().url() + "/");
    try (Connection connection = Broker.parse(nodes).open("t")) {
      assertThat(connection.getPort()).isEqualTo(rig.broker().port());
    }
  }

  @Test
  void brokerRefusalsNameTheCauseAndTheWayOut() {
    rig.broker().needRabbitMq();
    String url = rig.broker().url();
    assertThatThrownBy(() -> Broker.parse(List.of(url.replace("@", "hunter2@"))).open("t"))
        .isInstanceOf(Failure.class)
        .hasMessageContaining("check the password")
        .hasMessageNotContaining("hunter2");
    assertThatThrownBy(() -> Broker.parse(List.of(url + "/absent")).open("t"))
        .isInstanceOf(Failure.class)
        .hasMessageContaining("virtual host \"absent\"");
    assertRefused(
        new Db(rig.broker().host(), rig.broker().port(), "d", db.role()).url(), "not PostgreSQL");
  }

  private void assertLogsIn(String url) throws SQLException {
    assertThat(open(url).text("SELECT user || current_database()")).isEqualTo(user + db.name());
  }

  private void assertRefused(String url, String message) {
    assertThatThrownBy(() -> open(url))
        .isInstanceOf(Failure.class)
        .hasMessageContainingAll("cannot log in to primary at ", message, "hint: ")
        .hasMessageNotContaining("hunter2");
  }

  private Session open(String url) throws SQLException {
    return rig.own(Database.parse("primary", url, env).open("t"));
  }
}
