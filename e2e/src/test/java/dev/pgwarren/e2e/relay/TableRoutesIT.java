package dev.pgwarren.e2e.relay;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.rabbitmq.client.Delivery;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Script;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.sql.Connection;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class TableRoutesIT {
  @RegisterExtension final Rig rig = new Rig();

  @Test
  void urlArrivesAlsoWhenTheRelayWasDown() throws Exception {
    Db db = rig.plainPrimary();
    db.execute(Relays.example("urls.sql"));
    Launch launch = Relays.withFile(rig, db, "urls.yaml", Relays.example("urls.yaml"));
    Child first = Relays.ready(launch);
    Inbox inbox = Inbox.bound(rig, "urlwork", "todo");

    db.execute("INSERT INTO urls (url) VALUES ('https://example.com/a')");
    Delivery message = inbox.next();
    assertThat(Inbox.body(message)).isEqualTo("{\"id\":1,\"url\":\"https://example.com/a\"}");
    assertThat(message.getProperties().getContentType()).isEqualTo("text/plain");
    assertThat(message.getProperties().getDeliveryMode()).isEqualTo(2);

    assertThat(first.terminate()).isZero();
    db.execute("DELETE FROM urls", "INSERT INTO urls (url) VALUES ('https://example.com/b')");
    launch.start();
    assertThat(inbox.bodies(1)).containsExactly("{\"id\":2,\"url\":\"https://example.com/b\"}");
  }

  @Test
  void changesReachAnExistingFanoutOnceTheTableIsFreeAndAfterItIsRecreated() throws Exception {
    Db db = rig.plainPrimary();
    db.execute(Relays.example("changes.sql"));
    Inbox inbox = Inbox.fanout(rig, "replication");
    Child relay;
    try (Connection slow = db.connect()) {
      slow.setAutoCommit(false);
      slow.createStatement().execute("LOCK users IN ROW EXCLUSIVE MODE");
      relay = Relays.withFile(rig, db, "changes.yaml", Relays.example("changes.yaml")).start();
      relay.awaitLog("not installed yet");
      db.execute("INSERT INTO users VALUES (1, 'not held up')");
    }
    relay.awaitLog("relay is ready");

    db.execute(
        "INSERT INTO users VALUES (2, 'a')",
        "UPDATE users SET name = 'b' WHERE id = 2",
        "DELETE FROM users WHERE id = 2");
    String a = "{\"id\":2,\"name\":\"a\"}";
    String b = "{\"id\":2,\"name\":\"b\"}";
    assertThat(inbox.bodies(3))
        .containsExactly(
            change("INSERT", a, "null"), change("UPDATE", b, a), change("DELETE", "null", b));

    db.execute("DROP TABLE users; " + Relays.example("changes.sql"));
    Relays.awaitRows(db, "SELECT count(*) FROM pg_trigger WHERE tgrelid = 'users'::regclass", "1");
    db.execute("INSERT INTO users VALUES (2, 'a')");
    assertThat(inbox.bodies(1)).containsExactly(change("INSERT", a, "null"));
  }

  @Test
  void anyWriterSucceedsAndNoneGainsTheRelaysRights() throws Exception {
    PostgresServer server =
        rig.own(
            PostgresServer.builder()
                .binaries(Binaries.V13)
                .set("max_prepared_transactions", "2")
                .start());
    Db app = server.createDatabase("shop", server.createRole("app"));
    Db warren = app.as(server.createRole("warren"));
    Db clerk = app.as(server.createRole("clerk"));
    app.execute(
        """
        CREATE TYPE mood AS ENUM ('calm');
        CREATE TABLE t (id int, f float8, at timestamptz, m mood) PARTITION BY LIST (id);
        CREATE TABLE rest PARTITION OF t DEFAULT;
        CREATE TABLE urls (id int);
        GRANT INSERT ON t TO clerk;
        GRANT CREATE ON DATABASE shop TO warren;
        """);
    Inbox inbox = Inbox.fresh(rig);
    Launch launch =
        Relays.with(
            rig,
            warren,
            """
            routes:
              - {table: t, exchange: %1$s}
              - {table: urls, exchange: %1$s}
              - {event: e, exchange: %1$s}
            """
                .formatted(inbox.exchange()));
    Command.Result refused = launch.run();
    assertThat(refused.exitCode()).isEqualTo(1);
    assertThat(refused.stderr()).contains("GRANT TRIGGER ON \"public\".\"t\" TO \"warren\";");

    app.execute("GRANT TRIGGER ON t, rest, urls TO warren");
    warren.execute(
        "ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO clerk",
        "ALTER DEFAULT PRIVILEGES GRANT ALL ON FUNCTIONS TO clerk");
    List<String> before = objects(app);
    Child relay = Relays.ready(launch);

    Script.run(
        clerk,
        """
        SET search_path = ''; SET extra_float_digits = -5; SET TimeZone = 'Asia/Kolkata';
        BEGIN ISOLATION LEVEL SERIALIZABLE;
        INSERT INTO public.t VALUES (1, 0.1::float8 + 0.2, '2031-02-03 04:05+00', 'calm');
        SELECT pgwarren.emit('e', 'prepared'), pgwarren.emit(NULL, NULL);
        SELECT pgwarren.emit(string_agg(md5(n::text), ''), 1) FROM generate_series(1, 999) n;
        PREPARE TRANSACTION 'kept'; COMMIT PREPARED 'kept';
        """);
    assertThat(inbox.bodies(2))
        .containsExactlyInAnyOrder(
            "prepared",
            "{\"id\":1,\"f\":0.30000000000000004,\"at\":\"2031-02-03T04:05:00+00:00\",\"m\":\"calm\"}");

    app.execute(
        """
        CREATE TABLE two PARTITION OF t FOR VALUES IN (2);
        ALTER TABLE t DROP f, DROP at;
        CREATE FUNCTION who(mood) RETURNS json LANGUAGE sql AS 'SELECT to_json(current_user)';
        CREATE CAST (mood AS json) WITH FUNCTION who;
        INSERT INTO t VALUES (2, 'calm');
        """);
    assertThat(inbox.bodies(1)).containsExactly("{\"id\":2,\"m\":\"calm\"}");

    app.asSuperuser()
        .execute(
            """
            CREATE OR REPLACE FUNCTION who(mood) RETURNS json
              LANGUAGE sql AS 'SELECT to_json(1 / 0)';
            ALTER FUNCTION who OWNER TO warren;
            """);
    clerk.execute("INSERT INTO t VALUES (3, 'calm')");
    assertThat(warren.query("SELECT reason, payload FROM pgwarren.dead_letter"))
        .containsExactly("unreadable_row|(3,calm)");

    for (String denied :
        List.of(
            "TABLE pgwarren.event",
            "TABLE pgwarren.dead_letter",
            "INSERT INTO pgwarren.event (route, payload) VALUES (1, 'forged')",
            "SELECT pgwarren.store_row(1, 'row', 't', 'INSERT', r, r) FROM pg_am r",
            "CREATE TEMP TABLE mine (id int); CREATE TRIGGER x AFTER INSERT ON mine"
                + " FOR EACH ROW EXECUTE FUNCTION pgwarren.route_1()")) {
      assertThatThrownBy(() -> clerk.execute(denied)).hasStackTraceContaining("permission denied");
    }

    relay.terminate();
    try (Session session = new Session(warren.connect())) {
      Component.RELAY.uninstall(session);
    }
    assertThat(objects(app)).isEqualTo(before);
  }

  private static List<String> objects(Db db) {
    return db.query(
        """
        SELECT nspname FROM pg_namespace WHERE nspname !~ '^pg_'
        UNION SELECT tgname FROM pg_trigger ORDER BY 1
        """);
  }

  private static String change(String operation, String newRecord, String oldRecord) {
    return "{\"table\": \"users\", \"operation\": \"%s\", \"new_record\": %s, \"old_record\": %s}"
        .formatted(operation, newRecord, oldRecord);
  }
}
