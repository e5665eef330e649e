package dev.pgwarren.e2e.demo;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.host.Wait;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.Role;
import java.io.IOException;
import java.io.InputStream;
import java.net.Proxy;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Duration;
import java.util.List;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class DemoIT {
  private static final Duration PATIENCE = Duration.ofMinutes(4);

  @RegisterExtension final Rig rig = new Rig().forking();

  private final Path temporary = Folders.create("tmp");

  @Test
  void replicatesThroughTheEmbeddedBrokerAndLeavesNothing() throws IOException {
    Child demo = demo().env("PGWARREN_SANDBOX_BROKER", "embedded").start();
    demo.awaitLog("apply --name germany", PATIENCE);
    List<ProcessHandle> started = demo.handle().descendants().toList();

    assertThat(demo.awaitSuccess(PATIENCE))
        .contains("embedded Qpid")
        .contains("germany: Linden Cafe, Harbour Deli\n", "germany: Harbour Deli\n")
        .containsPattern("kiosk: \\w+ at 35")
        .contains("standby: 505 rows, equal", "germany: 2 rows, equal")
        .contains("standby is ready for the application", "standby is the primary")
        .contains(
            "regulars: Quay Bakery, Pier Tearoom, Cliff Kiosk\n  audit: Pier Tearoom, Cliff Kiosk\n");
    assertNothingIsLeft(started);
  }

  @Test
  void keepsRunningForTheUsersOwnSqlUntilItIsStopped() throws IOException {
    Child demo = demo().args("--keep-running").start();
    demo.awaitLog("Ctrl-C", PATIENCE);
    Db primary = printedDb(demo, "primary");
    primary.execute("INSERT INTO products (name, price) VALUES ('mug', 4)");
    assertThat(Contents.of(primary, printedDb(demo, "germany")).tables("products").awaitEqual())
        .isEqualTo(2);
    for (String database : List.of("primary", "standby", "germany")) {
      assertThat(printedDb(demo, database).value("SHOW is_superuser")).isEqualTo("off");
    }
    URI page = URI.create(demo.awaitLog("(?<=status page is at )\\S+"));
    try (InputStream html = page.toURL().openConnection(Proxy.NO_PROXY).getInputStream()) {
      assertThat(html).asString(StandardCharsets.UTF_8).contains("pgwarren <b>shop</b>");
    }
    List<ProcessHandle> started = demo.handle().descendants().toList();
    demo.terminate();
    assertThat(demo.stderr()).doesNotContain("error");
    assertNothingIsLeft(started);
  }

  private Launch demo() throws IOException {
    // Under root, the servers run as another user, who must be able to pass through.
    Files.setPosixFilePermissions(temporary, PosixFilePermissions.fromString("rwx--x--x"));
    return rig.pgwarren("demo").env("JAVA_TOOL_OPTIONS", "-Djava.io.tmpdir=" + temporary);
  }

  private static Db printedDb(Child demo, String label) {
    URI url = URI.create(demo.awaitLog("(?<=^  " + label + "  )postgres://\\S+"));
    String[] login = url.getUserInfo().split(":");
    return new Db(
        url.getHost(), url.getPort(), url.getPath().substring(1), new Role(login[0], login[1]));
  }

  private void assertNothingIsLeft(List<ProcessHandle> started) {
    assertThat(temporary).isEmptyDirectory();
    assertThat(started).hasSizeGreaterThan(5);
    Supplier<List<String>> running =
        () -> started.stream().flatMap(process -> process.info().command().stream()).toList();
    Wait.until(Duration.ofSeconds(30), () -> running.get().isEmpty());
    assertThat(running.get()).isEmpty();
  }
}
