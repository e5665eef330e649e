package dev.pgwarren.common.connect;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class KeywordsTest {
  @TempDir Path home;

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          require_auth             | PGREQUIREAUTH           | oauth     | allows no method
          require_auth             | PGREQUIREAUTH           | md5,!none | mixes methods
          require_auth             | PGREQUIREAUTH           | scram     | must list some of
          min_protocol_version     | PGMINPROTOCOLVERSION    | 3.2       | supported only as 3.0
          gssdelegation            | PGGSSDELEGATION         | 1         | supported only as 0
          gsslib                   | PGGSSLIB                | sspi      | must be one of
          ssl_min_protocol_version | PGSSLMINPROTOCOLVERSION | TLSv2     | must be one of
          ssl_max_protocol_version | PGSSLMAXPROTOCOLVERSION | TLSv1.1   | must be one of
          sslcertmode              | PGSSLCERTMODE           | yes       | must be one of
          sslcrl                   | PGSSLCRL                | root.crl  | need sslmode=verify-ca
          sslcrldir                | PGSSLCRLDIR             | lists     | need sslmode=verify-ca
          sslnegotiation           | PGSSLNEGOTIATION        | direct    | needs sslmode=require
          scram_client_key         |                         | AAAA      | scram_client_key is not supported
          oauth_issuer             |                         | issuer    | oauth_issuer is not supported
          sslkeylogfile            |                         | keys      | sslkeylogfile is not supported
          socketFactory            |                         | a.Factory | socketFactory is not supported
          """)
  void whatCannotBeHonouredIsRefusedFromEverySource(
      String key, String variable, String value, String reason) throws IOException {
    String pair = key + "=" + value;
    Files.writeString(home.resolve(".pg_service.conf"), "[shop]\n" + pair);
    for (String text : new String[] {"postgres://h/d?" + pair, pair, "service=shop"}) {
      assertThatThrownBy(() -> read(text, Map.of())).hasMessageContaining(reason);
    }
    if (variable != null) {
      assertThatThrownBy(() -> read("host=h", Map.of(variable, value)))
          .hasMessageContaining(reason);
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"sslmode verify-full", "service=other", "ldap://directory/x?(cn=shop)"})
  void noLineOfAServiceIsPassedOver(String line) throws IOException {
    Files.writeString(home.resolve(".pg_service.conf"), "[shop]\nhost=h\n" + line);
    assertThatThrownBy(() -> read("service=shop", Map.of())).hasMessageContaining("keyword=value");
  }

  @Test
  void theSystemsAuthoritiesNeedTheNameChecked() {
    assertThat(read("sslrootcert=system", Map.of()).get("sslmode")).isEqualTo("verify-full");
    assertThatThrownBy(() -> read("sslrootcert=system sslmode=prefer", Map.of()))
        .hasMessageContaining("needs sslmode=verify-full");
  }

  @Test
  void requiresslCountsUnlessSslmodeIsGiven() {
    assertThat(read("host=h", Map.of("PGREQUIRESSL", "1")).get("sslmode")).isEqualTo("require");
    assertThat(read("requiressl=1", Map.of()).get("sslmode")).isEqualTo("require");
    assertThat(read("requiressl=1 sslmode=verify-full", Map.of()).get("sslmode"))
        .isEqualTo("verify-full");
  }

  private ConnInfo read(String text, Map<String, String> variables) {
    Map<String, String> env = new HashMap<>(variables);
    env.put("HOME", home.toString());
    return new ConnInfo(text, env);
  }
}
