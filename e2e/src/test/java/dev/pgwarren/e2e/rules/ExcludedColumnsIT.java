package dev.pgwarren.e2e.rules;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.rabbitmq.client.Channel;
import com.rabbitmq.client.ConnectionFactory;
import com.rabbitmq.client.GetResponse;
import dev.pgwarren.common.rabbitmq.Topology;
import dev.pgwarren.e2e.cases.Progress;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Script;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.postgres.Db;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The values of excluded columns reach no log record, message or copy. */
class ExcludedColumnsIT {
  @RegisterExtension final Rig rig = new Rig();

  @ParameterizedTest(name = "superuser: {0}")
  @ValueSource(booleans = {true, false})
  void valuesNeverLeaveThePrimary(boolean superuser) throws Exception {
    Db primary = superuser ? rig.primary() : rig.plainPrimary();
    Db replica = rig.replica();
    primary.execute(
        """
        CREATE TABLE users (id int PRIMARY KEY, name text, hash text UNIQUE DEFAULT 'SECRET');
        CREATE TABLE keyless (name text, hash text);
        CREATE TABLE parts (id int, hash text) PARTITION BY LIST (id); CREATE TABLE parts1 PARTITION OF parts FOR VALUES IN (1);
        CREATE TABLE loose (id int, hash text);
        INSERT INTO users VALUES (1, 'a', 'SECRET1'); INSERT INTO parts VALUES (1, 'SECRET');
        INSERT INTO keyless VALUES ('twin', 'SECRET1'), ('twin', 'SECRET2')
        """);
    Cluster cluster = new Cluster(rig, primary);
    cluster
        .publisher(
            "*.*", "--exclude-columns", "public.users.hash,public.keyless.hash,public.parts.hash")
        .start();
    cluster.apply("r", replica, "--on-conflict", "stop");
    Progress progress = rig.own(new Progress(primary));
    // A replica that is away keeps the log from being cleaned.
    primary.execute(
        "INSERT INTO pgwarren.replica (name, batch, needs, state) SELECT 'away', batch, needs, 'offline' FROM pgwarren.replica");
    ConnectionFactory factory = new ConnectionFactory();
    factory.setUri(rig.broker().url());
    factory.setVirtualHost("/");
    Channel channel = rig.own(factory.newConnection()).createChannel();
    String queue = channel.queueDeclare().getQueue();
    channel.queueBind(queue, new Topology(cluster.stream()).liveExchange(), "");

    Script.run(
        primary,
        """
        INSERT INTO users VALUES (2, 'VISIBLE', 'SECRET2'); DELETE FROM keyless WHERE hash = 'SECRET1';
        BEGIN; ALTER TABLE users RENAME hash TO digest; ALTER TABLE users RENAME TO people;
        INSERT INTO people VALUES (3, 'c', 'SECRET3'); COMMIT;
        BEGIN; CREATE TABLE parts2 PARTITION OF parts FOR VALUES IN (2); INSERT INTO parts VALUES (2, 'SECRET'); COMMIT;
        BEGIN; ALTER TABLE keyless DROP hash; ALTER TABLE keyless ADD hash text DEFAULT 'SECRET'; INSERT INTO keyless VALUES ('new'); COMMIT;
        ALTER TABLE parts ATTACH PARTITION loose FOR VALUES IN (3);
        """);
    if (!superuser) {
      progress.await("r");
    }
    Script.run(
        primary,
        """
        INSERT INTO parts VALUES (2, 'SECRET'), (3, 'SECRET');
        ALTER TABLE parts DETACH PARTITION parts1; INSERT INTO parts1 VALUES (1, 'SECRET');
        ALTER TABLE people DROP digest; ALTER TABLE people ADD hash text DEFAULT 'SECRET'; INSERT INTO people VALUES (4, 'd');
        """);
    progress.await("r");

    Contents.of(primary, replica)
        .queries("SELECT id, name FROM people", "TABLE people")
        .queries("SELECT name FROM keyless", "TABLE keyless")
        .queries("SELECT id FROM parts", "TABLE parts")
        .queries("SELECT id FROM parts1", "TABLE parts1")
        .assertEqual();
    String stored =
        "SELECT l::text FROM pgwarren.log l UNION ALL SELECT d::text FROM pgwarren.definition d";
    assertThat(String.join("\n", primary.query(stored)))
        .contains("VISIBLE")
        .doesNotContain("SECRET");
    StringBuilder messages = new StringBuilder();
    for (GetResponse got; (got = channel.basicGet(queue, true)) != null; ) {
      messages.append(new String(got.getBody(), UTF_8));
    }
    assertThat(messages).contains("VISIBLE").doesNotContain("SECRET");
  }
}
