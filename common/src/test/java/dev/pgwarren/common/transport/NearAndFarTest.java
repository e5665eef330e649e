package dev.pgwarren.common.transport;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.process.Context;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.common.process.Scope;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.wire.Encoding;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.Semaphore;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

class NearAndFarTest {
  private static final Peer NEAR = new Peer("near", "1");
  private static final Peer FAR = new Peer("far", "2");

  @Test
  @Timeout(30)
  void aBlockedFarSideHoldsUpNobodyAndLosesOnlyTheLiveStream() throws Exception {
    InProcessTransport far = new InProcessTransport();
    Health health = new Health();
    Transport both =
        new NearAndFar(new InProcessTransport(), far, new Context(new Shutdown(), health));
    Semaphore unblocked = new Semaphore(0);
    BlockingQueue<byte[]> toNear = new LinkedBlockingQueue<>();
    BlockingQueue<byte[]> toFar = new LinkedBlockingQueue<>();
    Consumer<byte[]> blocking = body -> unblocked.acquireUninterruptibly();
    try (Scope scope = new Scope()) {
      ApplierEnd nearEnd = both.applier("s", NEAR, 1 << 20, Encoding.JSON, toNear::add, scope);
      ApplierEnd farEnd =
          far.applier("s", FAR, 1 << 30, Encoding.JSON, blocking.andThen(toFar::add), scope);
      PublisherEnd publisher = both.publisher("s", health, scope);
      assertThat(publisher.joinPublishers()).isFalse();
      nearEnd.send(new byte[0]);
      assertThat(requireNonNull(publisher.poll(10_000)).from()).isEqualTo(NEAR);
      farEnd.send(new byte[0]);
      assertThat(requireNonNull(publisher.poll(10_000)).from()).isEqualTo(FAR);

      publisher.send(FAR, new byte[] {1});
      for (int megabyte = 0; megabyte < 40; megabyte++) {
        publisher.broadcast(new byte[1 << 20]);
        assertThat(nearEnd.nextLive(0)).isNotNull();
      }
      publisher.send(FAR, new byte[] {2});
      publisher.send(NEAR, new byte[] {3});
      assertThat(toNear).containsExactly(new byte[] {3});

      unblocked.release(2);
      assertThat(toFar.take()).containsExactly(1);
      assertThat(toFar.take()).containsExactly(2);
      int kept = 0;
      while (farEnd.nextLive(0) != null) {
        kept++;
      }
      assertThat(kept).isEqualTo(32);
    }
  }
}
