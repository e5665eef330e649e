package dev.pgwarren.e2e.cases;

import static dev.pgwarren.e2e.cases.CaseRun.database;
import static dev.pgwarren.e2e.cases.CaseRun.server;

import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.postgres.Binaries;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.io.IOException;
import java.util.stream.Stream;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.TestFactory;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Runs the case files between the oldest and the newest version, with plain roles. */
class CasesAcrossVersionsIT {
  @RegisterExtension final Rig rig = new Rig();

  @TestFactory
  Stream<DynamicTest> liveWithPlainRolesFrom13To18AndCopiedTo13() throws IOException {
    PostgresServer old = server(rig, Binaries.V13);
    CaseRun run =
        new CaseRun(rig, database(old, false), database(server(rig, Binaries.V18), false));
    run.live();
    return Stream.concat(run.checks(), run.copyTo(database(old, false)));
  }

  @TestFactory
  Stream<DynamicTest> inOneBatchWithPlainRolesFrom18To13() throws IOException {
    CaseRun run =
        new CaseRun(
            rig,
            database(server(rig, Binaries.V18), false),
            database(server(rig, Binaries.V13), false));
    run.inOneBatch();
    return run.checks();
  }
}
