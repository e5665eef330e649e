package dev.pgwarren.e2e.connect;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.rabbitmq.client.Connection;
import dev.pgwarren.common.connect.Broker;
import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.broker.RabbitNode;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.host.Needs;
import dev.pgwarren.sandbox.host.TlsFiles;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.SQLException;
import java.util.List;
import java.util.Map;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The servers' certificate is for 127.0.0.1 alone, so localhost is a wrong name. */
class TlsIT {
  @RegisterExtension static final Rig RIG = new Rig();

  private static final String ADMIN = "postgres:" + PostgresServer.PASSWORD + "@127.0.0.1";

  private static TlsFiles files;
  private static Path folder;
  private static PostgresServer postgres;

  @BeforeAll
  static void makeCertificatesAndStartPostgres() {
    files = TlsFiles.generate("IP:127.0.0.1");
    folder = files.authority().getParent();
    Folders.write(folder.resolve("index"), "");
    Folders.write(
        folder.resolve("ca.conf"),
        """
        [ca]
        default_ca = own
        [own]
        database = index
        certificate = ca.crt
        private_key = ca.key
        default_md = sha256
        default_crl_days = 1
        """);
    for (String step :
        List.of(
            "req -x509 -newkey rsa:2048 -nodes -subj /CN=other -keyout other.key -out other.crt",
            "req -newkey rsa:2048 -nodes -subj /CN=warren -keyout rsa.key -out rsa.csr",
            "x509 -req -in rsa.csr -CA ca.crt -CAkey ca.key -set_serial 2 -out rsa.crt",
            "rsa -in rsa.key -traditional -out traditional.key",
            "rsa -in rsa.key -traditional -aes256 -passout pass:open -out legacy.key",
            "pkcs8 -topk8 -in rsa.key -passout pass:open -out encrypted.key",
            "pkcs8 -topk8 -in rsa.key -nocrypt -outform DER -out der.key",
            "ecparam -name prime256v1 -genkey -out ec.key",
            "req -new -subj /CN=warren -key ec.key -out ec.csr",
            "x509 -req -in ec.csr -CA ca.crt -CAkey ca.key -set_serial 3 -out ec.crt",
            "ca -config ca.conf -gencrl -out clean.crl",
            "ca -config ca.conf -revoke server.crt",
            "ca -config ca.conf -gencrl -out revoked.crl",
            "ca -config ca.conf -cert other.crt -keyfile other.key -gencrl -out other.crl")) {
      Command.of(Needs.program("openssl").toString()).args(step.split(" ")).in(folder).output();
    }
    postgres =
        RIG.own(
            PostgresServer.builder()
                .tls(files)
                .hba("hostssl all warren 127.0.0.1/32 cert")
                .hba("hostnossl all warren 127.0.0.1/32 reject")
                .start());
    postgres.createRole("warren");
  }

  @ParameterizedTest
  @CsvSource({
    "rsa, rsa",
    "rsa, traditional",
    "rsa, encrypted",
    "rsa, legacy",
    "rsa, der",
    "ec, ec"
  })
  void postgresTakesAClientCertificateWithAnyUsualKey(String certificate, String key)
      throws SQLException {
    Session session =
        database(
            "warren@127.0.0.1",
            "sslmode=verify-full&sslrootcert=~ca.crt&sslcert=~%s.crt&sslkey=~%s.key&sslpassword=open"
                .formatted(certificate, key));
    assertThat(session.text("SELECT client_dn FROM pg_stat_ssl WHERE pid = pg_backend_pid()"))
        .isEqualTo("/CN=warren");
  }

