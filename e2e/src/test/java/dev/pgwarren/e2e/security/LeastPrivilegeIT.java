package dev.pgwarren.e2e.security;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import com.rabbitmq.client.Channel;
import com.rabbitmq.client.Connection;
import com.rabbitmq.client.ConnectionFactory;
import dev.pgwarren.common.check.BrokerProbe;
import dev.pgwarren.common.rabbitmq.Topology;
import dev.pgwarren.common.transport.Peer;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.postgres.Db;
import java.io.IOException;
import java.nio.file.Files;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class LeastPrivilegeIT {
  private static final String SHOP =
      """
      CREATE TABLE users (id serial PRIMARY KEY, name text);
      CREATE TABLE orders (id serial PRIMARY KEY, buyer int REFERENCES users);
      INSERT INTO users (name) VALUES ('ann'), ('bo'); INSERT INTO orders (buyer) VALUES (1)
      """;

  private static final String WRITE = "INSERT, UPDATE, DELETE, TRUNCATE, TRIGGER";

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void theRecipesReplicateAndConfineEveryoneElse() throws Exception {
    rig.broker().needRabbitMq();
    Db app = rig.plainPrimary();
    app.execute(SHOP);
    Db primary = Recipes.role(app, "primary.sql", "owner=" + app.role().name());
    Db replica = Recipes.role(rig.replica(), "replica.sql");
    for (Db db : List.of(primary, replica)) {
      for (String kind : List.of("TABLES", "SEQUENCES", "FUNCTIONS", "SCHEMAS")) {
        db.execute("ALTER DEFAULT PRIVILEGES GRANT ALL ON " + kind + " TO PUBLIC");
      }
    }
    String stream = Shared.uniqueName("stream");
    String publisherUrl = Recipes.brokerUser(rig, stream, "");
    String applierUrl = Recipes.brokerUser(rig, stream, "a");
    Cluster cluster = new Cluster(rig, primary, publisherUrl, stream);
    Cluster applying = new Cluster(rig, primary, applierUrl, stream);

    // The applier may not declare the exchanges, and must wait for them.
    Child applier = applying.applier("a", replica).start();
    applier.awaitLog("the broker has no exchange pgwarren." + stream + " .* until a publisher");
    assertThat(applier.log()).doesNotContain("NOT_FOUND");
    cluster.report("check", "--broker", publisherUrl, "--stream", stream);
    Child publisher = cluster.publish();
    applier.awaitLog("is streaming");
    app.execute(
        "INSERT INTO orders (buyer) VALUES (2); ALTER TABLE users ADD age int",
        "CREATE TABLE later AS SELECT 1 AS id");
    cluster.await("a");
    Contents.of(app, replica).awaitEqual();
    cluster.report("verify");

    cluster.report("check", "--broker", publisherUrl);
    cluster.report("check", "--broker", applierUrl, "--name", "a", "--replica", replica.url());
    Command.Result asOther =
        rig.pgwarren("check", "--broker", applierUrl, "--stream", stream, "--name", "b").run();
    assertThat(asOther.exitCode()).isOne();
    assertThat(asOther.stdout())
        .contains(
            "cannot use the queue",
            "cannot publish to pgwarren." + stream + ".control",
            "set_topic_permissions");
    assertApplierIsConfined(applierUrl, new Topology(stream));
    publisher.awaitLog("refused a message.*not published to the control exchange itself");
    // The owner of the tables may read what pg_dump needs.
    assertNothingIsOpenTo(app, WRITE);
    assertNothingIsOpenTo(
        app.as(Shared.primaryServer().createRole(Shared.uniqueName("stranger"))),
        "SELECT, " + WRITE);
    assertNothingIsOpenTo(
        replica.as(Shared.replicaServer().createRole(Shared.uniqueName("reader"))),
        "SELECT, " + WRITE);
    for (String sql :
        List.of(
            "TABLE pgwarren.log",
            "INSERT INTO pgwarren.log_0 (rel, new) VALUES (1, '{}')",
            "UPDATE pgwarren.capture_version SET version = 9",
            "SELECT setval('pgwarren.log_segment', -1)",
            "CREATE TRIGGER mine AFTER INSERT ON users FOR EACH ROW EXECUTE FUNCTION pgwarren.capture_row()",
            "CREATE TRIGGER mine AFTER TRUNCATE ON users EXECUTE FUNCTION pgwarren.capture_truncate()")) {
      assertThatThrownBy(() -> app.execute(sql))
          .as(sql)
          .hasStackTraceContaining("permission denied");
    }
  }

  @Test
  void aDbaInstallsAndThePublisherCreatesNothing() {
    Db app = rig.plainPrimary();
    app.execute(SHOP);
    Command.Result sql = rig.pgwarren("sql", "--tables", "public.*").run();
    Recipes.psql(app, rig.file("capture.sql", sql.stdout())).output();
    Db primary =
        Recipes.role(app, "primary-no-ddl.sql", "owner=" + app.role().name(), "schema=public");
    app.execute("REVOKE TEMPORARY ON DATABASE " + app.name() + " FROM PUBLIC");
    app.asSuperuser()
        .execute(
            "REVOKE CREATE ON SCHEMA public FROM PUBLIC; GRANT CREATE ON SCHEMA public TO "
                + app.role().name());
    Cluster cluster = new Cluster(rig, primary);
    Db replica = rig.replica();
    Recipes.psql(
            replica,
            rig.file("replica.sql", rig.pgwarren("sql", "--for", "replica").run().stdout()))
        .output();
    assertThat(cluster.command("status").run().stdout()).contains("nothing has been published yet");

    Child publisher = cluster.publisher("public.*").start();
    cluster.apply("a", replica);
    app.execute(
        "UPDATE users SET name = 'cy'; ALTER TABLE users ADD age int",
        "CREATE TABLE later (id serial PRIMARY KEY); INSERT INTO later DEFAULT VALUES");
    cluster.await("a");

    Contents.of(app, replica).awaitEqual();
    assertThat(replica.number("SELECT last_value FROM later_id_seq")).isOne();
    cluster.report("verify");
    assertThat(cluster.report("check").get("warnings").asInt()).isZero();
    await()
        .alias("the log is freed")
        .atMost(Duration.ofMinutes(1))
        .until(() -> primary.number("SELECT count(*) FROM pgwarren.log") == 0);
    assertThat(publisher.log()).doesNotContain("WARN", "ERROR");
  }

  @Test
  void theManualQuotesEveryRecipe() throws IOException {
    String page = Files.readString(Launch.HOME.resolve("docs/security.md"));
    for (String file : List.of("primary.sql", "primary-no-ddl.sql", "replica.sql", "rabbitmq.sh")) {
      assertThat(page).contains(Files.readString(Launch.HOME.resolve("examples/security/" + file)));
    }
  }

  private static void assertApplierIsConfined(String url, Topology topology) throws Exception {
    Peer other = new Peer("b", "0123456789ab");
    String own = topology.liveQueue(new Peer("a", "0123456789ab"));
    List<BrokerProbe.Trial> forbidden =
        List.of(
            channel -> channel.basicPublish(topology.liveExchange(), "", null, new byte[0]),
            channel -> channel.basicPublish("", topology.directQueue(other), null, new byte[0]),
            channel ->
                channel.basicPublish(
                    topology.controlExchange(), Topology.routingKey(other), null, new byte[0]),
            channel -> channel.basicGet(topology.liveQueue(other), true),
            channel ->
                channel.queueDeclare(topology.directQueue(other), false, true, true, Map.of()),
            channel ->
                channel.queueBind(
                    channel.queueDeclare(own, false, true, true, Map.of()).getQueue(),
                    topology.controlExchange(),
                    "#"),
            channel -> channel.exchangeDelete(topology.liveExchange()));
    ConnectionFactory factory = new ConnectionFactory();
    factory.setUri(url);
    factory.setAutomaticRecoveryEnabled(false);
    try (Connection connection = factory.newConnection()) {
      for (BrokerProbe.Trial trial : forbidden) {
        Channel channel = connection.createChannel();
        assertThatThrownBy(
                () -> {
                  trial.run(channel);
                  channel.basicQos(1);
                })
            .as("trial %d", forbidden.indexOf(trial))
            .hasStackTraceContaining("ACCESS_REFUSED");
      }
      // The broker checks no topic permission on this way round, so the publisher must refuse it.
      Channel channel = connection.createChannel();
      channel.exchangeDeclare(own, "fanout", false, true, Map.of());
      channel.exchangeBind(topology.controlExchange(), own, "");
      channel.basicPublish(own, Topology.routingKey(other), null, new byte[0]);
      channel.exchangeDelete(own);
    }
  }

  // Asks the catalog, so that an object that is added later is covered too.
  private static void assertNothingIsOpenTo(Db ordinary, String privileges) {
    assertThat(
            ordinary.query(
                """
        SELECT relname FROM pg_class WHERE relnamespace = 'pgwarren'::regnamespace AND relkind IN ('r', 'v', 'S')
          AND has_table_privilege(oid, '%s')
        UNION ALL
        SELECT proname FROM pg_proc WHERE pronamespace = 'pgwarren'::regnamespace AND prosecdef AND has_function_privilege(oid, 'EXECUTE')
        UNION ALL
        SELECT 'the schema' WHERE has_schema_privilege('pgwarren', 'CREATE')
        """
                    .formatted(privileges)))
        .isEmpty();
  }
}
