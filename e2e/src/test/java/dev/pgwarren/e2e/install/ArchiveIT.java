package dev.pgwarren.e2e.install;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The archive, unpacked outside the checkout and reached through a symbolic link. */
class ArchiveIT {
  @RegisterExtension final Rig rig = new Rig();

  @TempDir static Path folder;
  private static Path home;
  private static Path link;

  @BeforeAll
  static void unpack() throws IOException {
    String release =
        Command.of(Launch.HOME.resolve("bin/pgwarren").toString(), "--version").output();
    Path archive =
        Launch.HOME.resolve("cli/target/" + release.strip().replace(' ', '-') + ".tar.gz");
    Path target = Files.createDirectory(folder.resolve("with space"));
    Command.of("tar", "-xzf", archive.toString()).in(target).output();
    home = list(target, "pgwarren-*").get(0);
    link = folder.resolve("pgwarren");
    Files.createSymbolicLink(link, folder.relativize(home.resolve("bin/pgwarren")));
  }

  /** The Java that runs the tests, and version 25 if it is installed. */
  static Stream<Path> javas() throws IOException {
    Path installed = Path.of("/usr/lib/jvm");
    List<Path> newer = Files.isDirectory(installed) ? list(installed, "*-25-*") : List.of();
    return Stream.concat(
        Stream.of(Path.of(System.getProperty("java.home"))), newer.stream().limit(1));
  }

  @Test
  void holdsWhatAnOperatorNeedsAndNoEmbeddedServer() throws IOException {
    assertThat(
            List.of(
                "LICENSE",
                "sql/schema.sql",
                "examples/pgwarren.yaml",
                "docs/install.md",
                "systemd/pgwarren-apply@.service",
                "completion/pgwarren.bash"))
        .allSatisfy(file -> assertThat(home.resolve(file)).isNotEmptyFile());
    assertThat(list(home.resolve("lib"), "*.jar"))
        .map(jar -> jar.getFileName().toString())
        .contains("pgwarren.jar")
        .noneMatch(name -> name.matches(".*(sandbox|embedded|qpid|testcontainers|junit).*"));
    Command.Result demo = run(pgwarren("demo"));
    assertThat(demo.exitCode()).isEqualTo(2);
    assertThat(demo.stderr()).contains("needs a clone");
  }

  @ParameterizedTest
  @MethodSource("javas")
  void startsQuietlyAndReadsTheExample(Path java) {
    assertThat(run(pgwarren("--version").env("JAVA_HOME", java.toString())))
        .isEqualTo(
            new Command.Result(0, ("" + home.getFileName()).replaceFirst("-", " ") + "\n", ""));
    Command check =
        pgwarren("check", "--offline", "-c", home + "/examples/pgwarren.yaml")
            .env("JAVA_HOME", java.toString())
            .env("JAVA_OPTS", "-Xlog:class+load")
            .env("BROKER_PASSWORD", "a")
            .env("PRIMARY_PASSWORD", "b");
    assertThat(check.output())
        .contains("into: crm.people")
        .contains("source: shared objects file (top)");
  }

  @ParameterizedTest
  @MethodSource("javas")
  void replicates(Path java) {
    Path sockets = Folders.create("sockets");
    Folders.giveToServer(sockets);
    Db primary =
        rig.own(
                PostgresServer.builder()
                    .set("unix_socket_directories", sockets.toString())
                    .hba("local all all scram-sha-256")
                    .start())
            .createDatabase("shop");
    Db replica = rig.replica();
    primary.execute("CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1)");
    String stream = Shared.uniqueName("archive");
    List<Child> processes =
        Stream.of(
                pgwarren(
                    "publish", "--primary", primary.url() + "?host=" + sockets, "--tables", "t"),
                pgwarren("apply", "--replica", replica.url(), "--name", "one"))
            .map(command -> command.args("--broker", rig.broker().url(), "--stream", stream))
            .map(command -> rig.start(command.env("JAVA_HOME", java.toString())))
            .toList();
    awaitRows(replica, "1");
    primary.execute("INSERT INTO t VALUES (2)");
    awaitRows(replica, "1", "2");
    assertThat(processes).allSatisfy(process -> assertThat(process.terminate()).isZero());
    assertThat(processes.get(0).log()).as("the JVM's own warnings").doesNotContain("WARNING:");
  }

  @ParameterizedTest
  @ValueSource(strings = {"-Xmx48m", "-Xms2g -XX:+UseG1GC"})
  void javaOptionsOverrideTheDefaults(String options) {
    Command.Result result = run(pgwarren("--version").env("JAVA_OPTS", options));
    assertThat(result.stderr()).isEmpty();
    assertThat(result.exitCode()).isZero();
  }

  @Test
  void aMissingOrOldJavaIsExplained() throws IOException {
    Path old = Files.createDirectories(folder.resolve("old/bin")).getParent();
    Command command = pgwarren("--version").env("JAVA_HOME", old.toString());
    assertThat(run(command).stderr()).contains("has no bin/java");
    Path java = old.resolve("bin/java");
    Files.writeString(java, "#!/bin/sh\necho 'openjdk version \"1.8.0_402\"' >&2\n");
    assertThat(java.toFile().setExecutable(true)).isTrue();
    assertThat(run(command).stderr()).contains("Java 1.8.0_402, which is too old");
  }

  private static void awaitRows(Db replica, String... ids) {
    await()
        .atMost(Duration.ofSeconds(90))
        .ignoreExceptions()
        .until(() -> replica.query("SELECT id FROM t ORDER BY id"), List.of(ids)::equals);
  }

  private Command.Result run(Command command) {
    return rig.start(command).awaitExit();
  }

  private static Command pgwarren(String... args) {
    return Command.of(link.toString()).args(args).in(folder);
  }

  private static List<Path> list(Path parent, String glob) throws IOException {
    List<Path> found = new ArrayList<>();
    try (DirectoryStream<Path> paths = Files.newDirectoryStream(parent, glob)) {
      paths.forEach(found::add);
    }
    return found;
  }
}