  @Test
  void postgresModesCheckWhatLibpqChecks() throws SQLException {
    String login = "postgres:" + PostgresServer.SUPERUSER.password() + "@localhost";
    for (String query : List.of("", "sslmode=require", "sslmode=verify-ca&sslrootcert=~ca.crt")) {
      Session session = database(login, query);
      assertThat(session.holds("SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()"))
          .isTrue();
      assertThat(session.pg().getNotifications(1)).isNullOrEmpty();
    }
    refused(() -> database(login, "sslmode=verify-full&sslrootcert=~ca.crt"), "another host name");
    refused(() -> database(login, "sslmode=verify-ca&sslrootcert=~other.crt"), "not trusted");
    refused(() -> database(login, "sslmode=require&sslrootcert=~other.crt"), "not trusted");
    refused(() -> database(login, "sslmode=verify-full"), "not trusted");
    refused(() -> database(login, "sslmode=verify-ca&sslrootcert=~none.crt"), "does not exist");
  }

  @Test
  void revocationListsAreHonoured() throws SQLException, IOException {
    String verified = "sslmode=verify-full&sslrootcert=~ca.crt&";
    assertThat(database(ADMIN, verified + "sslcrl=~clean.crl").holds("SELECT true")).isTrue();
    assertThat(status(verified, "PGSSLCRL", folder + "/revoked.crl"))
        .contains("has been revoked", "condition: tls");
    refused(() -> database(ADMIN, verified + "sslcrl=~other.crl"), "no current revocation list");
    refused(() -> database(ADMIN, verified + "sslcrl=~none.crl"), "does not exist");
    refused(() -> database(ADMIN, verified + "sslcrl=~ca.crt"), "holds no revocation list");

    Path lists = Files.createDirectories(folder.resolve("home/.postgresql"));
    refused(() -> database(ADMIN, verified + "sslcrldir=" + lists), "openssl rehash");
    Files.copy(folder.resolve("revoked.crl"), lists.resolve("0a1b2c3d.r0"));
    refused(() -> database(ADMIN, verified + "sslcrldir=" + lists), "has been revoked");
    Files.copy(folder.resolve("revoked.crl"), lists.resolve("root.crl"));
    assertThat(status(verified, "HOME", folder + "/home")).contains("has been revoked");
  }

  @Test
  void versionsOfTlsAreHonoured() throws SQLException {
    String version = "SELECT version FROM pg_stat_ssl WHERE pid = pg_backend_pid()";
    assertThat(database(ADMIN, "").text(version)).isEqualTo("TLSv1.3");
    assertThat(database(ADMIN, "ssl_max_protocol_version=tlsv1.2").text(version))
        .isEqualTo("TLSv1.2");

    PostgresServer old =
        RIG.own(
            PostgresServer.builder().tls(files).set("ssl_max_protocol_version", "TLSv1.2").start());
    assertThat(
            RIG.pgwarren("status", "--primary", old.admin().url())
                .env("PGSSLMINPROTOCOLVERSION", "TLSv1.3")
                .run()
                .stderr())
        .contains("no version of TLS", "condition: tls");
  }

  @Test
  void theMethodOfAuthenticationCanBeDemanded() throws SQLException {
    for (String methods :
        List.of("scram-sha-256", "oauth,scram-sha-256", "!password,!md5,!oauth")) {
      assertThat(database(ADMIN, "require_auth=" + methods).holds("SELECT true")).isTrue();
    }
    assertThat(status("", "PGREQUIREAUTH", "md5")).contains("other than md5", "login_refused");
    refused(() -> database(ADMIN, "require_auth=!scram-sha-256"), "require_auth");
    String identity = "sslcert=~rsa.crt&sslkey=~rsa.key&";
    refused(() -> database("warren@127.0.0.1", identity + "require_auth=!none"), "require_auth");
    refused(
        () -> database("warren@127.0.0.1", identity + "sslmode=require&sslcertmode=disable"),
        "certificate");
    assertThat(database(ADMIN, identity + "sslcertmode=require").holds("SELECT true")).isTrue();
    refused(() -> database(ADMIN, "sslcertmode=require"), "took no client certificate");
  }

  @Test
  void withHostaddrTheCertificateIsStillCheckedAgainstTheHost() {
    refused(
        () ->
            database(
                ADMIN, "host=localhost&hostaddr=127.0.0.1&sslmode=verify-full&sslrootcert=~ca.crt"),
        "another host name");
  }

