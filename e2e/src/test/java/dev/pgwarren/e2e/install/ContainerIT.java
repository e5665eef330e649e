package dev.pgwarren.e2e.install;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Command;
import java.io.IOException;
import java.nio.file.Files;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.yaml.snakeyaml.Yaml;

/** What a process needs of a container. */
class ContainerIT {
  @RegisterExtension final Rig rig = new Rig();

  /**
   * {@code MaxRAM} takes the place of the limit that the JVM reads from its control group. The
   * launcher does not look into {@code _JAVA_OPTIONS}, so it knows as little as in a container.
   */
  @ParameterizedTest
  @CsvSource({"256m, 128", "1g, 512", "64g, 1024"})
  void theHeapKeepsWithinTheMemoryLimit(String limit, long megabytes) {
    Command.Result result =
        rig.pgwarren("--version")
            .forked()
            .env("_JAVA_OPTIONS", "-XX:MaxRAM=" + limit + " -XX:+PrintFlagsFinal")
            .run();

    assertThat(result.exitCode()).isZero();
    assertThat(result.stderr().lines().filter(line -> line.contains(" MaxHeapSize ")))
        .singleElement()
        .asString()
        .contains("= " + (megabytes << 20) + " ");
  }

  @Test
  void composeWaitsForAStopAsLongAsSystemd() throws IOException {
    Map<String, Map<String, Map<String, Object>>> compose =
        new Yaml().load(Files.readString(Launch.HOME.resolve("docker-compose.yml")));
    List<Object> periods =
        compose.getOrDefault("services", Map.of()).values().stream()
            .filter(service -> service.containsKey("build"))
            .map(service -> service.getOrDefault("stop_grace_period", "10s"))
            .toList();

    assertThat(periods).containsOnly("30s");
    assertThat(Launch.HOME.resolve("packaging/systemd/pgwarren-apply@.service"))
        .content()
        .contains("TimeoutStopSec=30\n");
  }
}
