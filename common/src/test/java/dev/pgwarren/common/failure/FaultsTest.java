package dev.pgwarren.common.failure;

import static org.assertj.core.api.Assertions.assertThat;

import com.rabbitmq.client.AMQP;
import com.rabbitmq.client.ShutdownSignalException;
import java.io.IOException;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class FaultsTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          true  | 406 | 0  | 0  | delivery acknowledgement on channel 1 timed out
          true  | 406 | 60 | 80 | unknown delivery tag 9
          true  | 406 | 50 | 10 | cannot declare queue q: queue limit in vhost / (10) is reached
          true  | 530 | 20 | 10 | number of channels opened (9) has reached the negotiated channel_max (9)
          true  | 404 | 50 | 20 | no exchange
          true  | 405 | 50 | 10 | cannot obtain exclusive access to locked queue
          true  | 320 | 0  | 0  | broker forced connection closure
          true  | 541 | 0  | 0  | internal error
          false | 406 | 40 | 10 | inequivalent arg type for exchange limit
          false | 406 | 60 | 40 | message size 9 is larger than configured max size 8
          false | 403 | 50 | 10 | access to queue q refused
          false | 530 | 10 | 40 | vhost not found
          false | 540 | 60 | 10 | not implemented
          """)
  void aBrokerErrorIsRetriedIfAReconnectionCanFixIt(
      boolean retried, int code, int classId, int methodId, String text) {
    AMQP.Channel.Close close =
        new AMQP.Channel.Close.Builder()
            .replyCode(code)
            .replyText(text)
            .classId(classId)
            .methodId(methodId)
            .build();
    ShutdownSignalException closed = new ShutdownSignalException(false, false, close, "channel");
    assertThat(Faults.isTransient(closed)).isEqualTo(retried);
    assertThat(Faults.isTransient(new IOException(closed))).isEqualTo(retried);
  }
}
