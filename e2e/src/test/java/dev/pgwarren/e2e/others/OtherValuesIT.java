package dev.pgwarren.e2e.others;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.cases.Progress;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.host.Needs;
import dev.pgwarren.sandbox.host.Release;
import dev.pgwarren.sandbox.other.AnyDb;
import dev.pgwarren.sandbox.other.MariaDbServer;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.math.BigDecimal;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A value means in SQLite and MariaDB what it means on the primary. */
class OtherValuesIT {
  @RegisterExtension static final Rig SERVERS = new Rig();
  private static final MariaDbServer MARIADB =
      SERVERS.own(new MariaDbServer(null, "--innodb-flush-log-at-trx-commit=0"));

  @RegisterExtension final Rig rig = new Rig();

  private final List<AnyDb> replicas = List.of(AnyDb.sqlite(), MARIADB.createDatabase());

  @Test
  void aRuleComparesAColumnAsItsTypeDoes() {
    Db primary = rig.primary();
    Cluster cluster = new Cluster(rig, primary);
    String where =
        "tenant = '7' AND price > 20 AND price < '1000' AND code <> 5 AND weight IN ('0.5', '2')"
            + " AND at <= '2030-01-01' AND day = '2030-01-01 00:00:00' AND opens = '09:30'";
    String rows =
        """
        INSERT INTO sale SELECT row_number() OVER () + %d, *
        FROM unnest('{7,8}'::int[]) tenant, unnest('{3,100.5,2000}'::numeric[]) price, unnest('{5,6}'::text[]) code,
          unnest('{0.5,1}'::float8[]) weight, unnest('{2030-01-01,2030-01-01 00:00:00.5}'::timestamp[]) at,
          unnest('{2030-01-01,2030-01-02}'::date[]) day, unnest('{09:30,09:31}'::time[]) opens
        """;
    primary.execute(
        """
        CREATE TABLE sale (id int PRIMARY KEY, tenant int, price numeric, code text, weight float8, at timestamp, day date, opens time);
        CREATE TABLE lease (id int PRIMARY KEY, fee numeric, ends timestamp, note text);
        INSERT INTO lease VALUES (1, 0, '2030-01-01'), (2, 'NaN', '2030-01-01'), (3, 1234567890.123456789012345, '2030-01-01'), (4, 1, 'infinity')
        """,
        rows.formatted(0));
    cluster.publish();
    String rules =
        """
        rules:
          sale: {where: "%s"}
          lease:
            where: "ends < 'infinity'"
            set: {fee: "nullif(fee, 'NaN')", note: "CASE WHEN id = '3' THEN 'third' ELSE substr('${SALT}', 1, 1) END"}
        """
            .formatted(where);
    replicas.forEach(db -> launch(cluster, db, rules).env("SALT", "pepper-and-salt").start());
    replicas.forEach(db -> cluster.await(db.name()));
    primary.execute(rows.formatted(1000));

    List<String> kept =
        primary.query("SELECT id FROM sale WHERE " + where.replace("<> 5", "<> '5'"));
    assertThat(kept).hasSize(2);
    for (AnyDb db : replicas) {
      cluster.await(db.name());
      assertThat(db.query("SELECT id FROM sale")).as(db.name()).hasSameElementsAs(kept);
      assertThat(db.query("SELECT id, note, fee IS NULL FROM lease ORDER BY id"))
          .as(db.name())
          .containsExactly("1|p|0", "2|p|1", "3|third|0");
      assertThat(amounts(db, "SELECT fee FROM lease WHERE id = 3"))
          .containsExactly("1234567890.123456789012345");
      assertThat(
              db.query(
                  "SELECT value FROM pgwarren_state UNION SELECT checkpoint FROM pgwarren_position"))
          .anyMatch(state -> state.contains("lease"))
          .noneMatch(state -> state.contains("pepper"));
    }
  }