  @Test
  void postgresRefusalsOfTheClientAreExplained() {
    String login = "warren@127.0.0.1";
    refused(() -> database(login, "sslmode=disable"), "pg_hba.conf");
    refused(() -> database(login, "sslmode=require"), "sslcert and sslkey");
    refused(() -> database(login, "sslcert=~rsa.crt&sslkey=~encrypted.key"), "decrypted");
    refused(
        () -> database(login, "sslcert=~rsa.crt&sslkey=~legacy.key&sslpassword=no"), "decrypted");
    refused(() -> database(login, "sslcert=~rsa.crt&sslkey=~ec.key"), "no RSA private key");
    refused(() -> database(login, "sslcert=~rsa.crt&sslkey=~other.key"), "does not belong");
  }

  @Test
  void theBrokerIsVerifiedByDefaultAndTakesAClientCertificate() throws Exception {
    RabbitNode node =
        RIG.own(
            RabbitNode.builder()
                .tls(files)
                .config("ssl_options.verify = verify_peer")
                .config("ssl_options.fail_if_no_peer_cert = true")
                .config("ssl_cert_login_from = common_name")
                .start());
    node.ctl(
        "eval",
        """
        application:ensure_all_started(rabbitmq_auth_mechanism_ssl),
        rabbit_registry:register(auth_mechanism, <<"EXTERNAL">>, rabbit_auth_mechanism_ssl),
        application:set_env(rabbit, auth_mechanisms, ['PLAIN', 'EXTERNAL']).
        """);
    String user = URI.create(node.url()).getUserInfo().split(":", 2)[0];
    String url = node.urlVia(node.tlsPort()).replace("amqp:", "amqps:") + "?";
    String identity = "&certfile=~rsa.crt&keyfile=~traditional.key";

    assertThat(broker(url + "cacertfile=~ca.crt" + identity)).isTrue();
    refused(() -> broker(url + identity), "not trusted");
    refused(() -> broker(url + "cacertfile=~other.crt" + identity), "not trusted");
    String wrongName = url.replace("127.0.0.1", "localhost");
    refused(() -> broker(wrongName + "cacertfile=~ca.crt" + identity), "another host name");
    assertThat(broker(wrongName + "verify=verify_none" + identity)).isTrue();
    refused(() -> broker(url + "cacertfile=~ca.crt"), "certfile and keyfile");
    refused(() -> broker(url.replace("amqps:", "amqp:")), "check the port");
    refused(() -> broker(node.url().replace("amqp:", "amqps:")), "does not speak TLS");

    for (String step :
        List.of(
            "req -new -subj /CN=" + user + " -key ec.key -out user.csr",
            "x509 -req -in user.csr -CA ca.crt -CAkey ca.key -set_serial 4 -out user.crt")) {
      Command.of(Needs.program("openssl").toString()).args(step.split(" ")).in(folder).output();
    }
    String external =
        "amqps://127.0.0.1:" + node.tlsPort() + "?auth_mechanism=external&cacertfile=~ca.crt";
    assertThat(broker(external + "&certfile=~user.crt&keyfile=~ec.key")).isTrue();
  }

  private static void refused(ThrowingCallable login, String message) {
    assertThatThrownBy(login).isInstanceOf(Failure.class).hasMessageContainingAll(message, "hint:");
  }

  private static Session database(String login, String query) throws SQLException {
    String url = "postgres://" + login + ":" + postgres.port() + "/postgres?" + query;
    Map<String, String> env = Map.of("HOME", folder.toString());
    return RIG.own(Database.parse("primary", url.replace("~", folder + "/"), env).open("test"));
  }

  private static String status(String query, String variable, String value) {
    String url = postgres.admin().url() + "?" + query.replace("~", folder + "/");
    return RIG.pgwarren("status", "--primary", url).env(variable, value).run().stderr();
  }

  private static boolean broker(String url) throws Exception {
    try (Connection connection = Broker.parse(List.of(url.replace("~", folder + "/"))).open("t")) {
      return connection.createChannel().isOpen();
    }
  }
}
