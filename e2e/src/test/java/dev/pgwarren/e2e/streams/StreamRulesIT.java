package dev.pgwarren.e2e.streams;

import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.Statement;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.BiFunction;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A replica of a further stream equals its query, as rows, rules and the schema change. */
class StreamRulesIT {
  private static final String ROWS =
      """
      INSERT INTO users SELECT i, i % 3, 'user ' || i FROM generate_series(1, 30) i;
      INSERT INTO orders SELECT i + 0.0, i % 30 + 1, i % 4 > 0 FROM generate_series(1, 90) i;
      INSERT INTO lines SELECT i % 90 + 1, i % 2 FROM generate_series(1, 300) i;
      """;
  private static final String SHOPS =
      """
      CREATE TABLE shops (id int PRIMARY KEY, code text);
      CREATE TABLE users (id int PRIMARY KEY, shop int, name text);
      CREATE TABLE orders (id numeric PRIMARY KEY, buyer bigint REFERENCES users ON DELETE CASCADE ON UPDATE CASCADE, open boolean);
      CREATE TABLE lines (of_order numeric REFERENCES orders ON DELETE CASCADE, item int);
      CREATE INDEX ON orders (buyer);
      INSERT INTO shops VALUES (1, 'a'), (2, 'b'), (3, 'no name'), (4, 'twice'), (5, 'twice');
      """
          + ROWS;
  private static final String FOR_EACH =
      """
      "~{code}":
        for-each: SELECT id AS shop, code FROM public.shops
        tables: [users, orders, lines]
        rules:
          users: {where: "shop = :shop", set: {name: "name || ' of ' || :code"}}
          orders: {follow: orders_buyer_fkey, where: open}
          lines: {follow: lines_of_order_fkey}
      """;
  private static final String ORPHANS =
      """
      SELECT (SELECT count(*) FROM orders WHERE buyer NOT IN (SELECT id FROM users))
        + (SELECT count(*) FROM lines WHERE of_order NOT IN (SELECT id FROM orders))
      """;

  @RegisterExtension final Rig rig = new Rig();

  @ParameterizedTest
  @ValueSource(strings = {"triggers", "wal"})
  void childrenMoveWithTheirParentsLiveAndInAReplay(String capture) throws Exception {
    Db primary =
        capture.equals("wal")
            ? rig.own(PostgresServer.builder().set("wal_level", "logical").start())
                .createDatabase("shops", PostgresServer.SUPERUSER)
            : rig.plainPrimary();
    primary.execute(SHOPS);
    if (capture.equals("wal")) {
      // A lesser role's index has the publisher read these tables as their owner.
      primary.execute(
          """
          CREATE ROLE app; CREATE FUNCTION folded(text) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT lower($1)';
          CREATE INDEX ON users (folded(name)); ALTER FUNCTION folded OWNER TO app; ALTER TABLE users OWNER TO app
          """);
    }
    Publishing shops = new Publishing(rig, primary, "--capture", capture);
    shops.publish(FOR_EACH);
    Db live = rig.replica();
    Db late = rig.replica();
    Child first = shops.applier("a", "r", live.url(), rig.broker().url()).start();
    Child second = shops.apply("b", late);
    first.awaitLog("is streaming");
    second.terminate();

    Random random = new Random(Long.getLong("pgwarren.seed", 26));
    try (Connection writer = primary.connect();
        Connection reader = live.connect()) {
      for (int i = 0; i < 300; i++) {
        try (Statement statement = writer.createStatement()) {
          statement.execute(write(random) + ";" + write(random));
        }
        assertThat(Db.rows(reader, ORPHANS)).containsExactly("0");
        // It catches up while the writes go on.
        second =
            i == 150 ? shops.applier("b", "r", late.url(), rig.broker().url()).start() : second;
      }
    }
    shops.run("wait", "--timeout", "40s");
    assertShop(shops, live, 1, "a");
    assertShop(shops, late, 2, "b");
    for (String truncation :
        List.of(
            "UPDATE users SET shop = 1; TRUNCATE users CASCADE;" + ROWS,
            "TRUNCATE lines; INSERT INTO lines SELECT id, 7 FROM orders; UPDATE users SET shop = 2 WHERE id < 9")) {
      primary.execute("BEGIN;" + truncation + ";COMMIT");
      shops.run("wait", "--timeout", "40s");
      assertShop(shops, live, 1, "a");
      assertShop(shops, late, 2, "b");
    }
    assertThat(first.log() + second.log()).doesNotContain("copied again");
    if (capture.equals("wal")) {
      assertThat(primary.number("SELECT count(*) FROM pgwarren.decoded_tables()")).isPositive();
      return;
    }

    assertThat(shops.run("status")).contains("no name)", "twice)", "another stream has that name");
    assertThat(shops.check().stdout())
        .contains(
            "public.users sends id, shop, name (set)",
            " of a",
            "CREATE INDEX CONCURRENTLY ON public.lines");
    assertThat(shops.cluster.command("pause", "--name", "r").run().stderr())
        .contains("choose one with --stream");

    // A name passes to another row, a row goes, and one comes.
    List<String> kept = late.query("TABLE users");
    primary.execute(
        "UPDATE shops SET id = 0 WHERE id = 1; DELETE FROM shops WHERE id IN (2, 5); UPDATE users SET name = 'later'");
    second.awaitLog("its row has gone");
    shops.await("a");
    assertShop(shops, live, 0, "a");
    assertThat(late.query("TABLE users")).isEqualTo(kept);
    primary.execute("UPDATE users SET shop = 4 WHERE shop = 1");
    Db added = rig.replica();
    shops.apply("twice", added);
    assertShop(shops, added, 4, "twice");
  }

