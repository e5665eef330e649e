package dev.pgwarren.e2e.standby;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.pgwarren.cli.carry.Carry;
import dev.pgwarren.cli.carry.Lack;
import dev.pgwarren.cli.carry.Rights;
import dev.pgwarren.cli.migrate.StandbyTraces;
import dev.pgwarren.common.check.Finding;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.publisher.admin.Deadline;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import dev.pgwarren.sandbox.postgres.Role;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What the stream does not bring goes from PostgreSQL 13 to 18, and back. */
class CarryIT {
  private static final String LARGE_OBJECTS =
      """
      SELECT oid, lomowner::regrole, coalesce(lomacl, acldefault('L', lomowner)), obj_description(oid, 'pg_largeobject'), sha256(lo_get(oid))
      FROM pg_largeobject_metadata ORDER BY 1
      """;
  private static final String DATABASE =
      """
      SELECT datdba::regrole, datacl, shobj_description(d.oid, 'pg_database'), ARRAY(
        SELECT concat(setrole::regrole, setdatabase = 0, setconfig) FROM pg_db_role_setting WHERE setdatabase = d.oid OR setrole = 'clerk'::regrole ORDER BY 1)
      FROM pg_database d WHERE datname = current_database()
      """;

  @RegisterExtension static final Rig RIG = new Rig();

  private static PostgresServer older;
  private static PostgresServer newer;

  @BeforeAll
  static void start() {
    older = RIG.own(PostgresServer.builder().binaries(Binaries.V13).start());
    newer = RIG.own(PostgresServer.builder().binaries(Binaries.V18).start());
  }

  @Test
  void aSuperuserCarriesSettingsPasswordsAndUnloggedTables() throws SQLException {
    Role clerk = older.createRole("clerk");
    Db old = older.createDatabase("shop", older.createRole("Shop Owner"), "LATIN1").asSuperuser();
    Db moved = newer.createDatabase("store");
    String tables =
        "CREATE %1$s TABLE a (id serial PRIMARY KEY); CREATE %1$s TABLE b (id int REFERENCES a)";
    moved.execute(
        tables.formatted(""),
        "CREATE EXTENSION hstore; ALTER DATABASE store SET default_transaction_read_only = on");
    old.execute(
        tables.formatted("UNLOGGED"),
        """
        CREATE EXTENSION hstore VERSION '1.7'; CREATE ROLE staff ROLE clerk; ALTER ROLE clerk CREATEDB;
        REVOKE ALL ON DATABASE shop FROM PUBLIC; GRANT CONNECT ON DATABASE shop TO staff; COMMENT ON DATABASE shop IS 'it''s ours';
        ALTER DATABASE shop SET search_path = "$user", "A, b", public; ALTER DATABASE shop SET app.key = 'hush';
        ALTER ROLE clerk SET search_path = ''; ALTER ROLE clerk IN DATABASE shop SET default_transaction_read_only = on;
        ALTER DATABASE shop SET operator_precedence_warning = on; CREATE PUBLICATION feed
        """);
    Carry carry = carry(old, moved);

    assertThat(carry.differences().toString())
        .contains("database-owner", "login:clerk", "setting:default_transaction_read_only,")
        .doesNotContain("hush", "SCRAM", "md5");
    assertThat(carry.obstacles())
        .extracting(Finding::condition)
        .containsExactly("setting:operator_precedence_warning", "publication:feed");
    assertThat(newer.admin().query("SELECT FROM pg_roles WHERE rolname = 'clerk'")).isEmpty();
    assertThat(carry.warnings())
        .extracting(Finding::condition)
        .contains("encoding", "extension_version", "role_powers");

    assertThat(names(carry.settings())).containsExactly("setting:operator_precedence_warning");
    old.execute("ALTER DATABASE shop RESET operator_precedence_warning");
    assertThat(carry.differences()).isEmpty();
    assertThat(moved.value(DATABASE)).isEqualTo(old.value(DATABASE));
    assertThat(moved.as(clerk).value("SHOW transaction_read_only")).isEqualTo("on");

    assertThat(carry.unlogged()).isEmpty();
    assertThat(
            moved.number(
                "SELECT count(*) FROM pg_class WHERE (relkind, relpersistence) = ('r', 'u')"))
        .isEqualTo(2);
    assertThat(moved.value("SELECT relpersistence FROM pg_class WHERE relname = 'a_id_seq'"))
        .isEqualTo("p");
  }

