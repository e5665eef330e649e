package dev.pgwarren.e2e.cases;

import static dev.pgwarren.e2e.cases.CaseRun.database;
import static dev.pgwarren.e2e.cases.CaseRun.server;

import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.io.IOException;
import java.util.List;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.TestFactory;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Runs the case files between servers of one version. */
class CasesIT {
  @RegisterExtension final Rig rig = new Rig();

  @TestFactory
  Stream<DynamicTest> liveAndCopied() throws IOException {
    PostgresServer server = server(rig, Binaries.V17);
    CaseRun run = new CaseRun(rig, database(server, true), database(server, true));
    run.live();
    return Stream.concat(run.checks(), run.copyTo(database(server, true)));
  }

  @TestFactory
  Stream<DynamicTest> inOneBatchAndCopiedOn18() throws IOException {
    PostgresServer server = server(rig, Binaries.V18);
    CaseRun run = new CaseRun(rig, database(server, true), database(server, true));
    run.inOneBatch();
    return Stream.concat(run.checks(), run.copyTo(database(server, true)));
  }

  @TestFactory
  Stream<DynamicTest> withAllObjectsLiveAndCopied() throws IOException {
    return apart(Binaries.V17, file -> !file.ordinary() && !file.needs(CaseFile.INSTALLED));
  }

  @TestFactory
  Stream<DynamicTest> onTheInstalledServerLiveAndCopied() throws IOException {
    return apart(Binaries.INSTALLED, file -> file.needs(CaseFile.INSTALLED));
  }

  private Stream<DynamicTest> apart(Binaries binaries, Predicate<CaseFile> filter)
      throws IOException {
    List<CaseFile> files = CaseFile.in(".").stream().filter(filter).toList();
    if (files.isEmpty()) {
      return Stream.of();
    }
    PostgresServer server = server(rig, binaries);
    CaseRun run = new CaseRun(rig, database(server, true), database(server, true), files);
    run.live();
    return Stream.concat(run.checks(), run.copyTo(database(server, true)));
  }
}
