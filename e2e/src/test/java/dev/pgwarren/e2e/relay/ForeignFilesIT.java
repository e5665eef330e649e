package dev.pgwarren.e2e.relay;

import static org.assertj.core.api.Assertions.assertThat;

import com.rabbitmq.client.Delivery;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class ForeignFilesIT {
  private static final String MORE_ENTRIES =
      """
          - {enabled: true, database: testDB, name: Both, json: true, handlers: {rabbit:
              {instance: testRabbit, key: job.all, routingKey: key, payload: body}}}
          - {enabled: true, database: testDB, name: whole, json: true, handlers: {rabbit:
              {instance: testRabbit, routingKey: key}}}
          - {enabled: true, database: testDB, name: whole, handlers: {rabbit:
              {instance: testRabbit, topic: amq.direct, key: shared}}}
          - {database: testDB, name: plain, handlers: {rabbit: {instance: testRabbit, key: job.off}}}
      """;

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void notifyRabbitFileSendsWhatNotifyRabbitWould() throws Exception {
    Db db = rig.plainPrimary();
    String file = Relays.example("config.yaml");
    file = swap(file, "host: localhost", "host: " + db.host());
    file = swap(file, "port: 5432", "port: " + db.port());
    file = swap(file, "database: postgres", "database: " + db.name());
    file = swap(file, "user: postgres", "user: " + db.role().name());
    file = swap(file, "password: postgres", "password: " + db.role().password());
    file = swap(file, "amqp://guest:guest@localhost", rig.broker().url());
    Inbox topic = Inbox.bound(rig, "amq.topic", "job.#");
    Inbox direct = Inbox.bound(rig, "amq.direct", "shared");
    Child relay = Relays.ready(Relays.withFile(rig, db, "config.yaml", file + MORE_ENTRIES));

    db.execute("NOTIFY plain, ' My  méssage '");
    assertThat(topic.keyAndBody()).isEqualTo("job.status  My  méssage ");

    db.execute(
        "NOTIFY rabbit, 'not json'",
        "NOTIFY rabbit, '{\"key\":\"job.a\",\"body\": \"My message\"}'");
    assertThat(topic.keyAndBody()).isEqualTo("job.a \"My message\"");
    relay.awaitLog("route \"rabbit:.*invalid_json");
    relay.awaitLog("^rabbit: not json$");

    String json = "{\"key\": \"job.b\", \"body\": {\"n\": 12345678901234567890.10}}";
    String compact = json.replace(" ", "");
    db.execute("SELECT pg_notify('both', '" + json + "')", "NOTIFY \"Both\", '" + json + "'");
    assertThat(topic.keyAndBody()).isEqualTo("job.all " + compact);
    assertThat(topic.keyAndBody()).isEqualTo("job.b {\"n\":12345678901234567890.10}");

    db.execute("NOTIFY whole, '" + json + "'");
    assertThat(topic.keyAndBody()).isEqualTo("job.b " + compact);
    assertThat(direct.keyAndBody()).isEqualTo("shared " + json);

    assertThat(rig.broker().ctl("list_connections", "client_properties"))
        .contains("\"Notify testdb rabbit\"");
    assertThat(db.value("SELECT to_regnamespace('pgwarren')")).isEqualTo("NULL");
    assertThat(relay.terminate()).isZero();
    assertThat(relay.log()).doesNotContain(db.role().password());
  }

  @Test
  void postrabbitFileSendsUrlsAsPlainText() throws Exception {
    Db db = rig.plainPrimary();
    String file = Relays.example("prcreds.yaml");
    file = swap(file, "postgres://postgres:postgres@localhost:5432/postgres", db.url());
    file = swap(file, "amqp://guest:guest@localhost", rig.broker().url());
    Relays.ready(Relays.withFile(rig, db, "prcreds.yaml", file));
    Inbox inbox = Inbox.bound(rig, "urlwork", "todo");

    db.execute("NOTIFY urlwork, '{\"id\": 1, \"url\": \"https://example.com/\"}'");
    Delivery message = inbox.next();
    assertThat(Inbox.body(message)).isEqualTo("{\"id\": 1, \"url\": \"https://example.com/\"}");
    assertThat(message.getProperties().getContentType()).isEqualTo("text/plain");
  }

  // Fails rather than leave the example's own address in the file.
  private static String swap(String text, String from, String to) {
    assertThat(text).contains(from);
    return text.replace(from, to);
  }
}
