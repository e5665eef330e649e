package dev.pgwarren.cli.relay;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.cli.config.Layers;
import dev.pgwarren.cli.yaml.Node;
import dev.pgwarren.common.failure.Failure;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RelayFileTest {
  private static final String HEAD =
      "broker: amqp://u:s3cret@mq\nprimary: {url: 'postgres://u:s3cret@db/shop'}\nroutes:\n";

  @TempDir Path folder;

  @Test
  void defaultsAreFilledInAndSecretsHidden() throws IOException {
    List<Map<String, Object>> routes =
        read(
            HEAD
                + """
                - {table: Users, body: change, exchange: replication}
                - {table: urls, ops: "DELETE, insert", exchange: urlwork, key: todo}
                - {event: e, run: "SELECT :payload"}
                """);
    assertThat(routes.get(0))
        .containsEntry("table", "public.users")
        .containsEntry("exchange-type", "fanout")
        .containsEntry("content-type", "application/json");
    assertThat(routes.get(1))
        .containsEntry("ops", List.of("insert", "delete"))
        .containsEntry("exchange-type", "topic");
    assertThat(routes.get(2)).containsEntry("retire-after", "7d").containsEntry("attempts", 5);
    assertThat(routes.toString()).doesNotContain("s3cret");
  }

  @Test
  void debeziumsValuesBringItsEnvelopeAndNoTruncations() throws IOException {
    List<Map<String, Object>> routes =
        read(HEAD + "- {table: t, values: debezium, exchange: x}\n- {tables: t, exchange: x}");
    assertThat(routes.get(0))
        .containsEntry("tables", List.of("public.t"))
        .containsEntry("body", "debezium")
        .containsEntry("truncates", false);
    assertThat(routes.get(1)).doesNotContainKeys("values", "notices", "truncates");
  }

  // Databases hold these names, so a release that changed them would orphan waiting events.
  @Test
  void derivedNamesNeverChange() throws IOException {
    String routes =
        """
        - {table: urls, ops: insert, exchange: urlwork, key: todo}
        - {event: e, run: "SELECT :payload"}
        - {event: e, run: "SELECT :payload", workers: 9}
        """;
    assertThat(read(HEAD + routes))
        .extracting(route -> route.get("name"))
        .containsExactly("public.urls:urlwork:39b9494e", "e:run:b70e36dd", "e:run:b70e36dd:2");
  }

  @Test
  void notifyRabbitKeepsOnlyWhatIsEnabled() throws IOException {
    List<Map<String, Object>> routes =
        read(
            """
            databases:
              testDB: {enabled: yes, host: "::1", database: d, user: u, password: "s3cret'${X}\\\\"}
              off: {host: db}
            rabbit: {r: "amqp://u:s3cret@[::1]"}
            notify:
              - {enabled: true, database: testdb, name: Jobs, handlers: {rabbit: {instance: r, key: k}}}
              - {database: testdb, name: absent, handlers: {console: true}}
              - {enabled: true, database: off, name: unreachable, handlers: {console: true}}
            """);
    assertThat(routes).hasSize(1);
    assertThat(routes.get(0))
        .containsEntry("listen", "Jobs")
        .containsEntry("exchange", "amq.topic");
    assertThat(routes.toString()).contains("[::1]:5432/d").doesNotContain("s3cret");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          {exchange: x}                                       | needs one source
          {event: e, listen: c, exchange: x}                  | needs one source
          {event: e}                                          | needs one destination
          {event: e, exchnage: x}                             | did you mean exchange
          {event: e, ops: [insert], exchange: x}              | goes only with `table`
          {table: t, ops: [truncate], exchange: x}            | is not a choice
          {table: t, values: debezim, exchange: x}            | did you mean debezium
          {table: t, ops: insert, truncates: true, exchange: x} | truncations go with deletes
          {event: e, notices: true, exchange: x}              | goes only with `table`
          {table: t, ops: [], exchange: x}                    | the list is empty
          {event: e, exchange: x, key: k, key-from: f}        | not both
          {event: e, exchange: x, exchange-type: fanuot}      | did you mean fanout
          {event: e, exchange: x, broker: "amqp://u:s3cret@h"}| not a name under `brokers`
          {event: e, run: "SELECT 1; COMMIT"}                 | cannot use COMMIT
          {event: e, run: SELECT 1, workers: 0}               | from 1 to 100
          """)
  void mistakeIsReportedWithItsLine(String route, String message) {
    assertThatThrownBy(() -> read(HEAD + "- " + route))
        .isInstanceOf(Failure.class)
        .hasMessageContaining("relay.yaml:4")
        .hasMessageContaining(message)
        .hasMessageNotContaining("s3cret");
  }

  private List<Map<String, Object>> read(String text) throws IOException {
    Path file = Files.writeString(folder.resolve("relay.yaml"), text);
    return RelayFile.describe(new Layers(Map.of(), Map.of()), Node.load(file, Map.of()));
  }
}
