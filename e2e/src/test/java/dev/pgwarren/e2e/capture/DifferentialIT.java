package dev.pgwarren.e2e.capture;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import dev.pgwarren.sandbox.postgres.Role;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** An ordinary role cannot tell a captured database from a plain one. */
class DifferentialIT {
  private static final String SCHEMA =
      """
      CREATE TABLE untouched (id int);
      CREATE TABLE orders (id serial PRIMARY KEY, note text, at timestamptz DEFAULT '2030-01-02 03:04Z');
      CREATE TABLE lines (id int PRIMARY KEY, order_id int REFERENCES orders ON DELETE CASCADE, secret text);
      CREATE TABLE parts (id int, zone int) PARTITION BY LIST (zone);
      CREATE TABLE parts_1 PARTITION OF parts FOR VALUES IN (1);
      CREATE TABLE parts_2 PARTITION OF parts FOR VALUES IN (2);
      """;

  @RegisterExtension final Rig rig = new Rig();

  @ParameterizedTest(name = "{0}, statement triggers: {1}")
  @CsvSource({"V18, true", "V17_5, false"})
  void theSameScriptGivesTheSameOutput(Binaries binaries, boolean byStatement) {
    PostgresServer server =
        rig.own(
            PostgresServer.builder()
                .binaries(binaries)
                .set("max_prepared_transactions", "1")
                .set("autovacuum", "off")
                .start());
    Role application = server.createRole("application");
    Db plain = server.createDatabase("plain", application);
    Db captured = server.createDatabase("captured", application);
    Db replica = server.createDatabase("replica");
    plain.execute(SCHEMA);
    captured.execute(SCHEMA);
    Cluster cluster = new Cluster(rig, captured.asSuperuser());
    cluster.publisher("*.*", "--exclude-columns", "public.lines.secret").start();
    cluster.apply("r", replica, "--on-conflict", "stop");
    assertThat(TriggerKindIT.byStatement(captured, "orders")).isEqualTo(byStatement);

    Command.Result expected = run(plain);
    Command.Result actual = run(captured);

    assertThat(expected.stdout()).contains("INSERT 0 20000", "MERGE 3", "<unnamed portal 2>");
    assertThat(expected.stderr().split("ERROR:")).as(expected.stderr()).hasSize(1 + 5);
    assertThat(actual.stderr()).isEqualTo(expected.stderr());
    assertThat(actual.stdout()).isEqualTo(expected.stdout());
    cluster.await("r");
    Contents.of(captured, replica)
        .matching(table -> !table.endsWith("lines"))
        .queries("SELECT id, order_id FROM lines", "TABLE lines")
        .assertEqual();
  }

  private static Command.Result run(Db db) {
    String script = Launch.HOME.resolve("e2e/src/test/scripts/observable.sql").toString();
    return db.client("psql", "-X", "-e", "-x", "-A", "-f", script).start().awaitExit();
  }
}
