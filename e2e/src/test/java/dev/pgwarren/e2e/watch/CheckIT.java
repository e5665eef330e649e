package dev.pgwarren.e2e.watch;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.JsonNode;
import com.rabbitmq.client.Connection;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Ports;
import dev.pgwarren.sandbox.postgres.Db;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class CheckIT {
  @RegisterExtension final Rig rig = new Rig();

  @Test
  void changesNothingAndItsSqlFixesEachFinding() throws Exception {
    Db app = rig.plainPrimary();
    app.execute(
        """
        CREATE SCHEMA "Odd ?"; CREATE TABLE "Odd ?"."it's" (id serial PRIMARY KEY);
        CREATE TABLE tenant (id int PRIMARY KEY);
        ALTER TABLE tenant ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY""");
    app.asSuperuser()
        .execute("CREATE SEQUENCE ticket; CREATE TABLE audit (id int NOT NULL UNIQUE)");
    Db primary = app.as(Shared.primaryServer().createRole(Shared.uniqueName("Warren")));
    Db replica = rig.replica().as(Shared.replicaServer().createRole(Shared.uniqueName("Warren")));
    replica
        .asSuperuser()
        .execute("CREATE TABLE tenant (id int PRIMARY KEY, boss int REFERENCES tenant)");
    String stream = Shared.uniqueName("stream");
    Launch check =
        check(
            "stream: %s\nbroker: %s\nprimary: {url: '%s', tables: ['*.*']}\nreplicas: {a: {url: '%s'}}"
                .formatted(stream, rig.broker().url(), primary.url(), replica.url()));
    List<String> before = List.of(dump(primary), dump(replica));

    JsonNode report = report(check, 1);

    assertThat(List.of(dump(primary), dump(replica))).isEqualTo(before);
    try (Connection broker = rig.broker().connect()) {
      assertThatThrownBy(() -> broker.createChannel().exchangeDeclarePassive("pgwarren." + stream))
          .hasStackTraceContaining("404");
    }
    assertThat(problems(report))
        .contains(
            "primary error cannot_install",
            "primary error not_owner",
            "primary error schema_closed",
            "primary error row_security",
            "primary warning sequence_unreadable",
            "replica a error cannot_install",
            "replica a error cannot_create",
            "replica a error table_unwritable",
            "replica a warning not_owner",
            "replica a error replication_role");
    fix(report, "primary", primary);
    fix(report, "replica a", replica);
    assertThat(problems(report(check, 0))).isEmpty();
  }

  @Test
  void goesOnPastAnUnreachablePartAndFindsWrongSettings() {
    Db primary = rig.primary();
    primary.execute(
        "CREATE TABLE users (id int PRIMARY KEY, email text); CREATE TABLE orders (id int PRIMARY KEY, total int)",
        "CREATE TABLE items (id int PRIMARY KEY, n int) PARTITION BY HASH (id); CREATE TABLE items_0 PARTITION OF items FOR VALUES WITH (MODULUS 1, REMAINDER 0);",
        " CREATE TABLE \"log\033[2J\" (line text)");
    Db replica = rig.replica();
    replica.execute("CREATE TABLE orders AS SELECT 1 AS id, 2 AS total");
    Launch check =
        check(
            """
        broker: amqp://warren:hunter2@127.0.0.1:%1$d
        primary:
          url: %2$s
          tables: [public.*, public.userz]
          exclude-columns: [users.emial, users.id]
        replicas:
          gone: {url: 'postgres://warren:hunter2@127.0.0.1:%1$d/shop'}
          a:
            url: %3$s
            rules:
              public.users: {where: contry = 'DE'}
              public.orders: {drop: [id]}
              public.items: {where: n > 0, set: {n: n + 1}}
              public.itemz: {drop: [n]}
        """
                .formatted(Ports.free(), primary.url(), replica.url()));

    assertThat(problems(report(check, 1)))
        .containsExactlyInAnyOrder(
            "primary warning pattern_unmatched",
            "primary error wrong_config",
            "primary error wrong_config",
            "primary warning no_key",
            "broker, as the publisher error unreachable",
            "broker, as replica gone error unreachable",
            "broker, as replica a error unreachable",
            "replica gone error unreachable",
            "replica a error wrong_config",
            "replica a error wrong_config",
            "replica a error wrong_config",
            "replica a error table_has_rows");
    Command.Result text = rig.pgwarren("check", "-c", "check.yaml").forked().run();
    assertThat(text.stdout())
        .contains(
            "did you mean public.users?",
            "\"contry\" does not exist",
            "log\\u001b[2J",
            "10 errors, 2 warnings")
        .doesNotContain("\033", "hunter2", "rule for public.items");
  }

  @Test
  void findsBrokenTriggersAndARestoredPrimaryWithTheUrlAlone() {
    Db primary = rig.primary();
    primary.execute("CREATE TABLE a (id int PRIMARY KEY); CREATE TABLE b (id int PRIMARY KEY)");
    Cluster cluster = new Cluster(rig, primary);
    cluster.publish().terminate();
    primary.execute(
        "ALTER TABLE a DISABLE TRIGGER USER; ALTER EVENT TRIGGER pgwarren_ddl DISABLE",
        "DO $$ BEGIN EXECUTE format('DROP TRIGGER pgwarren_capture_%s ON b', 'b'::regclass::oid); END $$");
    Launch check = cluster.command("check", "--json");

    JsonNode report = report(check, 1);

    assertThat(problems(report))
        .containsExactlyInAnyOrder(
            "primary warning no_publisher",
            "primary warning event_trigger_disabled",
            "primary error triggers_broken",
            "primary error triggers_broken");
    fix(report, "primary", primary);
    assertThat(problems(report(check, 0))).containsExactly("primary warning no_publisher");

    String name = Shared.uniqueName("restored");
    Shared.primaryServer()
        .admin()
        .execute("CREATE DATABASE " + name + " TEMPLATE " + primary.name());
    rig.own(() -> Shared.primaryServer().dropDatabase(name));
    assertThat(
            problems(
                report(
                    cluster.on(Shared.primaryServer().database(name)).command("check", "--json"),
                    1)))
        .containsExactly("primary error restored_primary");
  }

  @Test
  void findsAnExchangeOfTheWrongKind() throws Exception {
    Cluster cluster = new Cluster(rig, rig.primary());
    try (Connection broker = rig.broker().connect()) {
      broker.createChannel().exchangeDeclare("pgwarren." + cluster.stream(), "direct");
    }

    Launch check =
        cluster.command(
            "check", "--json", "--broker", rig.broker().url(), "--stream", cluster.stream());

    assertThat(problems(report(check, 1)))
        .containsExactly(
            "primary warning no_tables", "broker, as the publisher error exchange_differs");
  }

  @Test
  void checksTheRelaysFiles() {
    Db owner = rig.primary();
    owner.execute("CREATE TABLE urls (id int)");
    Db db = owner.as(Shared.primaryServer().createRole(Shared.uniqueName("relay")));
    Launch check =
        check(
            "broker: %s\nprimary: {url: '%s'}\nroutes: [{table: public.urls, exchange: amq.topic, key: todo}]"
                .formatted(rig.broker().url(), db.url()));

    JsonNode report = report(check, 1);

    assertThat(problems(report))
        .containsExactly(
            "relay database primary error cannot_install",
            "relay database primary error route_table");
    assertThat(report.findValuesAsText("condition")).contains("pg_dump");
    fix(report, "relay database primary", db);
    assertThat(problems(report(check, 0))).isEmpty();
    JsonNode foreign =
        report(
            check(
                "postgresurl: %s\nrabbitmqurl: amqp://127.0.0.1:%d"
                    .formatted(db.url(), Ports.free())),
            1);
    assertThat(problems(foreign))
        .anyMatch(problem -> problem.matches("relay broker .* error unreachable"));
  }

  private Launch check(String config) {
    return rig.pgwarren("check", "--json", "-c", rig.file("check.yaml", config).toString());
  }

  static JsonNode report(Launch check, int exitCode) {
    Command.Result result = check.run();
    assertThat(result.exitCode()).as("%s", result).isEqualTo(exitCode);
    return Cluster.json(result);
  }

  static List<String> problems(JsonNode report) {
    List<String> problems = new ArrayList<>();
    for (JsonNode finding : report.get("findings")) {
      String level = finding.get("level").asText();
      if (level.matches("error|warning")) {
        problems.add(
            finding.get("part").asText() + " " + level + " " + finding.get("condition").asText());
      }
    }
    return problems;
  }

  static void fix(JsonNode report, String part, Db db) {
    for (JsonNode finding : report.get("findings")) {
      if (finding.get("part").asText().equals(part) && finding.hasNonNull("sql")) {
        db.asSuperuser().execute(finding.get("sql").asText());
      }
    }
  }

  // Any write leaves a new row version in a user's table or in a catalog.
  private static String dump(Db db) {
    return db.asSuperuser()
        .query(
            """
        SELECT oid::regclass, md5(query_to_xml(format('SELECT ctid, xmin, xmax FROM %s ORDER BY 1', oid::regclass), false, false, '')::text)
        FROM pg_class WHERE relkind = 'r' AND NOT relisshared AND relname NOT LIKE 'pg_statistic%' ORDER BY 1
        """)
        .toString();
  }
}