  @Test
  void plainRolesCarryLargeObjectsAndNameWhatTheyCannot() throws SQLException {
    Role mover = older.createRole("mover");
    newer.createRole("mover");
    older.createRole("author");
    newer.admin().execute("ALTER ROLE mover CREATEROLE");
    Db old = older.createDatabase("files", mover);
    Db admin = old.asSuperuser();
    Db moved = newer.createDatabase("files", mover);
    admin.execute(
        """
        CREATE ROLE viewer; SET ROLE author; CREATE TABLE parent (id int PRIMARY KEY, up int REFERENCES parent);
        SELECT lo_from_bytea(g, convert_to(repeat('x', g % 7), 'UTF8')) FROM generate_series(1, 450) g;
        SELECT lo_put(1, 2 * 1048576 - 1, 'z'), lo_put(2, 1048576, 'z');
        GRANT SELECT ON LARGE OBJECT 3 TO viewer, PUBLIC; COMMENT ON LARGE OBJECT 4 IS 'it''s four'
        """);
    moved.execute("SELECT lo_create(999)");
    Carry carry = carry(old, moved);
    admin.execute(
        "CREATE VIEW own AS SELECT; ALTER VIEW own OWNER TO mover; ALTER ROLE mover CREATEDB");
    assertThat(carry.warnings())
        .extracting(Finding::sql)
        .contains("ALTER ROLE \"mover\" CREATEDB;");
    List<Finding> obstacles = carry.obstacles();
    assertThat(obstacles)
        .extracting(Finding::condition)
        .containsExactlyInAnyOrder(
            "has_large_objects",
            "login:author",
            "large-objects",
            "schema:public",
            "way-back:replication-role",
            "way-back:owner");
    for (Finding obstacle : obstacles) {
      if (obstacle.condition().equals("login:author")) {
        assertThat(obstacle.message()).contains("needs a password");
      }
      (obstacle.part().equals("primary") ? admin : moved.asSuperuser())
          .execute(requireNonNull(obstacle.sql()));
    }
    assertThat(carry.obstacles()).isEmpty();
    assertThat(carry.settings()).isEmpty();
    assertThat(carry.estimate().largeObjectBytes()).isBetween(3L << 20, 4L << 20);
    assertThat(carry.estimate().pauseSeconds()).isPositive();

    assertThat(carry.largeObjects().written()).isEqualTo(450);
    assertThat(moved.asSuperuser().query(LARGE_OBJECTS)).isEqualTo(admin.query(LARGE_OBJECTS));
    // The second may read row versions, and so hashes only what has changed.
    List<Carry> both = List.of(carry, carry(admin, moved));
    for (int round = 0; round < 2; round++) {
      Carry again = both.get(round);
      assertThat(again.largeObjects()).isEqualTo(new Carry.Carried(0, 0, 0, List.of()));
      admin.execute(
          """
          SELECT lo_put(1, 1500000, '%1$d'), lo_unlink(10 + %1$d), lo_truncate(lo_open(2, 131072), 5 - %1$d);
          ALTER LARGE OBJECT 2%1$d OWNER TO mover; GRANT UPDATE ON LARGE OBJECT 3%1$d TO viewer;
          REVOKE ALL ON LARGE OBJECT 3 FROM PUBLIC; SET ROLE author; SELECT lo_create(500 + %1$d)
          """
              .formatted(round));
      assertThat(again.largeObjects())
          .extracting(Carry.Carried::written, Carry.Carried::removed, Carry.Carried::lacks)
          .containsExactly(3L, 1L, List.of());
      assertThat(moved.asSuperuser().query(LARGE_OBJECTS)).isEqualTo(admin.query(LARGE_OBJECTS));
    }

    admin.execute("SELECT lo_put(5, 0, 'late'), lo_unlink(7)");
    moved.execute("SELECT lo_put(6, 0, 'new'), lo_create(600)");
    assertThat(names(both.get(1).compareLargeObjects()))
        .containsExactly("large-object:5", "large-object:7");
    assertThat(names(carry(old, moved).compareLargeObjects()))
        .containsExactly("large-object:5", "large-object:6");
  }

  @Test
  void theFixForTheWayBackLeavesTheApplicationsTriggersAlone() throws SQLException {
    Db old = older.createDatabase("tree", older.createRole("gardener"));
    old.execute("CREATE TABLE node (id int PRIMARY KEY, up int REFERENCES node)");
    Db moved = newer.createDatabase("tree");

    List<Lack> lacks = new Rights(open(old), open(moved)).wayBack();
    assertThat(names(lacks)).containsExactly("way-back:replication-role");
    old.asSuperuser().execute(requireNonNull(lacks.get(0).fix()));

    assertThat(open(old).text("SHOW session_replication_role")).isEqualTo("origin");
    Db mover = old.as(new Role("gardener_mover", "..."));
    assertThat(new Rights(open(mover), open(moved)).wayBack()).isEmpty();

    Component.CAPTURE.install(open(old));
    assertThat(names(carry(mover, moved).lacks())).contains("way-back:schema");
    assertThat(names(carry(old, moved).lacks())).doesNotContain("way-back:schema");
  }

