package dev.pgwarren.relay.deliver;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class ConfirmsTest {
  @Test
  void laterRangeDoesNotAcceptWhatWasRefused() {
    Confirms confirms = new Confirms(10);
    confirms.handleAck(11, false);
    assertThat(confirms.acceptedRun()).isZero();
    confirms.handleNack(13, false);
    confirms.handleAck(15, true);
    assertThat(confirms.acceptedRun()).isEqualTo(3);
  }
}
