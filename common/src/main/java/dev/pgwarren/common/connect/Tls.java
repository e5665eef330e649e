package dev.pgwarren.common.connect;

import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import java.io.IOException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.CRL;
import java.security.cert.CertPathBuilderException;
import java.security.cert.CertPathValidatorException;
import java.security.cert.CertPathValidatorException.BasicReason;
import java.security.cert.CertStore;
import java.security.cert.Certificate;
import java.security.cert.CertificateException;
import java.security.cert.CollectionCertStoreParameters;
import java.security.cert.PKIXBuilderParameters;
import java.security.cert.TrustAnchor;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import javax.net.ssl.CertPathTrustManagerParameters;
import javax.net.ssl.KeyManager;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLException;
import javax.net.ssl.TrustManager;
import javax.net.ssl.TrustManagerFactory;
import javax.net.ssl.X509TrustManager;
import org.postgresql.ssl.NonValidatingFactory;

/**
 * Whom a client trusts and who it says it is. The files are read for each connection, so a renewed
 * certificate needs no restart. An empty path means none.
 *
 * @param authority the CA's certificates; with none, those that Java trusts
 * @param revoked files and folders of revocation lists, which must then cover the whole chain
 * @param key the client's key; with none, it is in the certificate's file
 */
record Tls(
    boolean verify,
    String authority,
    List<String> revoked,
    String certificate,
    String key,
    String password) {
  static final List<String> VERSIONS = List.of("TLSv1.2", "TLSv1.3");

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
   * The failure, if TLS itself refused the connection. A handshake that was merely cut is
   * transient.
   *
   * @param authorityKey the URL parameter that names the CA's file
   * @param identityKeys those that name the client's certificate and key
   */
  static Optional<Failure> refusal(
      Throwable error, String server, String authorityKey, String identityKeys) {
    List<Throwable> causes = Stream.iterate(error, Objects::nonNull, Throwable::getCause).toList();
    String reason = String.valueOf(causes.get(causes.size() - 1).getMessage());
    if (isInvalid(causes, BasicReason.REVOKED)) {
      return Optional.of(
          Failure.of(Condition.TLS, "the certificate of " + server + " has been revoked")
              .hint("check the host, or give that server a new certificate"));
    }
    if (isInvalid(causes, BasicReason.UNDETERMINED_REVOCATION_STATUS)) {
      return Optional.of(
          Failure.of(
                  Condition.TLS, "no current revocation list covers the certificate of " + server)
              .hint(
                  "sslcrl, sslcrldir or ~/.postgresql/root.crl must hold an unexpired list from each CA in its chain"));
    }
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
    if (reason.contains("protocol_version")) {
      return Optional.of(
          failure.hint(
              "the server offers no version of TLS that is allowed here; see ssl_min_protocol_version on both sides"));
    }
    if (reason.contains("fatal alert") && !reason.contains("internal_error")) {
      return Optional.of(
          failure.hint("the server may want a client certificate of its CA: set " + identityKeys));
    }
    return reason.contains("unrecognized SSL message")
        ? Optional.of(failure.hint("this port does not speak TLS"))
        : Optional.empty();
  }

  private static boolean isInvalid(List<Throwable> causes, BasicReason reason) {
    return causes.stream()
        .anyMatch(
            e -> e instanceof CertPathValidatorException invalid && invalid.getReason() == reason);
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
      for (Certificate each : TlsFile.certificates(Path.of(authority))) {
        store.setCertificateEntry("ca" + store.size(), each);
      }
    }
    TrustManagerFactory factory = TrustManagerFactory.getInstance("PKIX");
    factory.init(store);
    if (!revoked.isEmpty()) {
      PKIXBuilderParameters parameters =
          new PKIXBuilderParameters(
              Stream.of(((X509TrustManager) factory.getTrustManagers()[0]).getAcceptedIssuers())
                  .map(issuer -> new TrustAnchor(issuer, null))
                  .collect(Collectors.toSet()),
              null);
      List<CRL> lists =
          revoked.stream()
              .flatMap(path -> TlsFile.revocationLists(Path.of(path)).stream())
              .toList();
      parameters.addCertStore(
          CertStore.getInstance("Collection", new CollectionCertStoreParameters(lists)));
      parameters.setRevocationEnabled(true);
      factory.init(new CertPathTrustManagerParameters(parameters));
    }
    return factory.getTrustManagers();
  }

  private KeyManager[] identity() throws GeneralSecurityException, IOException {
    if (certificate.isEmpty()) {
      return new KeyManager[0];
    }
    List<Certificate> chain = TlsFile.certificates(Path.of(certificate));
    Path keyFile = Path.of(key.isEmpty() ? certificate : key);
    KeyStore store = emptyStore();
    store.setKeyEntry(
        "client",
        PrivateKeys.read(keyFile, password, chain.get(0).getPublicKey()),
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
