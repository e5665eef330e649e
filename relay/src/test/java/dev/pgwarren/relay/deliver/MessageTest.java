package dev.pgwarren.relay.deliver;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.relay.report.Rejection;
import dev.pgwarren.relay.route.Mapping;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class MessageTest {
  private static final Mapping FIELDS = new Mapping("", "key", "body", false);

  @Test
  void numbersKeepEveryDigit() throws Rejection {
    String numbers = "[" + "9".repeat(5000) + ",0.10000000000000000000001,1.50,1e400,-0]";
    assertThat(body("{\"key\": 1, \"body\": " + numbers + "}")).isEqualTo(numbers);
  }

  @Test
  void stringKeepsItsQuotesAndCharacters() throws Rejection {
    assertThat(body("{\"body\": \"é😀\\n\\u001f\", \"key\": \"k\"}"))
        .isEqualTo("\"é😀\\n\\u001f\"");
  }

  @Test
  void onlyWhiteSpaceBetweenTokensIsDropped() throws Rejection {
    String payload =
        " { \"é\" : 1 ,\n \"body\" : { \"a b\" : [ \"\\\\\" , \"\\\" }, \" ] } , \"key\" : 7 } ";
    assertThat(body(payload)).isEqualTo("{\"a b\":[\"\\\\\",\"\\\" }, \"]}");
    assertThat(map(payload).key()).isEqualTo("7");
  }

  @Test
  void deepNestingIsCopied() throws Rejection {
    String deep = "[".repeat(5000) + "]".repeat(5000);
    assertThat(body("{\"key\": \"k\", \"body\": " + deep + "}")).isEqualTo(deep);
  }

  @Test
  void keyIsTheLastTopLevelField() throws Rejection {
    assertThat(map("{\"key\": \"a\", \"key\": \"b\", \"body\": {\"key\": \"c\"}}").key())
        .isEqualTo("b");
  }

  @Test
  void keyIsMeasuredInBytes() throws Rejection {
    String longest = "é".repeat(127) + "a";
    assertThat(map("{\"body\": 1, \"key\": \"" + longest + "\"}").key()).isEqualTo(longest);
    rejects("{\"body\": 1, \"key\": \"" + longest + "a\"}", "key_too_long");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          ''                          | invalid_json
          hello                       | invalid_json
          {"key": "k", "body": 1} 2   | invalid_json
          {"key": "k", "body": [1     | invalid_json
          {"key": "k", "body": "\\q"}  | invalid_json
          {"key": "k"}                | missing_field
          [{"key": "k", "body": 1}]   | missing_field
          {"key": null, "body": 1}    | invalid_key
          {"key": {"a": 1}, "body": 1}| invalid_key
          """)
  void rejects(String payload, String reason) {
    assertThatThrownBy(() -> map(payload))
        .isInstanceOfSatisfying(Rejection.class, e -> assertThat(e.reason()).isEqualTo(reason));
  }

  private static Message map(String payload) throws Rejection {
    return Message.of(FIELDS, new Event(null, payload.getBytes(UTF_8)));
  }

  private static String body(String payload) throws Rejection {
    return new String(map(payload).body(), UTF_8);
  }
}
