package dev.pgwarren.common.connect;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class OtherUrlsTest {
  @ParameterizedTest
  @CsvSource({
    "sqlite:/var/lib/my shop.db, sqlite:/var/lib/my shop.db",
    "sqlite:///var/lib/shop.db, sqlite:/var/lib/shop.db",
    "jdbc:sqlite:file:/shop.db, sqlite:/shop.db",
    "mariadb://warren:secret@db3/shop, mariadb://warren@db3:3306/shop",
    "jdbc:mysql://[::1]:3307/shop?user=w&password=secret&sslMode=REQUIRED, mysql://w@[::1]:3307/shop?sslmode=require",
    "mariadb://w@db3/shop?sslrootcert=ca.crt, mariadb://w@db3:3306/shop?sslmode=verify-full",
    "mariadb://w@db3/shop?sslmode=require&ssl-ca=ca.crt, mariadb://w@db3:3306/shop?sslmode=verify-ca"
  })
  void isShownAsUnderstoodWithoutItsPassword(String url, String shown) {
    assertThat(Database.parse("replica", url, Map.of())).hasToString(shown);
  }

  @ParameterizedTest
  @CsvSource({
    "sqlite:, names no file",
    "sqlite::memory:, names no file",
    "sqlite:~/shop.db, only a shell",
    "sqlite:shop.db?mode=ro, no parameters",
    "mariadb://w:secret@db3, names no database",
    "mariadb://w:secret@db3:99999/shop, port",
    "mariadb://w:secret@db3/shop?sslmod=require, no parameter sslmod",
    "mariadb://w:secret@db3/shop?sslmode=on, none of",
    "mariadb://w:secret@db3/shop?sslmode=verify-ca, needs a file"
  })
  void aSlipIsRefusedWithoutQuotingThePassword(String url, String reason) {
    assertThatThrownBy(() -> Database.parse("replica", url, Map.of()))
        .hasMessageContaining(reason)
        .hasMessageNotContaining("secret");
  }

  @Test
  void thePasswordMayComeFromTheEnvironment() {
    Database database = Database.parse("replica", "mysql://w@db3/a", Map.of("MYSQL_PWD", "secret"));
    assertThat(((OtherDatabase.MariaDb) database.other().orElseThrow()).options())
        .containsEntry("password", "secret");
  }

  @Test
  void anotherDatabaseCannotBeThePrimary() {
    assertThatThrownBy(() -> Database.parse("primary", "sqlite:/a.db", Map.of()).open("test"))
        .hasMessageContaining("primary must be PostgreSQL");
  }
}
