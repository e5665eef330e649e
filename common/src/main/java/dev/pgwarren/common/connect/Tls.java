package dev.pgwarren.common.connect;

import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import java.io.IOException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.CertPathBuilderException;
import java.security.cert.CertPathValidatorException;
import java.security.cert.Certificate;
import java.security.cert.CertificateException;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import javax.net.ssl.KeyManager;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLException;
import javax.net.ssl.TrustManager;
import javax.net.ssl.TrustManagerFactory;
import org.postgresql.ssl.NonValidatingFactory;

/**
 * Whom a client trusts and who it says it is. The files are read for each connection, so a renewed
 * certificate needs no restart. An empty path means none.
 *
 * @param authority the CA's certificates; with none, those that Java trusts
 * @param key the client's key; with none, it is in the certificate's file
 */
record Tls(boolean verify, String authority, String certificate, String key, String password) {
  SSLContext context() {
    try {
      SSLContext context = SSLContext.getInstance("TLS");
      context.init(identity(), trust(), null);
      return context;
    } catch (GeneralSecurityException | IOException e) {
      throw Failure.of(Condition.TLS, "TLS cannot be set up").detail(e.getMessage());
    }
  }

  /**
   * The failure, if TLS itself refused the connection. A handshake that was merely cut is passing.
   *
   * @param authorityKey the URL parameter that names the CA's file
   * @param identityKeys those that name the client's certificate and key
   */
  static Optional<Failure> refusal(
      Throwable error, String server, String authorityKey, String identityKeys) {
    List<Throwable> causes = Stream.iterate(error, Objects::nonNull, Throwable::getCause).toList();
    String reason = String.valueOf(causes.get(causes.size() - 1).getMessage());
    if (causes.stream()
        .anyMatch(
            e ->
                e instanceof CertPathBuilderException || e instanceof CertPathValidatorException)) {
      return Optional.of(
          Failure.of(Condition.TLS, "the certificate of " + server + " is not trusted")
              .detail(reason)
              .hint("set " + authorityKey + " in the URL to the file of the CA that signed it"));
    }
    if (causes.stream().anyMatch(CertificateException.class::isInstance)) {
      return Optional.of(
          reason.matches("(?is).*(name|match).*")
              ? wrongName(server).detail(reason)
              : Failure.of(Condition.TLS, "the certificate of " + server + " is not valid")
                  .detail(reason));
    }
    if (causes.stream().noneMatch(SSLException.class::isInstance)) {
      return Optional.empty();
    }
    Failure failure = Failure.of(Condition.TLS, "TLS to " + server + " failed").detail(reason);
    if (reason.contains("fatal alert") && !reason.contains("internal_error")) {
      return Optional.of(
          failure.hint("the server may want a client certificate of its CA: set " + identityKeys));
    }
    return reason.contains("unrecognized SSL message")
        ? Optional.of(failure.hint("this port does not speak TLS"))
        : Optional.empty();
  }

  static Failure wrongName(String server) {
    return Failure.of(Condition.TLS, "the certificate of " + server + " is for another host name")
        .hint("connect by a name that the certificate lists, or issue one for this name");
  }

  private TrustManager[] trust() throws GeneralSecurityException, IOException {
    if (!verify) {
      return new TrustManager[] {new NonValidatingFactory.NonValidatingTM()};
    }
    KeyStore store = null;
    if (!authority.isEmpty()) {
      store = emptyStore();
      for (Certificate each : Pem.certificates(Path.of(authority))) {
        store.setCertificateEntry("ca" + store.size(), each);
      }
    }
    TrustManagerFactory factory = TrustManagerFactory.getInstance("PKIX");
    factory.init(store);
    return factory.getTrustManagers();
  }

  private KeyManager[] identity() throws GeneralSecurityException, IOException {
    if (certificate.isEmpty()) {
      return new KeyManager[0];
    }
    List<Certificate> chain = Pem.certificates(Path.of(certificate));
    Path keyFile = Path.of(key.isEmpty() ? certificate : key);
    KeyStore store = emptyStore();
    store.setKeyEntry(
        "client",
        Pem.key(keyFile, password, chain.get(0).getPublicKey()),
        new char[0],
        chain.toArray(Certificate[]::new));
    KeyManagerFactory factory = KeyManagerFactory.getInstance("SunX509");
    factory.init(store, new char[0]);
    return factory.getKeyManagers();
  }

  private static KeyStore emptyStore() throws GeneralSecurityException, IOException {
    KeyStore store = KeyStore.getInstance("JKS");
    store.load(null, null);
    return store;
  }

  @Override
  public String toString() {
    return verify ? "verified TLS" : "unverified TLS";
  }
}
