package dev.pgwarren.e2e.relay;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Release;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.Connection;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** {@code exclude-columns} holds for routes, also for what a released relay has stored. */
class ExcludedFromRoutesIT {
  private static final String FILE =
      """
      broker: ${BROKER_URL}
      primary:
        url: ${DATABASE_URL}
        exclude-columns: [public.users.hash]
      routes:
        - {name: rows, table: users, exchange: %s}
        - {name: changes, table: users, body: change, exchange: %s}
      """;
  private static final String OTHER_ROUTES =
      """
        - {name: failing, table: users, run: "SELECT (:payload::json ->> 'hash')::int", attempts: 1}
        - {name: forgotten, table: users, ops: [insert], console: true}
      """;

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void noMessageAndNoStoredEventHoldsAnExcludedValue() throws Exception {
    Db db = rig.plainPrimary();
    db.execute("CREATE TABLE users (id int PRIMARY KEY, hash text, doc json)");
    Inbox rows = Inbox.fresh(rig);
    Inbox changes = Inbox.fresh(rig);
    String file = FILE.formatted(rows.exchange(), changes.exchange());
    Child released = Relays.ready(relay(db, file + OTHER_ROUTES).from(Release.V0_1_0));
    db.execute("INSERT INTO users VALUES (1, 'hush', NULL)");
    Relays.awaitRows(db, "SELECT count(*) FROM pgwarren.dead_letter", "1");
    Relays.awaitRows(db, "SELECT count(*) FROM pgwarren.event", "0");
    rows.next();
    changes.next();
    released.terminate();
    Relays.awaitGone(db);

    String doc = "{\"hash\": 1.10, \"nul\": \"\\u0000 \\\\u\"}";
    db.execute(
        "INSERT INTO users VALUES (2, 'hush', '" + doc + "')",
        "UPDATE users SET hash = 'hush, \"hush\"' WHERE id = 1");
    Child relay;
    try (Connection reader = db.connect()) {
      // While this keeps the earlier triggers in place, they go on storing whole rows.
      reader.setAutoCommit(false);
      reader.createStatement().execute("TABLE users");
      relay = relay(db, file).start();
      relay.awaitLog("not installed yet|relay is ready");
      db.execute("INSERT INTO users VALUES (3, 'hush', NULL)");
    }
    relay.awaitLog("relay is ready");
    String one = "{\"id\":1,\"doc\":null}";
    String two = "{\"id\":2,\"doc\":" + doc + "}";
    String three = "{\"id\":3,\"doc\":null}";
    assertThat(rows.bodies(3)).containsExactly(two, one, three);
    assertThat(changes.bodies(3))
        .containsExactly(
            change("INSERT", two, "null"),
            change("UPDATE", one, one),
            change("INSERT", three, "null"));

    db.execute(
        "ALTER TABLE users RENAME hash TO digest; ALTER TABLE users DROP doc",
        "INSERT INTO users VALUES (4, 'hush')",
        "ALTER TABLE users ADD hash text DEFAULT 'hush'",
        "INSERT INTO users VALUES (5, 'hush'), (6, 'hush')");
    assertThat(rows.bodies(3)).containsExactly("{\"id\":4}", "{\"id\":5}", "{\"id\":6}");
    assertThat(db.query("SELECT name, waiting FROM pgwarren.route_status WHERE state <> 'served'"))
        .containsExactlyInAnyOrder("failing|6", "forgotten|5");
    for (String table : List.of("event", "dead_letter")) {
      assertThat(db.query("SELECT t::text FROM pgwarren." + table + " t"))
          .isNotEmpty()
          .noneMatch(row -> row.contains("hush"));
    }
    assertThat(relay(db, file.replace("users.hash", "users.digets")).run().stderr())
        .contains("public.users.digets, which does not exist", "did you mean digest");
  }

  private Launch relay(Db db, String file) {
    return Relays.withFile(rig, db, "relay.yaml", file);
  }

  private static String change(String operation, String newRecord, String oldRecord) {
    return "{\"table\": \"users\", \"operation\": \"%s\", \"new_record\": %s, \"old_record\": %s}"
        .formatted(operation, newRecord, oldRecord);
  }
}
