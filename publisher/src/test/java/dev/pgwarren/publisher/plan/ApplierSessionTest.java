package dev.pgwarren.publisher.plan;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.common.wire.Position;
import dev.pgwarren.publisher.plan.ApplierSession.Action;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ApplierSessionTest {
  private final ApplierSession session = new ApplierSession();

  @ParameterizedTest
  @CsvSource(
      textBlock =
          """
          # Transfer 3 is over, and 5 is running.
          baseline, 6, START
          replay,   6, START
          replay,   5, IGNORE
          replay,   3, IGNORE
          credit,   5, PASS
          credit,   3, IGNORE
          credit,   6, IGNORE
          close,    5, END
          close,    6, IGNORE
          origins,  1, SEND_ORIGINS
          taken,    0, PACE
          done,     0, ANSWER_ORDER
          beat,     0, IGNORE
          """)
  void eachMessageCallsForOneAction(String kind, long transfer, Action expected) {
    session.next(message("replay", 3), Set.of());
    session.next(message("replay", 5), Set.of());
    assertThat(session.next(message(kind, transfer), Set.of(5L))).isEqualTo(expected);
  }

  @Test
  void aRequestBeyondTheLimitCanBeMadeAgain() {
    Set<Long> running = LongStream.rangeClosed(1, 24).boxed().collect(Collectors.toSet());
    assertThat(session.next(message("replay", 25), running)).isEqualTo(Action.IGNORE);
    assertThat(session.next(message("replay", 25), Set.of())).isEqualTo(Action.START);
  }

  @ParameterizedTest
  @CsvSource({"30999, false", "31000, true"})
  void itExpiresAfterHalfAMinuteOfSilence(long now, boolean expired) {
    session.alive(1000);
    assertThat(session.expired(now)).isEqualTo(expired);
  }

  private static Message message(String kind, long transfer) {
    Position at = new Position("ours", 1, "token");
    return switch (kind) {
      case "baseline" -> new Message.Baseline(transfer, false);
      case "replay" -> new Message.Replay(transfer, at, 2);
      case "credit" -> new Message.Credit(transfer, 4);
      case "close" -> new Message.Close(transfer);
      case "origins" -> new Message.AskOrigins(transfer);
      case "taken" -> new Message.Taken(1, 8);
      case "done" -> new Message.Done(1, Outcome.of(1, 0));
      default -> new Message.Heartbeat(at);
    };
  }
}
