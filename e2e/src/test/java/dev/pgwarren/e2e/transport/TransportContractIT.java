package dev.pgwarren.e2e.transport;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.awaitility.Awaitility.await;

import dev.pgwarren.applier.Applier;
import dev.pgwarren.applier.ApplierSettings;
import dev.pgwarren.applier.policy.OnConflict;
import dev.pgwarren.applier.policy.Replacement;
import dev.pgwarren.applier.policy.SchemaPolicy;
import dev.pgwarren.common.connect.Broker;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.process.Context;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.process.Scope;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.process.Worker;
import dev.pgwarren.common.rabbitmq.RabbitTransport;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.common.transport.ApplierEnd;
import dev.pgwarren.common.transport.InProcessTransport;
import dev.pgwarren.common.transport.Peer;
import dev.pgwarren.common.transport.PublisherEnd;
import dev.pgwarren.common.transport.Transport;
import dev.pgwarren.common.wire.Encoding;
import dev.pgwarren.e2e.cases.Progress;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.publisher.Publisher;
import dev.pgwarren.publisher.PublisherSettings;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.postgres.Db;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;

/** What publishers and appliers rely on, from RabbitMQ and from the transport within a process. */
@ParameterizedClass
@ValueSource(strings = {"rabbitmq", "in process"})
class TransportContractIT {
  private static final long PATIENCE_MS = 30_000;
  private static final Peer A = new Peer("a", "1");
  private static final Peer B = new Peer("b", "2");

  @RegisterExtension final Rig rig = new Rig();
  private final Scope scope = rig.own(new Scope());
  private final String stream = Shared.uniqueName("stream");
  private final Broker broker = Broker.parse(List.of(rig.broker().url()));
  private final Transport transport;

  TransportContractIT(String kind) {
    rig.broker().needRabbitMq();
    transport = kind.equals("rabbitmq") ? new RabbitTransport(broker) : new InProcessTransport();
  }

  @Test
  void eachMessageReachesThoseItIsForInOrder() throws Exception {
    PublisherEnd publisher = publisher(stream);
    List<Byte> toA = new CopyOnWriteArrayList<>();
    List<Byte> toB = new CopyOnWriteArrayList<>();
    ApplierEnd a = applier(A, 1 << 20, toA);
    ApplierEnd b = applier(B, 1 << 20, toB);
    publisher(stream + "_other").broadcast(new byte[] {-1});

    byte[] reused = new byte[1];
    for (reused[0] = 0; reused[0] < 100; reused[0]++) {
      publisher.broadcast(reused);
      publisher.send(reused[0] % 2 == 0 ? A : B, reused);
      a.send(reused);
    }
    publisher.send(new Peer("gone", "3"), reused);

    for (int i = 0; i < 100; i++) {
      assertThat(a.nextLive(PATIENCE_MS)).containsExactly(i);
      assertThat(b.nextLive(PATIENCE_MS)).containsExactly(i);
      PublisherEnd.Incoming incoming = publisher.poll(PATIENCE_MS);
      assertThat(incoming.body()).containsExactly(i);
      assertThat(incoming.from()).isEqualTo(A);
      assertThat(incoming.accepts()).isEqualTo(Encoding.DEFLATE);
    }
    await().until(() -> toA.size() + toB.size() == 100);
    assertThat(toA).isSorted().hasSize(50).allMatch(i -> i % 2 == 0);
    assertThat(toB).isSorted().hasSize(50).allMatch(i -> i % 2 == 1);
    assertThat(a.nextLive(1)).isNull();
    assertThat(publisher.poll(1)).isNull();
  }

  @Test
  void aFullLiveQueueDropsItsOldestMessagesAndHoldsUpNobody() throws Exception {
    PublisherEnd publisher = publisher(stream);
    ApplierEnd slow = applier(A, 10_000, new ArrayList<>());
    ApplierEnd roomy = applier(B, 1 << 20, new ArrayList<>());
    for (int i = 0; i < 500; i++) {
      publisher.broadcast(ByteBuffer.allocate(1000).putInt(i).array());
    }

    assertThat(readUpTo(roomy, 499)).isEqualTo(IntStream.range(0, 500).boxed().toList());
    assertThat(readUpTo(slow, 499)).isSorted().hasSizeBetween(10, 200);
  }