  @Test
  void moneyIsTheAmountThatThePrimaryShows() {
    PostgresServer server =
        rig.own(
            PostgresServer.builder()
                .locale("ja_JP")
                .locale("ar_KW")
                .set("lc_monetary", "ja_JP.UTF-8")
                .start());
    Db primary = server.createDatabase("shop");
    Cluster cluster = new Cluster(rig, primary);
    primary.execute(
        """
        CREATE DOMAIN price AS money; CREATE TYPE offer AS (cost price);
        CREATE TABLE bill (total money PRIMARY KEY, tip price, offers offer[]);
        INSERT INTO bill VALUES (1234, 5, '{(70)}'), (999, 1, NULL)
        """);
    Child publisher = cluster.publish();
    replicas.forEach(db -> launch(cluster, db, "rules: {bill: {where: total <> 999}}").start());
    replicas.forEach(db -> cluster.await(db.name()));
    primary.execute("ALTER TABLE bill ADD fee money DEFAULT '30'; INSERT INTO bill VALUES (-7, 0)");
    String all =
        "SELECT total FROM bill UNION ALL SELECT tip FROM bill UNION ALL SELECT fee FROM bill";
    for (AnyDb db : replicas) {
      cluster.await(db.name());
      assertThat(amounts(db, all)).containsExactlyInAnyOrder("1234", "-7", "5", "0", "30", "30");
      assertThat(db.query("SELECT offers FROM bill")).contains("[{\"cost\":\"70\"}]");
    }

    publisher.terminate();
    primary.execute("ALTER DATABASE shop SET lc_monetary = 'ar_KW.UTF-8'");
    cluster.publish();
    for (AnyDb db : replicas) {
      cluster.await(db.name());
      assertThat(amounts(db, "SELECT total FROM bill"))
          .containsExactlyInAnyOrder("1.234", "0.999", "-0.007")
          .hasSameElementsAs(primary.query("SELECT total::numeric FROM bill"));
    }
  }

  @Test
  void anUpgradeMendsWhatTheLastReleaseLeftWrong() {
    Db primary = rig.primary();
    Cluster cluster = new Cluster(rig, primary);
    primary.execute(
        """
        CREATE TABLE sale (id int PRIMARY KEY, at timestamp); CREATE TABLE doc (id int PRIMARY KEY, body json);
        INSERT INTO sale VALUES (1, '2030-01-01'), (2, '2030-01-02'); INSERT INTO doc VALUES (1, '[]')
        """);
    cluster.publish();
    String rules =
        "rules: {sale: {where: \"at <= '2030-01-01'\"}, doc: {where: \"'pepper' <> ''\"}}";
    for (AnyDb db : replicas) {
      Cluster.streaming(launch(cluster, db, rules).from(Release.V0_2_0)).terminate();
      assertThat(db.query("SELECT id FROM sale")).isEmpty();
    }
    replicas.get(1).execute("ALTER TABLE doc DROP PRIMARY KEY");
    primary.execute("UPDATE doc SET body = (repeat('[', 40) || repeat(']', 40))::json");

    for (AnyDb db : replicas) {
      Child applier = launch(cluster, db, rules).start();
      rig.own(new Progress(primary)).cut();
      applier.awaitLog("copied public.sale");
      cluster.await(db.name());
      assertThat(db.query("SELECT id FROM sale")).containsExactly("1");
      assertThat(db.query("SELECT length(body) FROM doc")).containsExactly("80");
      assertThat(applier.log()).doesNotContain("copied public.doc");
      assertThat(db.query("SELECT value FROM pgwarren_state")).noneMatch(s -> s.contains("pepper"));
    }
    assertThat(replicas.get(1).query("SHOW INDEX FROM doc"))
        .singleElement()
        .asString()
        .contains("PRIMARY");
  }

  @Test
  void sqliteLoadsWhereTheTemporaryFolderIsNoexec() {
    Path temporary = Folders.create("noexec");
    String mount = "mount -t tmpfs -o noexec none \"$0\" && exec \"$@\"";
    String unshare = Needs.program("unshare").toString();
    Needs.that(
        rig.start(Command.of(unshare, "-rm", "sh", "-c", mount, temporary.toString(), "true"))
                .awaitExit()
                .exitCode()
            == 0,
        "a mount namespace of its own");
    String release = System.getProperty("pgwarren.release");
    Path launcher =
        release == null
            ? Launch.HOME.resolve("bin/pgwarren")
            : Release.valueOf(release).launcher(Launch.HOME);
    Path folder = Folders.create("sqlite");

    Command.Result check =
        rig.start(
                Command.of(unshare, "-rm", "sh", "-c", mount, temporary.toString())
                    .args(launcher.toString(), "check", "--replica", "sqlite:" + folder + "/r.db")
                    .env("PGWARREN_NO_BUILD", "1")
                    .env("JAVA_OPTS", "-XX:TieredStopAtLevel=1 -Djava.io.tmpdir=" + temporary))
            .awaitExit();
    assertThat(check.stdout()).contains("will be created");
    assertThat(check.exitCode()).isZero();
    assertThat(folder).isEmptyDirectory();
  }

  private static List<String> amounts(AnyDb db, String query) {
    return db.query(query).stream()
        .map(text -> new BigDecimal(text).stripTrailingZeros().toPlainString())
        .toList();
  }

  private Launch launch(Cluster cluster, AnyDb db, String entry) {
    Path file =
        rig.file(db.name() + ".yaml", "replicas:\n  " + db.name() + ":\n" + entry.indent(4));
    return cluster.applier(db.name(), db.url(), "-c", file.toString());
  }
}
