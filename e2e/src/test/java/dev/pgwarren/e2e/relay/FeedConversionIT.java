package dev.pgwarren.e2e.relay;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.Connection;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The relay makes the same messages of a feed's records as {@code drop_route} does in SQL. */
class FeedConversionIT {
  private static final String ODD =
      """
      (ARRAY['"', '\\', ',"a":', '}', E'\\n\\x1f', '中', ''])[1 + (g + %1$d) %% 7]\
      """;
  private static final String DOCUMENT =
      """
      (ARRAY['null', ' {"b": 1, "\\u0000": ["\\ud800", "}"]} ', '"\\\\"', '1.10', NULL])[1 + (g + %1$d) %% 5]::json\
      """;
  private static final List<String> WRITES =
      List.of(
          "INSERT INTO t SELECT %s, %s, %%1$d * 10 + g FROM generate_series(1, 1 + %%1$d %%%% 4) g"
              .formatted(DOCUMENT, ODD),
          "UPDATE t SET doc = %s FROM (SELECT %%1$d) x (g) WHERE a %%%% 3 = g %%%% 3"
              .formatted(DOCUMENT),
          "UPDATE t SET a = -a WHERE a %% 5 = %1$d %% 5",
          "DELETE FROM t WHERE a %% 7 = %1$d %% 7",
          "INSERT INTO keyless SELECT g FROM generate_series(1, 1 + %1$d %% 2) g; UPDATE keyless SET n = n",
          "INSERT INTO parts VALUES (%1$d); UPDATE parts SET id = -id WHERE id = %1$d - 3",
          "TRUNCATE keyless");

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void randomChangesGiveTheSameMessagesBothWays() throws Exception {
    Db db = rig.primary();
    db.execute(
        """
        CREATE TABLE t (doc json, "b""\\" text, a int, PRIMARY KEY (a, "b""\\"));
        CREATE TABLE keyless (n int);
        CREATE TABLE parts (id int PRIMARY KEY) PARTITION BY RANGE (id);
        CREATE TABLE low PARTITION OF parts FOR VALUES FROM (MINVALUE) TO (0);
        CREATE TABLE high PARTITION OF parts DEFAULT
        """);
    Map<String, FeedConsumer> consumers = new TreeMap<>();
    List<String> routes = new ArrayList<>();
    for (String body : List.of("change", "debezium")) {
      consumers.put(body, FeedConsumer.byId(rig));
      routes.add(
          "{name: %1$s, tables: [public.*], body: %1$s, exchange: %2$s}"
              .formatted(body, consumers.get(body).exchange()));
    }
    Feed feed = new Feed(rig, db, "body: row", routes.toArray(String[]::new));
    consumers.put("feed", feed.consumer);
    feed.stop();

    Random random = new Random(1);
    db.execute(
        IntStream.range(1, 140)
            .mapToObj(step -> WRITES.get(random.nextInt(WRITES.size())).formatted(step))
            .toArray(String[]::new));
    Map<String, List<String>> plain = new TreeMap<>();
    try (Connection connection = db.connect()) {
      connection.setAutoCommit(false);
      for (String route : consumers.keySet()) {
        Db.rows(connection, "SELECT pgwarren.drop_route('" + route + "')");
        plain.put(
            route,
            Db.rows(
                connection,
                "SELECT origin[1] || '.' || origin[2], origin[3], coalesce(origin[5], 'null'), origin[4], payload"
                    + " FROM pgwarren.dead_letter WHERE route = '%s' ORDER BY id"
                        .formatted(route)));
      }
      connection.rollback();
    }

    feed.start();
    consumers.forEach(
        (route, consumer) -> {
          List<String> expected = plain.get(route).stream().map(FeedConversionIT::untimed).toList();
          assertThat(expected).hasSizeGreaterThan(200);
          consumer.awaitBodies(feed.relay(), expected.size());
          assertThat(consumer.messages())
              .map(m -> untimed(String.join("|", m.table(), m.op(), m.key(), m.txid(), m.body())))
              .isEqualTo(expected);
        });
  }

  // Debezium's envelope ends with the time at which the message was made.
  private static String untimed(String message) {
    return message.replaceFirst("\"ts_ms\": \\d+, \"transaction\"", "");
  }
}