  @Test
  void publishersHearEachOtherAndEachHearsEveryApplier() throws Exception {
    PublisherEnd first = publisher(stream);
    PublisherEnd second = publisher(stream);
    assertThat(first.joinPublishers()).isFalse();
    assertThat(publisher(stream + "_other").joinPublishers()).isFalse();
    assertThat(second.joinPublishers()).isTrue();

    applier(A, 1000, new ArrayList<>()).send(new byte[] {1});
    second.tellPublishers(new byte[] {2});
    for (PublisherEnd each : List.of(first, second)) {
      assertThat(each.poll(PATIENCE_MS).body()).containsExactly(1);
      assertThat(each.pollPublishers(PATIENCE_MS)).containsExactly(2);
      assertThat(each.paused()).isFalse();
    }
  }

  @Test
  void anEndThatIsClosedSaysSo() throws Exception {
    PublisherEnd publisher = publisher(stream);
    ApplierEnd applier = applier(A, 1000, new ArrayList<>());
    applier.check();
    scope.close();
    assertThatIOException().isThrownBy(applier::check);
    assertThatIOException().isThrownBy(() -> applier.send(new byte[1]));
    assertThatIOException().isThrownBy(() -> publisher.poll(1));
    assertThatIOException().isThrownBy(() -> publisher.broadcast(new byte[1]));
  }

  @Test
  void aReplicaIsCopiedFollowsAndCatchesUp() {
    Db primary = rig.plainPrimary();
    Db replica = rig.replica();
    primary.execute(
        "CREATE TABLE t AS SELECT g AS id, 'copied' AS v FROM generate_series(1, 5000) g");
    PublisherSettings publishing =
        new PublisherSettings(
            stream, database(primary), broker, TablePatterns.all(), List.of(), 1 << 30);
    ApplierSettings applying =
        new ApplierSettings(
            stream,
            "r",
            database(replica),
            broker,
            TablePatterns.all(),
            Map.of(),
            SchemaPolicy.FOLLOW,
            OnConflict.STOP,
            false,
            1 << 20);
    Consumer<Context> applier =
        context -> new Applier(applying, context, Replacement::approveUnattended, transport).run();
    start(context -> new Publisher(publishing, context, transport).run());
    Shutdown first = start(applier);
    Progress progress = rig.own(new Progress(primary));
    progress.await("r");
    primary.execute("ALTER TABLE t ADD w int; UPDATE t SET v = repeat('live', 200)");
    progress.await("r");

    first.request();
    primary.execute("DELETE FROM t WHERE id > 100");
    start(applier);
    progress.await("r");
    assertThat(Contents.of(primary, replica).assertEqual()).isEqualTo(100);
  }

  private Shutdown start(Consumer<Context> component) {
    Shutdown shutdown = new Shutdown();
    Worker worker =
        Worker.start("component", () -> component.accept(new Context(shutdown, new Health())));
    rig.own(
        () -> {
          shutdown.request();
          worker.join(Duration.ofMillis(PATIENCE_MS));
          assertThat(worker.running()).isFalse();
        });
    return shutdown;
  }

  private static Database database(Db db) {
    return Database.parse("database", db.url(), Map.of());
  }

  private PublisherEnd publisher(String name) throws IOException, TimeoutException {
    return transport.publisher(name, new Health(), scope);
  }

  private ApplierEnd applier(Peer peer, long queueSize, List<Byte> direct)
      throws IOException, TimeoutException {
    return transport.applier(
        stream, peer, queueSize, Encoding.DEFLATE, body -> direct.add(body[0]), scope);
  }

  private static List<Integer> readUpTo(ApplierEnd end, int last) throws Exception {
    List<Integer> numbers = new ArrayList<>();
    while (!numbers.contains(last)) {
      numbers.add(ByteBuffer.wrap(end.nextLive(PATIENCE_MS)).getInt());
    }
    return numbers;
  }
}
