package dev.pgwarren.applier.transport;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.common.process.Metrics;
import dev.pgwarren.common.wire.Envelope;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.function.LongFunction;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;

class BatchReceiverTest {
  private static final long ANY = Long.MAX_VALUE;

  private final Deque<Envelope> live = new ArrayDeque<>();
  private final List<Message.Replay> replays = new ArrayList<>();
  private final List<String> received = new ArrayList<>();
  private LongFunction<List<Message>> answer = id -> List.of();
  private final BatchReceiver receiver =
      new BatchReceiver(
          new PublisherLink(Scheduler.SYSTEM, new Metrics()) {
            @Override
            public void check() {}

            @Override
            protected void send(String history, Message message) {
              if (message instanceof Message.Replay replay) {
                replays.add(replay);
                answer.apply(replay.transfer()).forEach(part -> deliver(new Envelope("a", part)));
              }
            }

            @Override
            protected @Nullable Envelope nextLive(long millis) {
              return live.poll();
            }

            @Override
            protected void subscribe() {}
          });

  @Test
  void repeatedAndForeignMessagesArePassedOver() throws IOException, InterruptedException {
    live.add(new Envelope("b", new Message.Heartbeat(new Position("b", 99, "token"))));
    arrive(
        part(0, 4, 5, 0, true),
        part(0, 5, 6, 0, false),
        part(0, 5, 6, 1, true),
        part(0, 5, 6, 0, true));
    assertThat(next(5, ANY)).isTrue();
    assertThat(next(6, ANY)).isFalse();
    assertThat(received).containsExactly("5-6.0", "5-6.1");
    assertThat(replays).isEmpty();
  }

  @Test
  void aGapIsReplayedAndTheLiveStreamThenGoesOn() throws IOException, InterruptedException {
    arrive(part(0, 8, 9, 0, true));
    answer = id -> List.of(part(id, 5, 8, 0, true));
    next(5, ANY);
    next(8, ANY);
    assertThat(received).containsExactly("5-8.0", "8-9.0");
    assertThat(replays).containsExactly(new Message.Replay(1, at(5), 8));
  }

  @Test
  void aSpanThatBeganBeforeThePositionTakesOneReplay() throws IOException, InterruptedException {
    arrive(part(0, 2, 9, 0, true));
    answer = id -> List.of(part(id, 5, 9, 0, true));
    next(5, ANY);
    assertThat(replays).containsExactly(new Message.Replay(1, at(5), 9));
  }

  @Test
  void aHeartbeatShowsALostBatchAndTheReplayStopsAtTheLimit()
      throws IOException, InterruptedException {
    arrive(new Message.Heartbeat(at(9)));
    answer = id -> List.of(part(id, 5, 7, 0, true));
    next(5, 7);
    assertThat(replays).containsExactly(new Message.Replay(1, at(5), 7));
  }

  @Test
  void aBatchThatLacksAPartIsReplayedWhole() throws IOException, InterruptedException {
    arrive(part(0, 5, 6, 0, false), part(0, 5, 6, 2, true));
    assertThatThrownBy(() -> next(5, ANY)).isInstanceOf(Transfer.Interrupted.class);
    answer = id -> List.of(part(id, 5, 6, 0, true));
    assertThat(next(5, ANY)).isTrue();
    assertThat(replays).containsExactly(new Message.Replay(1, at(5), 6));
  }

  @Test
  void aReplayMustBeOneSpanFromThePosition() {
    for (LongFunction<List<Message>> wrong :
        List.<LongFunction<List<Message>>>of(
            id -> List.of(part(id, 4, 9, 0, true)),
            id -> List.of(part(id, 5, 9, 1, true)),
            id -> List.of(part(id, 5, 9, 0, false), part(id, 5, 8, 1, true)))) {
      answer = wrong;
      receiver.expect(at(5), 9);
      assertThatThrownBy(() -> next(5, ANY)).isInstanceOf(Transfer.Interrupted.class);
    }
  }

  @Test
  void onlyAWholeBatchWithoutDdlIsJoined() throws IOException, InterruptedException {
    arrive(
        part(0, 5, 6, 0, true), new Message.BatchPart(0, at(6), at(7), 0, 7, 0, true, null, null));
    receiver.expect(at(5), 5);
    assertThat(receiver.join(at(5), this::take, 0)).isTrue();
    assertThat(receiver.join(at(6), this::take, 0)).isFalse();
    assertThat(next(6, ANY)).isTrue();
    assertThat(received).containsExactly("5-6.0", "6-7.0");
  }

  private boolean next(long batch, long limit) throws IOException, InterruptedException {
    return receiver.next(at(batch), limit, 0, this::take);
  }

  private void take(Message.BatchPart part, ByteBuffer payload) {
    assertThat(payload.remaining()).isZero();
    received.add(part.from().batch() + "-" + part.to().batch() + "." + part.part());
  }

  private void arrive(Message... messages) {
    List.of(messages).forEach(message -> live.add(new Envelope("a", message)));
  }

  private static Message part(long transfer, long from, long to, int part, boolean last) {
    return new Message.BatchPart(transfer, at(from), at(to), 0, 0, part, last, null, null);
  }

  private static Position at(long batch) {
    return new Position("a", batch, "token");
  }
}
