package dev.pgwarren.common.connect;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.common.failure.Failure;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class UrlsTest {
  private static final Map<String, String> ENV =
      Map.of("PGHOST", "envhost", "PGUSER", "envuser", "HOME", "/nonexistent");

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          postgres://u:p%40+s@db_1/a%20b            | postgres://u@db_1:5432/a b               | p@+s
          postgresql://u:p@s#s@[::1]:6/d            | postgres://u@[::1]:6/d                   | p@s#s
          postgres://a:1,b/d?sslmode=require        | postgres://envuser@a:1,b:5432/d?sslmode=require | ``
          postgres://u@%2Frun%2Fpg:6/d              | postgres://u@%2Frun%2Fpg:6/d             | ``
          postgres:///d?host=/run/pg                | postgres://envuser@%2Frun%2Fpg:5432/d    | ``
          postgres://                               | postgres://envuser@envhost:5432/envuser  | ``
          postgres:///d?host=h&user=u@x&password=p  | postgres://u@x@h:5432/d                  | p
          jdbc:postgresql://h/d?user=u&password=a+b&ssl=true&ApplicationName=x | postgres://u@h:5432/d?sslmode=verify-full | a b
          host=a,b port = 7 dbname=d password='a \\'b' | postgres://envuser@a:7,b:7/d          | a 'b
          """)
  void databaseUrlsAreReadAsLibpqReadsThem(String text, String shown, String password) {
    assertThat(Database.parse("primary", text, ENV)).hasToString(shown);
    assertThat(new ConnInfo(text, ENV).get("password")).isEqualTo(password);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "oracle://u:hunter2@h/d",
        "u:hunter2@h/d",
        "postgres://u:hunter2/x@h/d",
        "postgres://u:1/hunter2@h/d",
        "postgres://u:hunter2?x@h/d",
        "postgres://u:hunter2%@h/d",
        "postgres://u:hunter2@h:99999/d",
        "postgres://u:hunter2@::1/d",
        "postgres://u:hunter2@h/d?sslmode=yes",
        "postgres://u:hunter2@h/d?ssl_mode=require",
        "postgres://u:hunter2@h/d?sslmode=verify-ca",
        "host=a,b hostaddr=127.0.0.1 password=hunter2",
        "host=h password=my hunter2",
        "host=h password='hunter2"
      })
  void badDatabaseUrlsAreRefusedWithoutThePassword(String text) {
    assertThatThrownBy(() -> Database.parse("primary", text, ENV))
        .isInstanceOf(Failure.class)
        .hasMessageContaining("the URL of primary is not valid")
        .hasMessageNotContaining("hunter2");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          amqp://h                     | amqp://guest@h:5672/%2F
          amqp://h/                    | amqp://guest@h:5672/%2F
          amqp://h//                   | amqp://guest@h:5672/%2F
          amqp://u:p@[::1]:7/%2f       | amqp://u@[::1]:7/%2F
          amqps://u:p@h/v?heartbeat=5  | amqps://u@h:5671/v
          amqp://u:p@a, amqp://u:p@b:1 | amqp://u@a:5672/%2F,amqp://u@b:1/%2F
          """)
  void brokerUrlsMeanWhatPeopleIntend(String text, String shown) {
    assertThat(Broker.parse(List.of(text))).hasToString(shown);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "http://u:hunter2@h",
        "amqp://u:hunter2@h:x",
        "amqp://u:hunter2/x@h",
        "amqp://u:hunter2@h?heartbeat=often",
        "amqp://u:hunter2@h?cacertfile=ca.crt",
        "amqps://u:hunter2@h?cacert=ca.crt"
      })
  void badBrokerUrlsAreRefusedWithoutThePassword(String text) {
    assertThatThrownBy(() -> Broker.parse(List.of(text)))
        .isInstanceOf(Failure.class)
        .hasMessageNotContaining("hunter2");
  }
}
