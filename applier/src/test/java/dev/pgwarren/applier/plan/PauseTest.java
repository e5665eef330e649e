package dev.pgwarren.applier.plan;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.common.wire.Verdict;
import java.util.List;
import org.junit.jupiter.api.Test;

class PauseTest {
  private static final Position AT = new Position("old", 7, "token");
  private static final Checkpoint REPLICA = ReplicaState.EMPTY.checkpoint().movedTo(AT, 0, 0);

  @Test
  void thePrimaryPausesAndResumes() {
    Pause paused = after(Pause.NONE, ack("old", Verdict.ACCEPTED, 5));
    assertThat(paused.id()).isEqualTo(5);
    assertThat(after(paused, ack("old", Verdict.ACCEPTED, 0)).holds()).isFalse();
  }

  @Test
  void silenceAndStrangersChangeNothing() {
    Pause paused = new Pause("old", 5);
    assertThat(after(paused)).isEqualTo(paused);
    assertThat(after(paused, ack("other", Verdict.OTHER_PRIMARY, 0))).isEqualTo(paused);
    assertThat(after(paused, ack("old", Verdict.RETIRED, 0))).isEqualTo(paused);
  }

  @Test
  void aPromotedPrimaryOverrulesTheOldOne() {
    PublisherAck old = ack("old", Verdict.ACCEPTED, 5);
    PublisherAck promoted = ack("new", Verdict.ACCEPTED, 0);
    assertThat(after(new Pause("old", 5), old, promoted).holds()).isFalse();
    assertThat(after(new Pause("old", 5), promoted, old).holds()).isFalse();
    assertThat(after(new Pause("new", 6), ack("old", Verdict.ACCEPTED, 0)).holds()).isTrue();
  }

  private static Pause after(Pause before, PublisherAck... acks) {
    return before.after(REPLICA, List.of(acks));
  }

  private static PublisherAck ack(String history, Verdict verdict, long pause) {
    Position ancestor = history.equals("new") ? AT : null;
    return new PublisherAck(
        history,
        new Message.Ack(
            "old", verdict, 9, 0, ancestor, List.of(), List.of(), null, null, pause, null));
  }
}
