package dev.pgwarren.cli.config;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.applier.ApplierSettings;
import dev.pgwarren.applier.policy.Rule;
import dev.pgwarren.applier.policy.VerifyPolicy;
import dev.pgwarren.cli.yaml.Node;
import dev.pgwarren.common.catalog.ObjectScope;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TableName;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class SettingsTest {
  private static final String FILE =
      """
      stream: ${STREAM:-in-file}
      broker: amqp://u:${BROKER_PASSWORD}@mq
      primary:
        url: postgres://u:${PRIMARY_PASSWORD}@db1/shop
      replicas:
        other:
          url: ${OTHER_URL}
        germany:
          url: postgres://u@db3/reports
          rules:
            Users: {into: crm.people, where: "a = '$${b}'", drop: Phone, set: {'"Fax"': null}}
      """;

  @TempDir Path folder;
  private final Map<String, List<String>> flags = new HashMap<>();
  private final Map<String, String> env = new HashMap<>();

  @Test
  void flagBeatsVariableBeatsSecretFileBeatsConfig() throws IOException {
    assertThat(settings().stream()).isEqualTo("in-file");
    env.put("STREAM", "filled-in");
    assertThat(settings().stream()).isEqualTo("filled-in");
    env.put("PGWARREN_STREAM_FILE", Files.writeString(folder.resolve("s"), "secret\n").toString());
    assertThat(settings().stream()).isEqualTo("secret");
    env.put("PGWARREN_STREAM", "variable");
    assertThat(settings().stream()).isEqualTo("variable");
    flags.put("stream", List.of("flag"));
    assertThat(settings().stream()).isEqualTo("flag");
  }

  @Test
  void aReplicasOwnStreamBeatsTheFlagWhichMayNameAFurtherOne() throws IOException {
    String file =
        """
        stream: shop
        primary: {streams: {"kiosk-{id}": {for-each: SELECT 1 AS id, tables: a, mask-secret: "${UNSET}"}}}
        replicas: {masked: {url: "sqlite:a", stream: kiosk-1}, other: {url: "sqlite:b"}}
        """;
    flags.put("stream", List.of("kiosk-2"));
    assertThat(settings(file).choices().mainStream()).isEqualTo("shop");
    assertThat(settings(file).localAppliers())
        .extracting(ApplierSettings::stream)
        .containsExactly("kiosk-1", "kiosk-2");
  }

  @Test
  void aSlipNeverPutsAReplicaOnTheMainStream() throws IOException {
    String file =
        """
        primary: {streams: {partner: {tables: a}}}
        replicas: {masked: {url: "sqlite:a", stream: partner}, other: {url: "sqlite:b"}}
        """;
    flags.put("stream", List.of("partnr"));
    assertThatThrownBy(() -> settings(file).localAppliers())
        .hasMessageContaining("has no stream partnr");

    flags.remove("stream");
    flags.put("name", List.of("maskd"));
    flags.put("replica", List.of("sqlite:c"));
    assertThatThrownBy(() -> settings(file).localAppliers())
        .hasMessageContaining("has no replica \"maskd\"");

    flags.put("stream", List.of("main"));
    assertThat(settings(file).localAppliers())
        .extracting(ApplierSettings::stream)
        .containsExactly("main");
  }

  @Test
  void aMissingSecretIsNotMendedByADefault() {
    assertThatThrownBy(
            () -> settings("primary: {streams: {s: {tables: a, mask-secret: '${S}'}}}").streams())
        .isInstanceOfSatisfying(
            Failure.class,
            e -> assertThat(e.text()).contains("S is not set").doesNotContain("${S:-"));
  }

  @Test
  void aStreamThatCouldLetDataThroughIsRefused() {
    Map.of(
            "s: {rules: {a: {drop: b}}}", "tables is missing",
            "s: {tables: a, rules: {a: }}", "would hide nothing",
            "s: {tables: a, rules: {a: {where: }}}", "a value is needed",
            "s: {tables: a, rules: {a: {keep: []}}}", "some column is needed",
            "s: {tables: a, rules: {a: {set: {b: pgwarren.mask_hash(b)}}}}", "need a secret",
            "s: {tables: a, mask-secret: pepper}", "does not belong in this file",
            "s: {tables: a, for-each: SELECT 1}", "must hold one of the query's columns",
            "main: {tables: a}", "the name of the main stream")
        .forEach(
            (entry, error) ->
                assertThatThrownBy(() -> settings("primary: {streams: {" + entry + "}}").streams())
                    .hasMessageContaining(error));
  }

  @Test
  void anApplierNeedsOnlyItsOwnVariables() throws IOException {
    env.put("BROKER_PASSWORD", "a/b?c@100%");
    flags.put("name", List.of("germany"));
    assertThat(settings().applier().broker()).hasToString("amqp://u@mq:5672/%2F");
    assertThat(settings().applier().rules())
        .containsEntry(
            TableName.parse("users"),
            new Rule(
                TableName.parse("crm.people"),
                "a = '${b}'",
                List.of("phone"),
                Map.of("Fax", "NULL")));
    assertThatThrownBy(() -> settings().primary())
        .hasMessageContaining(":4: primary.url: the environment variable PRIMARY_PASSWORD is not");
  }

  @Test
  void verifyEveryKnowsWhetherItWasGiven() throws IOException {
    env.put("BROKER_PASSWORD", "p");
    flags.put("name", List.of("germany"));
    assertThat(settings().applier().verify()).isEqualTo(VerifyPolicy.DEFAULT);
    env.put("PGWARREN_VERIFY_EVERY", "1d");
    flags.put("on-difference", List.of("Repair"));
    assertThat(settings().applier().verify())
        .isEqualTo(new VerifyPolicy(Duration.ofHours(24), true, VerifyPolicy.OnDifference.REPAIR));
    flags.put("verify-every", List.of("-1h"));
    assertThatThrownBy(() -> settings().applier()).hasMessageContaining("--verify-every");
  }

  @Test
  void aMisspeltReplicaIsNamed() {
    flags.put("name", List.of("germnay"));
    assertThatThrownBy(() -> settings().applier()).hasMessageContaining("did you mean germany?");
  }

  @Test
  void aProcessesOwnBrokerAndAddressOverrideTheFiles() throws IOException {
    String text =
        """
        broker: amqp://all@mq
        http: 9000
        primary: {http: 9001}
        replicas:
          near: {url: postgres://db2/shop}
          far: {url: postgres://db3/shop, broker: amqp://far@mq, http: 9002}
        """;
    Settings settings = settings(text);
    assertThat(settings.appliers())
        .extracting(applier -> String.valueOf(applier.broker()))
        .containsExactly("amqp://all@mq:5672/%2F", "amqp://far@mq:5672/%2F");
    assertThat(List.of(settings.http("near"), settings.publisherHttp(), settings.http("far")))
        .extracting(Node::text)
        .containsExactly("9000", "9001", "9002");

    flags.put("broker", List.of("amqp://flag@mq"));
    assertThat(settings(text).broker("far")).hasToString("amqp://flag@mq:5672/%2F");
  }

  @Test
  void underSyncFlagsReachEveryReplicaButForWhatIsPublished() throws IOException {
    env.put("OTHER_URL", "sqlite:other.db");
    env.put("PGWARREN_OBJECTS", "tables");
    flags.put("tables", List.of("users"));
    flags.put("replace", List.of("true"));

    assertThat(settings().localAppliers())
        .hasSize(2)
        .allMatch(applier -> applier.replace() && applier.tables().isAll())
        .allMatch(applier -> applier.objects() == ObjectScope.ALL && applier.broker() == null);
  }

  private Settings settings() throws IOException {
    return settings(FILE);
  }

  private Settings settings(String text) throws IOException {
    Path file = Files.writeString(folder.resolve("c.yaml"), text);
    return new Settings(new Layers(flags, env), Node.load(file, env));
  }
}
