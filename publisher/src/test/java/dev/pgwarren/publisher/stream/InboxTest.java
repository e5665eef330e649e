package dev.pgwarren.publisher.stream;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.transport.Peer;
import dev.pgwarren.common.transport.PublisherEnd.Incoming;
import dev.pgwarren.common.wire.Encoding;
import java.util.List;
import org.junit.jupiter.api.Test;

class InboxTest {
  private final Inbox inbox = new Inbox(2000);

  @Test
  void aRequestNeverWaitsBehindRepeatedReports() throws InterruptedException {
    for (int i = 0; i < 10_000; i++) {
      offer("a", "report");
      offer("b", "report");
    }
    offer("a", "request");
    offer("a", "report");
    assertThat(next()).containsExactly("a report", "a request", "a report");
    assertThat(next()).containsExactly("b report");
    assertThat(next()).isEmpty();
  }

  @Test
  void whatDoesNotFitIsDroppedUntilThereIsRoom() throws InterruptedException {
    offer("a", "x".repeat(2000));
    offer("b", "lost");
    assertThat(next()).hasSize(1);
    offer("b", "kept");
    assertThat(next()).containsExactly("b kept");
  }

  private void offer(String applier, String body) {
    inbox.offer(new Incoming(new Peer(applier, "s"), Encoding.JSON, body.getBytes(UTF_8)));
  }

  private List<String> next() throws InterruptedException {
    return inbox.poll(0).stream()
        .map(each -> each.from().name() + " " + new String(each.body(), UTF_8))
        .toList();
  }
}
