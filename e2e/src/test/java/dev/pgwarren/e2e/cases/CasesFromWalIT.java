package dev.pgwarren.e2e.cases;

import static dev.pgwarren.e2e.cases.CaseRun.database;
import static dev.pgwarren.e2e.cases.CaseRun.walServer;
import static org.junit.jupiter.api.DynamicTest.dynamicTest;

import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.io.IOException;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.TestFactory;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Runs the case files under capture from WAL. */
class CasesFromWalIT {
  @RegisterExtension final Rig rig = new Rig();

  @TestFactory
  Stream<DynamicTest> liveOn18() throws IOException {
    PostgresServer server = walServer(rig, Binaries.V18);
    CaseRun run = new CaseRun(rig, database(server, true), database(server, true));
    run.live();
    return run.checks();
  }

  @TestFactory
  Stream<DynamicTest> inOneBatchOn13() throws IOException {
    PostgresServer server = walServer(rig, Binaries.V13);
    CaseRun run = new CaseRun(rig, database(server, true), database(server, true));
    run.inOneBatch();
    return run.checks();
  }

  @TestFactory
  Stream<DynamicTest> theOthersOnTheInstalledServer() throws IOException {
    PostgresServer server = walServer(rig, Binaries.INSTALLED);
    List<CaseFile> files = CaseFile.in(".").stream().filter(file -> !file.ordinary()).toList();
    CaseRun run = new CaseRun(rig, database(server, true), database(server, true), files);
    run.live();
    return run.checks();
  }

  @TestFactory
  Stream<DynamicTest> eachInItsOwnDatabase() throws IOException {
    PostgresServer old = walServer(rig, Binaries.V13);
    PostgresServer recent = walServer(rig, Binaries.V18);
    return CaseFile.in("own-database").stream()
        .map(
            file ->
                dynamicTest(
                    file.name(),
                    () -> {
                      PostgresServer server = file.runsOn(18, 18, true) ? recent : old;
                      try (CaseRun run =
                          new CaseRun(
                              rig, database(server, true), database(recent, true), List.of(file))) {
                        run.inOneBatch();
                        run.check(file, run.replica());
                      }
                    }));
  }
}
