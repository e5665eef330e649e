package dev.pgwarren.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.time.Duration;
import java.util.HashSet;
import java.util.Set;
import org.awaitility.Awaitility;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Transactions of any size, and values up to a quarter of the heap. */
class SizeIT {
  private static final Duration PATIENCE = Duration.ofMinutes(15);
  // Whole values would be too much for this JVM.
  private static final String DIGESTS = "SELECT id, md5(v), note FROM t";
  private static final String LENGTHS = "SELECT id, length(v), note FROM t";

  @RegisterExtension final Rig rig = new Rig();

  private final Db primary = rig.primary();
  private final Db replica = rig.replica();
  private final Cluster cluster = new Cluster(rig, primary);

  @BeforeEach
  void createTable() {
    primary.execute("CREATE TABLE t (id int PRIMARY KEY, v bytea, note text)");
  }

  @Test
  void aTransactionLargerThanMemoryArrivesWhole() {
    insertAtOnce("-Xmx64m", 150_000);
  }

  @Test
  @Tag("soak")
  void fiveMillionRowsInOneTransactionArriveWhole() {
    insertAtOnce("-Xmx256m", 500_000, 5_000_000);
  }

  @Test
  @Tag("soak")
  void aValueOf100MegabytesIsCopiedInsertedAndUpdated() {
    insertValue(1, 100);
    start("-Xmx1g");
    insertValue(2, 100);
    primary.execute("UPDATE t SET note = 'changed' WHERE id = 1");
    awaitEqual();
  }

  @Test
  void aRowBeyondTheHeapStopsTheReplicaWithItsKey() {
    insertValue(1, 9);
    cluster.publisher("t").javaOpts("-Xmx64m").start();
    Child applier = cluster.applier("standby", replica).javaOpts("-Xmx96m").start();
    applier.awaitLog("cannot send a row of public.t\\s+key \\(id\\)=\\(1\\).*-Xmx.*row_too_large");
    primary.execute("UPDATE t SET v = 'small'");
    applier.awaitLog("has resumed");

    // On the stream, the publisher's heap sets no limit.
    insertValue(2, 9);
    primary.execute("UPDATE t SET note = 'é' WHERE id = 2");
    awaitEqual();
    insertValue(3, 13);
    applier.awaitLog("cannot replicate a row of public.t.*\\s+key \\(id\\)=\\(3\\).*-Xmx");
    assertThat(replica.query("SELECT id FROM t ORDER BY 1")).containsExactly("1", "2");

    primary.execute("UPDATE t SET v = 'small'");
    cluster.report("resync", "--name", "standby", "--tables", "t");
    awaitEqual();
  }

  private void insertAtOnce(String heap, int... sizes) {
    Child applier = start(heap);
    long total = 0;
    for (int rows : sizes) {
      primary.execute(
          "INSERT INTO t SELECT g, NULL, md5(g::text) FROM generate_series(%d, %d) g"
              .formatted(total + 1, total + rows));
      long committed = System.nanoTime();
      Set<Long> seen = new HashSet<>();
      long before = total;
      long after = total + rows;
      Awaitility.await()
          .atMost(PATIENCE)
          .pollInSameThread()
          .pollInterval(Duration.ofMillis(500))
          .until(
              () -> {
                applier.checkAlive();
                seen.add(replica.number("SELECT count(*) FROM t"));
                return seen.contains(after);
              });
      System.out.printf(
          "%,d rows arrived %.1f s after their commit%n",
          rows, (System.nanoTime() - committed) / 1e9);
      assertThat(seen).isSubsetOf(before, after);
      total = after;
    }
    Contents.of(primary, replica).assertEqual();
    assertThat(Logs.copied(applier)).hasSize(1);
  }

  private Child start(String heap) {
    cluster.publisher("t").javaOpts(heap).start();
    Child applier = cluster.applier("standby", replica).javaOpts(heap).start();
    applier.awaitLog("is streaming", PATIENCE);
    return applier;
  }

  private void insertValue(int id, int megabytes) {
    primary.execute(
        "INSERT INTO t SELECT %d, decode(repeat(string_agg(md5(random()::text), ''), %d), 'hex') FROM generate_series(1, 65536)"
            .formatted(id, megabytes));
  }

  private void awaitEqual() {
    Contents.of(primary, replica).queries(LENGTHS, LENGTHS).awaitEqual(PATIENCE);
    Contents.of(primary, replica).queries(DIGESTS, DIGESTS).assertEqual();
  }
}
