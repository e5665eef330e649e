package dev.pgwarren.e2e.hostile;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.publisher.admin.Deadline;
import dev.pgwarren.publisher.admin.Replicas;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.io.StringWriter;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.postgresql.PGConnection;

/**
 * A stream with random rules equals its query, whatever a session does to a hostile schema. When a
 * migration makes a rule wrong, or now and then anyway, the publisher starts again with others.
 *
 * <p>{@code -Dhostile.seed} is the first round, and {@code -Dhostile.rounds} their number.
 */
class HostileStreamsIT {
  private static final String NAME = "some/replica";
  private static final String TABLES =
      """
      SELECT c.oid, c.oid::regclass, relkind = 'p', inh.child,
        (SELECT string_agg(quote_ident(attname), '/' ORDER BY attnum) FROM pg_attribute
         WHERE attrelid = c.oid AND attnum > 0 AND atttypid = 'int4'::regtype AND attgenerated = ''),
        (SELECT string_agg(quote_ident(attname), '/' ORDER BY attnum) FROM pg_attribute
         WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
           AND NOT EXISTS (SELECT FROM pg_index WHERE indrelid = c.oid AND indisunique AND attnum = ANY (indkey))),
        (SELECT format('%I/%I/%s/%I', conname, a.attname, confrelid, p.attname) FROM pg_constraint
           JOIN pg_attribute a ON (a.attrelid, a.attnum) = (conrelid, conkey[1])
           JOIN pg_attribute p ON (p.attrelid, p.attnum) = (confrelid, confkey[1])
         WHERE conrelid = c.oid AND contype = 'f' AND conparentid = 0 AND cardinality(conkey) = 1 AND confrelid < conrelid
           AND a.atttypid = 'int4'::regtype AND p.atttypid = a.atttypid LIMIT 1)
      FROM pg_class c, LATERAL (SELECT relkind = 'r' AND EXISTS (SELECT FROM pg_inherits WHERE c.oid IN (inhrelid, inhparent))) inh (child)
      WHERE relnamespace = 'hostile'::regnamespace AND relkind IN ('r', 'p') AND NOT relispartition ORDER BY 1
      """;

  /** A rule, and the same in SQL. Names are those of the moment when it was made. */
  private record Chosen(
      String yaml, String where, @Nullable String dropped, @Nullable String set) {}

  @RegisterExtension final Rig rig = new Rig();
  private final Map<String, Chosen> rules = new LinkedHashMap<>();
  private long compared;

  @Test
  void aStreamEqualsItsQuery() throws Exception {
    long first = Long.getLong("hostile.seed", 3);
    for (long seed = first; seed < first + Long.getLong("hostile.rounds", 1); seed++) {
      round(seed);
    }
    assertThat(compared).as("rows compared under a rule").isPositive();
  }

  private void round(long seed) throws Exception {
    Db primary = rig.primary();
    Db replica = rig.replica();
    primary.execute("CREATE EXTENSION citext; CREATE EXTENSION hstore");
    Round round;
    try (Writer session = new Writer(primary)) {
      round = Generator.round(session, seed);
    }
    Trial.drop(primary, Round.SCHEMA);
    Random random = new Random(seed);
    Child sync = null;
    try (Writer writer = new Writer(primary);
        Session session = Database.parse("primary", primary.url(), Map.of()).open("test")) {
      String schema = "";
      for (List<String> section : round.sections(Round.SCHEMA)) {
        section.forEach(writer::run);
        // The expected queries go by name, so they are only good for the schema that they were made
        // for.
        String now = primary.query(TABLES).toString();
        if (sync == null || !now.equals(schema) || random.nextInt(5) == 0 || !arrives(session)) {
          Optional.ofNullable(sync).ifPresent(Child::terminate);
          sync = start(primary, replica, random);
          schema = now;
          new Replicas(session).await(Optional.of(NAME), new Deadline(Duration.ofSeconds(40)));
        }
        compare(primary, replica, seed);
        assertThat(sync.log()).as("seed %d", seed).doesNotContain(" conflict ");
      }
      assertThat(new Cluster(rig, primary).report("verify").get("equal").asBoolean()).isTrue();
      requireNonNull(sync).terminate();
    }
  }

  private static boolean arrives(Session session) throws SQLException {
    try {
      new Replicas(session).awaitUnlessStopped(NAME, new Deadline(Duration.ofSeconds(40)));
      return true;
    } catch (Failure stop) {
      assertThat(stop.text()).contains("is wrong");
      return false;
    }
  }

