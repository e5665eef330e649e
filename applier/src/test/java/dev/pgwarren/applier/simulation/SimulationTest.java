package dev.pgwarren.applier.simulation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.File;
import java.io.IOException;
import java.lang.reflect.Method;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import javax.tools.ToolProvider;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Runs the protocol through seeded schedules, and shows that they catch a broken check. */
class SimulationTest {
  @Test
  void theGuaranteeHoldsAtEveryCommit() {
    Long seed = Long.getLong("simulation.seed");
    if (seed != null) {
      Simulation.run(seed, Integer.getInteger("simulation.schedules", 1));
      return;
    }
    assertThat(Simulation.run(0, 10_000))
        .containsKeys(
            "adoptions",
            "commits",
            "comparisons",
            "copies",
            "crashes",
            "crashes in staged copies",
            "full lock tables",
            "groups of tables",
            "lost messages",
            "pauses",
            "promotions",
            "replays",
            "staged copies",
            "stranded replicas")
        .allSatisfy((event, count) -> assertThat(count).as(event).isGreaterThan(500));
  }

  @ParameterizedTest(name = "{0}")
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          the position check  | transport/BatchReceiver | part != null && part.from().equals(at) | part != null
          the gap check       | transport/BatchReceiver | part.part() == number++                | number++ >= 0
          the copy's boundary | copy/CopyWorker         | table.id(), from.at()                  | table.id(), context.state().position()
          the last snapshot   | copy/CopyWorker         | large.completableIn(open.at())         | true
          the rows that moved | replica/StagedCopy      | division.snapshot()                    | null
          """,
      quoteCharacter = '"')
  void aBrokenCheckIsCaught(
      String check, String file, String right, String wrong, @TempDir Path folder)
      throws IOException, ReflectiveOperationException {
    Path original = Path.of("src/main/java/dev/pgwarren/applier", file + ".java");
    String source = Files.readString(original);
    assertThat(source).as(check).containsOnlyOnce(right);
    Path broken =
        Files.writeString(folder.resolve(original.getFileName()), source.replace(right, wrong));
    String classPath = System.getProperty("java.class.path");
    assertThat(
            ToolProvider.getSystemJavaCompiler()
                .run(
                    null,
                    null,
                    null,
                    "-proc:none",
                    "-cp",
                    classPath,
                    "-d",
                    folder.toString(),
                    broken.toString()))
        .isZero();

    List<URL> urls = new ArrayList<>(List.of(folder.toUri().toURL()));
    for (String entry : classPath.split(File.pathSeparator, -1)) {
      urls.add(Path.of(entry).toUri().toURL());
    }
    try (URLClassLoader loader =
        new URLClassLoader(urls.toArray(URL[]::new), ClassLoader.getPlatformClassLoader())) {
      Method run =
          loader.loadClass(Simulation.class.getName()).getMethod("run", long.class, int.class);
      assertThatThrownBy(() -> run.invoke(null, 0, 1000))
          .cause()
          .hasMessageMatching(
              "with -Dsimulation.seed=\\d+: (a table is not the snapshot|a change is repeated).*");
    }
  }
}