  @Test
  void readyIsTrueOnTheNewerServerAndOnTheOlderAgain() throws SQLException {
    moveAndReturn(older, newer, "CREATE SCHEMA app; CREATE ROLE web LOGIN");
  }

  @Tag("soak")
  @ParameterizedTest
  @CsvSource({"V13", "INSTALLED"})
  void everyKindOfObjectGoesThereAndBack(Binaries version) throws IOException, SQLException {
    moveAndReturn(
        RIG.own(PostgresServer.builder().binaries(version).start()),
        RIG.own(PostgresServer.builder().binaries(Binaries.V18).start()),
        everyKind());
  }

  private static void moveAndReturn(PostgresServer first, PostgresServer second, String schema)
      throws SQLException {
    Db old = first.createDatabase("app", first.createRole("keeper")).asSuperuser();
    Db moved = second.createDatabase("app");
    old.execute(
        schema,
        """
        RESET ROLE; CREATE SCHEMA api; CREATE VIEW api.one AS SELECT 1 AS one;
        CREATE TYPE app.day AS (id int, at date); CREATE TABLE app.diary OF app.day (PRIMARY KEY (id), CHECK (at <= current_date));
        INSERT INTO app.diary VALUES (1, '2020-01-01'); GRANT SELECT ON app.diary TO web
        """);
    Cluster there = new Cluster(RIG, old);
    Child publisher = Cluster.publishing(there.publisher("*.*,!api.*", "--objects", "all"));
    there.apply("new", moved);
    assertThat(lacks(there, "new", moved)).contains("schema:api", "database-owner", "login:web");
    assertThat(there.command("check", "--replica", moved.url(), "--name", "new").run().stdout())
        .contains("OWNER TO \"keeper\"");

    old.execute("DROP SCHEMA api CASCADE");
    assertThat(carry(old, moved).settings()).isEmpty();
    promote(there, "new", moved);
    publisher.terminate();

    assertThat(carry(old, moved).typedTables()).isEmpty();
    new StandbyTraces(open(moved), there.stream(), new Deadline(Duration.ofMinutes(1))).remove();
    Dumps.assertSame(old, moved);

    Cluster back = there.on(moved);
    Cluster.publishing(back.publisher("*.*", "--objects", "all"));
    back.apply("old", old);
    moved.execute(
        """
        CREATE TABLE app.later (
          id int CONSTRAINT named NOT NULL, body text COMPRESSION pglz CHECK (trim(body) <> ''),
          at timestamp DEFAULT (now() AT TIME ZONE 'utc') CHECK (extract(year FROM at) > 2000));
        ALTER TABLE app.later ADD CONSTRAINT past CHECK (at <= now());
        COMMENT ON CONSTRAINT named ON app.later IS 'only 18 has it'; CREATE INDEX ON app.later (substring(body FROM 2));
        CREATE UNLOGGED SEQUENCE app.quick; CREATE TYPE app.gap AS RANGE (subtype = int, multirange_type_name = app.gaps);
        GRANT MAINTAIN ON app.later TO web; ALTER DEFAULT PRIVILEGES IN SCHEMA app GRANT MAINTAIN, SELECT ON TABLES TO web;
        ALTER SCHEMA public OWNER TO pg_database_owner
        """);
    promote(back, "old", old);
    assertThat(
            old.value(
                "SELECT pgwarren.replica_needs_guard(conbin) FROM pg_constraint WHERE conname = 'past'"))
        .as("whether a check that has a guard would get a second")
        .isEqualTo("f");
  }

  private static void promote(Cluster cluster, String name, Db replica) {
    assertThat(lacks(cluster, name, replica)).isEmpty();
    cluster.report(
        "promote",
        "--name",
        name,
        "--replica",
        replica.url(),
        "--stream",
        cluster.stream(),
        "--yes");
  }

  private static List<String> lacks(Cluster cluster, String name, Db replica) {
    cluster.await(name);
    JsonNode readiness =
        Cluster.json(
            cluster
                .command("promote", "--name", name, "--replica", replica.url(), "--dry-run")
                .args("--stream", cluster.stream(), "--json")
                .run());
    assertThat(readiness.get("ready").asBoolean()).isEqualTo(readiness.get("lacks").isEmpty());
    return readiness.get("lacks").findValuesAsText("name");
  }

  private static String everyKind() throws IOException {
    try (InputStream in = requireNonNull(CarryIT.class.getResourceAsStream("every_kind.sql"))) {
      return new String(in.readAllBytes(), StandardCharsets.UTF_8).split("-- round")[0];
    }
  }

  private static List<String> names(List<Lack> lacks) {
    return lacks.stream().map(Lack::name).toList();
  }

  private static Carry carry(Db from, Db to) throws SQLException {
    return new Carry(open(from), open(to));
  }

  private static Session open(Db db) throws SQLException {
    return RIG.own(Database.parse("primary", db.url(), Map.of()).open("test"));
  }
}
