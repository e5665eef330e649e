package dev.pgwarren.common.text;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SecretsTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          invalid input: "annQx7Zk2-Wv9Jq4"     | invalid input: "ann${SALT}"
          column "qx7zk2" does not exist        | column "${SALT}" does not exist
          near md5(Qx7Zk2-Wv...                 | near md5(${SALT}...
          pin 9731 is wrong                     | pin ${PIN} is wrong
          DELETE is denied                      | DELETE is denied
          """)
  void anyLongPieceOfAValueIsHidden(String message, String shown) {
    Secrets.add("SALT", "Qx7Zk2-Wv9Jq4");
    Secrets.add("PIN", "9731");
    Secrets.add("COUNTRY", "DE");

    assertThat(Secrets.hide(message)).isEqualTo(shown);
  }
}
