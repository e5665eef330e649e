package dev.pgwarren.cli.report;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import org.junit.jupiter.api.Test;

class PrintableTest {
  @Test
  void aLogLineKeepsItsLayoutAndLosesItsEscapes() {
    ByteArrayOutputStream log = new ByteArrayOutputStream();
    Printable.lines(new PrintStream(log, true, UTF_8)).println("größe\u001b[2J\r\n\tnext");
    assertThat(log.toString(UTF_8)).isEqualTo("größe\\u001b[2J\\u000d\n\tnext\n");
  }
}
