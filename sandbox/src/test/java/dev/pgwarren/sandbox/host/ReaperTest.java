package dev.pgwarren.sandbox.host;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ReaperTest {
  /** A JVM that starts a process and then waits to be ended. */
  public static void main(String[] args) {
    Child sleeper = Command.of("sleep", "600").in(Folders.create("work")).start();
    System.out.println("started " + sleeper.handle().pid());
    sleeper.awaitExit();
  }

  @ParameterizedTest
  @ValueSource(strings = {"TERM", "KILL"})
  void nothingOutlivesAJvmEndedBy(String signal) {
    Path temporary = Folders.create("tmp");
    try (Child jvm =
        Command.of(Path.of(System.getProperty("java.home"), "bin/java").toString())
            .args("-Djava.io.tmpdir=" + temporary, "-cp", System.getProperty("java.class.path"))
            .args(ReaperTest.class.getName())
            .start()) {
      long pid = Long.parseLong(jvm.awaitLog("(?<=started )\\d+\\n").strip());
      ProcessHandle sleeper = ProcessHandle.of(pid).orElseThrow();
      assertThat(temporary).isNotEmptyDirectory();

      jvm.signal(signal);
      Wait.until(Duration.ofSeconds(30), () -> temporary.toFile().list().length == 0);
      assertThat(temporary).isEmptyDirectory();
      assertThat(sleeper.info().command()).isEmpty();
    }
  }
}