  private Child start(Db primary, Db replica, Random random) {
    rules.clear();
    Map<String, String[]> tables = new HashMap<>();
    for (String row : primary.query(TABLES)) {
      String[] table = row.split("\\|");
      tables.put(table[0], table);
      // A rule on an inheritance parent covers its children, which the queries here do not follow.
      if (table[3].equals("f") && !table[4].equals("NULL")) {
        rules.put(table[1], choose(table, tables, random));
      }
    }
    String yaml =
        rules.entrySet().stream()
            .map(rule -> quoted(rule.getKey()) + ": {" + rule.getValue().yaml() + "}")
            .collect(
                joining(", ", "primary: {streams: {some: {tables: [hostile.*], rules: {", "}}}}"));
    Child sync =
        rig.pgwarren(
                "sync",
                "--primary",
                primary.url(),
                "--tables",
                "hostile.*",
                "--stream",
                "some",
                "--name",
                "replica",
                "--replica",
                replica.url(),
                "-c",
                rig.file(Shared.uniqueName("rules") + ".yaml", yaml).toString())
            .start();
    sync.awaitLog("has joined");
    return sync;
  }

  private Chosen choose(String[] table, Map<String, String[]> earlier, Random random) {
    String number = pick(table[4], random);
    String where =
        "(%s::bigint + %d) %% %d <> 0"
            .formatted(number, random.nextInt(1000), 2 + random.nextInt(3));
    String yaml = "where: " + quoted(where);
    String[] key = table[6].split("/");
    String[] parent = key.length == 4 ? earlier.get(key[2]) : null;
    if (parent != null && rules.containsKey(parent[1])) {
      yaml += ", follow: " + quoted(key[0]);
      where +=
          " AND %s IN (SELECT %s FROM %s WHERE %s)"
              .formatted(key[1], key[3], parent[1], requireNonNull(rules.get(parent[1])).where());
    }
    String dropped =
        table[5].equals("NULL") || random.nextBoolean() ? null : pick(table[5], random);
    String set = random.nextBoolean() ? null : number + "::bigint * 2";
    return new Chosen(
        yaml
            + (dropped == null ? "" : ", drop: " + quoted(dropped))
            + (set == null ? "" : ", set: {derived: " + quoted(set) + "}"),
        where,
        dropped,
        set);
  }

  private void compare(Db primary, Db replica, long seed) throws Exception {
    for (String row : primary.query(TABLES)) {
      String[] table = row.split("\\|");
      Chosen rule = rules.getOrDefault(table[1], new Chosen("", "true", null, null));
      String columns =
          "SELECT quote_ident(attname) FROM pg_attribute WHERE attrelid = "
              + Sql.literal(table[1])
              + "::regclass AND attnum > 0 AND NOT attisdropped";
      List<String> shown = replica.query(columns);
      assertThat(shown)
          .as("seed %d", seed)
          .doesNotContain(String.valueOf(rule.dropped()))
          .containsAll(
              primary.query(columns + " AND attgenerated = ''").stream()
                  .filter(name -> !name.equals(rule.dropped()))
                  .toList());
      String values =
          shown.stream()
              .map(name -> name.equals("derived") ? rule.set() : name)
              .collect(joining(", "));
      List<String> expected =
          copy(
              primary,
              "SELECT %s FROM %s%s WHERE %s"
                  .formatted(values, table[2].equals("t") ? "" : "ONLY ", table[1], rule.where()));
      assertThat(copy(replica, "SELECT " + String.join(", ", shown) + " FROM " + table[1]))
          .as("seed %d: %s %s", seed, table[1], rule.yaml())
          .isEqualTo(expected);
      compared += rule.yaml().isEmpty() ? 0 : expected.size();
    }
  }

  private static List<String> copy(Db db, String query) throws Exception {
    StringWriter text = new StringWriter();
    try (Connection connection = db.connect()) {
      connection
          .unwrap(PGConnection.class)
          .getCopyAPI()
          .copyOut("COPY (" + query + ") TO STDOUT", text);
    }
    return text.toString().lines().sorted().toList();
  }

  private static String pick(String choices, Random random) {
    String[] all = choices.split("/");
    return all[random.nextInt(all.length)];
  }

  private static String quoted(String text) {
    return "'" + text.replace("'", "''") + "'";
  }
}
