package dev.pgwarren.e2e.cases;

import static dev.pgwarren.e2e.cases.CaseRun.database;
import static dev.pgwarren.e2e.cases.CaseRun.server;
import static org.junit.jupiter.api.DynamicTest.dynamicTest;

import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.io.IOException;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.TestFactory;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Runs the case files in {@code own-database}. */
class CasesAloneIT {
  @RegisterExtension final Rig rig = new Rig();

  @TestFactory
  Stream<DynamicTest> eachInItsOwnDatabase() throws IOException {
    PostgresServer old = server(rig, Binaries.V13);
    PostgresServer recent = server(rig, Binaries.V18);
    return CaseFile.in("own-database").stream()
        .map(
            file ->
                dynamicTest(
                    file.name(),
                    () -> {
                      List<CaseFile> one = List.of(file);
                      try (CaseRun run =
                          new CaseRun(
                              rig,
                              database(file.runsOn(18, 18, true) ? recent : old, true),
                              database(recent, true),
                              one)) {
                        run.live();
                        run.check(file, run.replica());
                        Db late =
                            database(
                                file.runsOn(13, 13, false) ? old : recent,
                                !file.runsOn(13, 13, false));
                        run.join("copy", late);
                        run.check(file, late);
                      }
                      boolean plain = file.runsOn(13, 18, false);
                      try (CaseRun run =
                          new CaseRun(
                              rig,
                              database(plain || !file.runsOn(18, 18, true) ? old : recent, !plain),
                              database(recent, !plain),
                              one)) {
                        run.inOneBatch();
                        run.check(file, run.replica());
                      }
                    }));
  }
}
