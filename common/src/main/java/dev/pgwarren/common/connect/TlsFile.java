package dev.pgwarren.common.connect;

import dev.pgwarren.common.failure.Failure;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.cert.CRL;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads certificates and revocation lists, in PEM or DER. A PEM file may hold other things too. */
final class TlsFile {
  private interface Parser<T> {
    T parse(CertificateFactory factory, InputStream der) throws GeneralSecurityException;
  }

  private TlsFile() {}

  static List<Certificate> certificates(Path file) {
    return parse(file, "CERTIFICATE", "certificate", CertificateFactory::generateCertificate);
  }

  /** Those of a file, or of a folder that {@code openssl rehash} has prepared. */
  static List<CRL> revocationLists(Path path) {
    if (!Files.isDirectory(path)) {
      return parse(path, "X509 CRL", "revocation list", CertificateFactory::generateCRL);
    }
    List<CRL> lists = new ArrayList<>();
    try (DirectoryStream<Path> files = Files.newDirectoryStream(path, "*.r[0-9]*")) {
      files.forEach(file -> lists.addAll(revocationLists(file)));
    } catch (IOException e) {
      throw unreadable(path);
    }
    if (lists.isEmpty()) {
      throw Failure.usage("the folder " + path + " holds no revocation list")
          .hint("put the lists there, and run: openssl rehash " + path);
    }
    return lists;
  }

  static byte[] read(Path file) {
    try {
      return Files.readAllBytes(file);
    } catch (IOException e) {
      throw unreadable(file);
    }
  }

  static Failure bad(Path file, String fact) {
    return Failure.usage("the TLS file " + file + " " + fact);
  }

  private static <T> List<T> parse(Path file, String label, String what, Parser<T> parser) {
    byte[] bytes = read(file);
    Matcher block =
        Pattern.compile("-----BEGIN " + label + "-----([^-]+)-----END")
            .matcher(new String(bytes, StandardCharsets.ISO_8859_1));
    try {
      List<byte[]> blocks =
          block.results().map(each -> Base64.getMimeDecoder().decode(each.group(1))).toList();
      List<T> found = new ArrayList<>();
      for (byte[] der : blocks.isEmpty() ? List.of(bytes) : blocks) {
        found.add(
            parser.parse(CertificateFactory.getInstance("X.509"), new ByteArrayInputStream(der)));
      }
      return found;
    } catch (GeneralSecurityException | IllegalArgumentException e) {
      throw bad(file, "holds no " + what).hint("expected PEM text with BEGIN " + label);
    }
  }

  private static Failure unreadable(Path file) {
    return bad(file, Files.exists(file) ? "cannot be read" : "does not exist")
        .hint("check the path, and that this user may read it");
  }
}
