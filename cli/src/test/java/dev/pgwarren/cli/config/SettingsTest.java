package dev.pgwarren.cli.config;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.applier.policy.Rule;
import dev.pgwarren.applier.policy.VerifyPolicy;
import dev.pgwarren.cli.yaml.Node;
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

  private Settings settings() throws IOException {
    Path file = Files.writeString(folder.resolve("c.yaml"), FILE);
    return new Settings(new Layers(flags, env), Node.load(file, env));
  }
}