  @Test
  void changedRulesAndMigrationsNeverLetOutWhatIsHidden() {
    Publishing shop = new Publishing(rig, rig.plainPrimary());
    Db primary = shop.primary;
    primary.execute(
        """
        CREATE TABLE users (id int PRIMARY KEY, name text, phone text, tax_id text);
        CREATE TABLE notes (id int PRIMARY KEY, body text);
        CREATE TABLE prices (id int PRIMARY KEY, price int, cost int);
        INSERT INTO users SELECT i, repeat('user ', 9) || i, 'phone', 'tax' FROM generate_series(1, 20000) i;
        INSERT INTO notes VALUES (1, 'note'); INSERT INTO prices VALUES (1, 2, 1);
        """);
    String other = "~other: {tables: [prices]}\n";
    shop.publish(other + "~a: {tables: [users, notes, prices], rules: {users: {drop: tax_id}}}");
    Db replica = rig.replica();
    Db neighbour = rig.replica();
    Path own =
        rig.file(
            "own.yaml", "replicas: {r: {rules: {prices: {keep: [id, price], where: price < 9}}}}");
    Child beside =
        shop.applier("other", "r", neighbour.url(), rig.broker().url())
            .args("-c", own.toString())
            .start();
    Child applier = shop.apply("a", replica);
    beside.awaitLog("is streaming");

    Child publisher =
        shop.publish(
            other
                + "~a: {tables: [users, prices], rules: {users: {where: id <> 7, drop: [tax_id, phone]}}}");
    shop.await("a");
    shop.assertEqual(replica, "users", "SELECT id, name FROM users WHERE id <> 7");
    assertThat(replica.value("SELECT to_regclass('notes')")).isEqualTo("NULL");
    assertThat(applier.log())
        .containsPattern("copied public.users: \\d{1,3} rows .*the others were equal")
        .containsOnlyOnce("copied public.prices");
    assertThat(replica.number("SELECT count(*) FROM pgwarren.skipped_row")).isZero();

    primary.execute(
        "ALTER TABLE users RENAME tax_id TO old_tax_id; ALTER TABLE users ADD tax_id text; UPDATE users SET name = 'late' WHERE id = 1",
        "ALTER TABLE prices ADD margin int DEFAULT 3; INSERT INTO prices VALUES (2, 3, 2), (3, 10, 2)");
    publisher.awaitLog("a column that it hid would now leave, as old_tax_id");
    applier.awaitLog("its rules do not fit");
    shop.await("other");
    shop.assertEqual(neighbour, "prices", "SELECT id, price FROM prices WHERE price < 9");
    assertThat(replica.value("SELECT name FROM users WHERE id = 1")).isNotEqualTo("late");
    assertThat(applier.log()).doesNotContain("tax_id\"", "old_tax_id");

    primary.execute(
        "ALTER TABLE users DROP old_tax_id",
        "TRUNCATE prices; INSERT INTO prices VALUES (5, 5, 5)");
    shop.run("wait", "--timeout", "40s");
    shop.assertEqual(replica, "users", "SELECT id, name FROM users WHERE id <> 7");
    shop.assertEqual(replica, "prices", "TABLE prices");

    // Each of these entries is wrong in its own way, and the others are served all the same.
    primary.execute("CREATE TABLE tree (id int PRIMARY KEY, up int REFERENCES tree)");
    Map<String, String> wrong =
        Map.of(
            "users: {where: random() < 1}", "calls random",
            "users: {where: now() IS NULL}", "calls now",
            "users: {where: id IN (SELECT id FROM public.notes)}", "reads a table",
            "users: {where: 'true) OR (true'}", "not a single",
            "users: {keep: [name]}", "leaves out id",
            "users: {drop: phnoe}", "did you mean phone",
            "usres: {drop: phone}", "does not publish that table",
            "tree: {follow: tree_up_fkey}", "leads in a circle");
    List<String> rules = List.copyOf(wrong.keySet());
    publisher =
        shop.publish(
            other
                + rules.stream()
                    .map(
                        rule ->
                            "~w"
                                + rules.indexOf(rule)
                                + ": {tables: [users, tree], rules: {"
                                + rule
                                + "}}\n")
                    .collect(joining()));
    applier.awaitLog("no longer has this stream");
    assertThat(shop.check().stdout()).contains(wrong.values()).contains("8 errors");
    assertThat(publisher.log()).contains(wrong.values());
    shop.await("other");
  }

