package dev.pgwarren.common.connect;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import java.time.Duration;
import org.junit.jupiter.api.Test;

class SecretFileTest {
  private static final Failure REFUSED =
      Failure.of(Condition.LOGIN_REFUSED, "cannot log in").hint("check it");

  private String file = "a@db";
  private final SecretFile<String> secret =
      new SecretFile<>("primary", file, this::read, url -> url.substring(url.indexOf('@')));

  private String read() {
    if (file.isEmpty()) {
      throw Failure.usage("it is empty");
    }
    return file;
  }

  @Test
  void onlyTheLoginFollowsTheFile() {
    file = "b@db";
    assertThat(secret.current()).isEqualTo("b@db");
    file = "";
    assertThat(secret.current()).isEqualTo("b@db");
    file = "c@elsewhere";
    assertThat(secret.current()).isEqualTo("b@db");
  }

  @Test
  void aRefusalIsWaitedOutForFiveMinutesAfterALoginHasWorked() {
    long minute = Duration.ofMinutes(1).toNanos();
    assertThatThrownBy(() -> secret.tolerate(REFUSED, 0)).isSameAs(REFUSED);
    secret.accepted();
    assertThat(secret.tolerate(REFUSED, minute)).startsWith("cannot log in; waiting");
    assertThat(secret.tolerate(REFUSED, 5 * minute)).startsWith("cannot log in; waiting");
    assertThatThrownBy(() -> secret.tolerate(REFUSED, 7 * minute)).isSameAs(REFUSED);
    secret.accepted();
    assertThat(secret.tolerate(REFUSED, 8 * minute)).startsWith("cannot log in; waiting");
  }
}
