package dev.pgwarren.e2e.values;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Release;
import dev.pgwarren.sandbox.postgres.Db;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What a rule's expressions may hold besides the row: secrets, look-ups and the clock. */
class RuleExpressionsIT {
  private static final String SALT = "Qx7Zk2Wv9Jq4";
  private static final String SALTED =
      """
      rules:
        public.users:
          where: CASE WHEN id = 99 THEN (email || '${SALT}')::int > 0 ELSE true END
          set:
            email: md5(email || '${SALT}')
      """;
  // Every row of every table in the schema pgwarren.
  private static final String STORED =
      """
      SELECT string_agg(query_to_xml('TABLE ' || oid::regclass, true, true, '')::text, '')
      FROM pg_class WHERE relnamespace = 'pgwarren'::regnamespace AND relkind = 'r'
      """;

  @RegisterExtension final Rig rig = new Rig();
  private final Db primary = rig.plainPrimary();
  private final Db replica = rig.plainReplica();
  private final Cluster cluster = new Cluster(rig, primary);

  @Test
  void aSecretIsNeitherStoredNorPrintedAndAnUpgradeRemovesIt() {
    primary.execute(
        "CREATE TABLE users (id int PRIMARY KEY, email text); INSERT INTO users VALUES (1, 'ann')");
    cluster.publish();
    Cluster.streaming(salted().from(Release.V0_2_0)).terminate();
    assertThat(replica.value(STORED)).contains(SALT);
    String version = replica.value("SELECT xmin FROM users");

    Child applier = Cluster.streaming(salted());
    primary.execute("INSERT INTO users VALUES (2, 'bo'), (99, 'cy')");
    applier.awaitLog("is rejected");
    Command.Result status = cluster.command("status", "--json").run();
    cluster.report("skip", "--name", "r");
    cluster.await("r");

    Contents.of(primary, replica)
        .queries("SELECT id, md5(email || '" + SALT + "') FROM users WHERE id < 99", "TABLE users")
        .assertEqual();
    assertThat(replica.value("SELECT xmin FROM users WHERE id = 1"))
        .as("the table is not copied again")
        .isEqualTo(version);
    assertThat(replica.value(STORED)).contains("cy${SALT}").doesNotContain(SALT);
    assertThat(applier.log() + status.stdout()).contains("cy${SALT}").doesNotContain(SALT);

    assertThat(check(SALTED, "--offline")).contains("md5(email || '${SALT}')").doesNotContain(SALT);
    assertThat(check(SALTED.replace("|| '${SALT}')\n", "|| ${SALT})\n"), "--json"))
        .contains("does not exist")
        .doesNotContainIgnoringCase(SALT);
  }

  @Test
  void aRuleThatReadsATableOrTheClockStartsWithAWarning() {
    primary.execute(
        """
        CREATE TABLE tenants (id int PRIMARY KEY);
        CREATE TABLE orders (id int PRIMARY KEY, tenants int);
        CREATE TABLE events (LIKE orders INCLUDING ALL); CREATE TABLE notes (LIKE orders INCLUDING ALL);
        CREATE TABLE plain (LIKE orders INCLUDING ALL)
        """);
    replica.execute(
        """
        CREATE TABLE chosen (id int, since date);
        CREATE VIEW current AS SELECT id FROM chosen WHERE since < current_date;
        CREATE FUNCTION wanted(n int) RETURNS boolean LANGUAGE plpgsql
          AS $$ BEGIN RETURN n IN (SELECT id FROM public.current); END $$
        """);
    String rules =
        """
        rules:
          public.orders: {where: tenants IN (SELECT id FROM public.tenants)}
          public.events: {where: public.wanted(tenants)}
          public.notes: {set: {seen: now()}}
          public.plain: {where: tenants = 7}
        """;
    cluster.publish();
    String found = check(rules);
    Child applier = Cluster.streaming(cluster.configured("r", replica, rules));

    for (String text : new String[] {found, applier.log()}) {
      assertThat(text)
          .contains(
              "the rule for public.orders reads public.tenants:",
              "the rule for public.events reads public.chosen and the clock:",
              "the rule for public.notes reads the clock:")
          .doesNotContain("the rule for public.plain", "is wrong");
    }
    assertThat(check(rules.replace("FROM public.tenants", "FROM public.tenatns")))
        .contains("the rule for public.orders is wrong");
  }

  private Launch salted() {
    return cluster.configured("r", replica, SALTED).env("SALT", SALT);
  }

  private String check(String entry, String... more) {
    String config =
        """
        stream: %s
        broker: %s
        primary: {url: "%s", tables: [public.*]}
        replicas:
          r:
            url: %s
        %s
        """
            .formatted(
                cluster.stream(),
                rig.broker().url(),
                primary.url(),
                replica.url(),
                entry.indent(4));
    Command.Result result =
        rig.pgwarren("check", "-c", rig.file("check.yaml", config).toString())
            .args(more)
            .env("SALT", SALT)
            .run();
    return result.stdout() + result.stderr();
  }
}