  @Test
  void aCopyInSlicesEndsEqualWhileParentsMove() throws Exception {
    Publishing shop = new Publishing(rig, rig.plainPrimary(), "--copy-rate", "1MB");
    Db primary = shop.primary;
    primary.execute(
        SHOPS,
        """
        INSERT INTO users SELECT i, i % 3, 'user ' || i FROM generate_series(31, 60) i;
        INSERT INTO orders SELECT i, i % 60 + 1, true FROM generate_series(2000001, 2040000) i;
        INSERT INTO lines SELECT i, 1 FROM generate_series(2000001, 2040000) i
        """);
    shop.publish(FOR_EACH);
    Db replica = rig.replica();
    Child applier = shop.applier("a", "r", replica.url(), rig.broker().url()).start();
    Random random = new Random(26);
    applier.await(
        "stream",
        Duration.ofMinutes(1),
        () -> {
          primary.execute(write(random));
          return applier.log().contains("is streaming");
        });
    shop.await("a");
    assertShop(shop, replica, 1, "a");
    assertThat(applier.log()).doesNotContain("starts again", "copied again");
  }

  @Test
  void theExamplesRun() throws Exception {
    Path examples = Launch.HOME.resolve("examples/streams");
    Db primary = rig.plainPrimary();
    Db replica = rig.replica();
    primary.execute(Files.readString(examples.resolve("shop.sql")));
    Path folder = rig.file("empty", "").getParent();
    BiFunction<String, List<String>, String> run =
        (file, command) ->
            rig.pgwarren(command.toArray(String[]::new))
                .args("-c", examples.resolve(file).toString())
                .env("PRIMARY", primary.url())
                .env("REPLICA", replica.url())
                .env("MASK_SECRET", "pepper")
                .env("FOLDER", folder.toString())
                .start()
                .awaitSuccess(Duration.ofMinutes(1));

    String checked = run.apply("developers.yaml", List.of("check"));
    run.apply("developers.yaml", List.of("sync", "--once"));
    String anna = replica.value("SELECT * FROM users WHERE id = 1");
    assertThat(anna)
        .matches(
            "1\\|\\w+ \\w+\\|[0-9a-f]{32}@example.invalid\\|\\+\\d\\d \\d\\d \\d{6}\\|1984-03-01\\|DE")
        .doesNotContain("Anna", "901820");
    assertThat(run.apply("shops.yaml", List.of("check", "--stream", "shop-9")))
        .contains("it gives no stream shop-9");
    assertThat(checked).contains("keeps back password_hash", anna.replace("|", " | "));
    assertThat(replica.number("SELECT count(*) FROM orders JOIN users ON users.id = buyer"))
        .isEqualTo(2);

    run.apply("shops.yaml", List.of("sync", "--once"));
    for (int shop = 1; shop <= 2; shop++) {
      try (Connection file =
          DriverManager.getConnection("jdbc:sqlite:" + folder.resolve("shop-" + shop + ".db"))) {
        assertThat(Db.rows(file, "SELECT * FROM sales ORDER BY id"))
            .isEqualTo(primary.query("SELECT * FROM sales WHERE shop = " + shop + " ORDER BY id"));
        assertThat(Db.rows(file, "SELECT name FROM pragma_table_info('products')"))
            .containsExactly("id", "name", "price");
      }
    }
  }

  private static void assertShop(Publishing shops, Db replica, int shop, String code) {
    String orders =
        "FROM orders WHERE open AND buyer IN (SELECT id FROM users WHERE shop = " + shop + ")";
    shops.assertEqual(
        replica,
        "users",
        "SELECT id, shop, name || ' of " + code + "' FROM users WHERE shop = " + shop);
    shops.assertEqual(replica, "orders", "SELECT * " + orders);
    shops.assertEqual(
        replica, "lines", "SELECT * FROM lines WHERE of_order IN (SELECT id " + orders + ")");
  }

  private static String write(Random random) {
    String user = "(SELECT id FROM users ORDER BY id OFFSET " + random.nextInt(20) + " LIMIT 1)";
    String order = "(SELECT id FROM orders ORDER BY id OFFSET " + random.nextInt(60) + " LIMIT 1)";
    int fresh = 100 + random.nextInt(1_000_000);
    return switch (random.nextInt(12)) {
      case 0, 1, 2 -> "UPDATE users SET shop = " + random.nextInt(3) + " WHERE id = " + user;
      case 3 -> "UPDATE users SET id = " + fresh + " WHERE id = " + user;
      case 4 ->
          "UPDATE orders SET buyer = "
              + (random.nextInt(9) == 0 ? "NULL" : user)
              + " WHERE id = "
              + order;
      case 5 -> "UPDATE orders SET open = NOT open WHERE id = " + order;
      case 6 -> "DELETE FROM orders WHERE id = " + order;
      case 7, 8 ->
          "INSERT INTO orders VALUES (%d.00, %s, true); INSERT INTO lines VALUES (%1$d, 1), (%1$d, 1)"
              .formatted(fresh, user);
      case 9 -> "INSERT INTO lines VALUES (" + order + ", 0)";
      case 10 -> "UPDATE lines SET item = 1 - item WHERE of_order = " + order;
      default -> "DELETE FROM lines WHERE item = 0 AND of_order = " + order;
    };
  }
}
