package dev.pgwarren.common.connect;

import dev.pgwarren.common.failure.Failure;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.Signature;
import java.security.cert.Certificate;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import javax.crypto.Cipher;
import javax.crypto.EncryptedPrivateKeyInfo;
import javax.crypto.SecretKeyFactory;
import javax.crypto.spec.PBEKeySpec;

/** Reads certificates and private keys as OpenSSL writes them, in PEM or DER. */
final class Pem {
  private static final Pattern CERTIFICATE =
      Pattern.compile("-----BEGIN CERTIFICATE-----([^-]+)-----END");
  private static final Pattern KEY =
      Pattern.compile("(?s)-----BEGIN (\\w+ )?PRIVATE KEY-----(.+?)-----END");

  private Pem() {}

  static List<Certificate> certificates(Path file) {
    byte[] bytes = read(file);
    try {
      CertificateFactory factory = CertificateFactory.getInstance("X.509");
      List<Certificate> found = new ArrayList<>();
      Matcher block = CERTIFICATE.matcher(new String(bytes, StandardCharsets.ISO_8859_1));
      while (block.find()) {
        found.add(factory.generateCertificate(new ByteArrayInputStream(decode(block.group(1)))));
      }
      return found.isEmpty()
          ? List.of(factory.generateCertificate(new ByteArrayInputStream(bytes)))
          : found;
    } catch (CertificateException | IllegalArgumentException e) {
      throw bad(file, "holds no certificate").hint("expected PEM text with BEGIN CERTIFICATE");
    }
  }

  /** The private half of a certificate's key. */
  static PrivateKey key(Path file, String password, PublicKey publicHalf) {
    byte[] bytes = read(file);
    Matcher block = KEY.matcher(new String(bytes, StandardCharsets.ISO_8859_1));
    boolean isPem = block.find();
    String kind = isPem && block.group(1) != null ? block.group(1).strip() : "";
    if (isPem && block.group(2).contains("Proc-Type")) {
      throw bad(file, "is encrypted in OpenSSL's old format")
          .hint("convert it: openssl pkcs8 -topk8 -in " + file + " -out new.key");
    }
    try {
      byte[] der = isPem ? decode(block.group(2)) : bytes;
      PKCS8EncodedKeySpec spec =
          switch (kind) {
            case "" -> new PKCS8EncodedKeySpec(der);
            case "ENCRYPTED" -> decrypt(file, der, password);
            default -> new PKCS8EncodedKeySpec(wrap(der, publicHalf));
          };
      PrivateKey key = KeyFactory.getInstance(publicHalf.getAlgorithm()).generatePrivate(spec);
      if (!isPair(key, publicHalf)) {
        throw bad(file, "does not belong to the client certificate")
            .hint("name the key for which the certificate was issued");
      }
      return key;
    } catch (GeneralSecurityException | IllegalArgumentException e) {
      throw bad(file, "holds no " + publicHalf.getAlgorithm() + " private key")
          .hint("name the PEM key that belongs to the client certificate");
    }
  }

  private static boolean isPair(PrivateKey key, PublicKey publicHalf)
      throws GeneralSecurityException {
    String scheme = Map.of("RSA", "SHA256withRSA", "EC", "SHA256withECDSA").get(key.getAlgorithm());
    if (scheme == null) {
      return true; // For a rarer kind of key, the handshake will tell.
    }
    Signature signature = Signature.getInstance(scheme);
    signature.initSign(key);
    byte[] signed = signature.sign();
    signature.initVerify(publicHalf);
    return signature.verify(signed);
  }

  private static PKCS8EncodedKeySpec decrypt(Path file, byte[] der, String password) {
    try {
      EncryptedPrivateKeyInfo info = new EncryptedPrivateKeyInfo(der);
      // Java 17 names only the scheme; its parameters name the cipher.
      boolean scheme = info.getAlgName().matches("PBES2|[\\d.]+");
      String name = scheme ? info.getAlgParameters().toString() : info.getAlgName();
      Cipher cipher = Cipher.getInstance(name);
      cipher.init(
          Cipher.DECRYPT_MODE,
          SecretKeyFactory.getInstance(name).generateSecret(new PBEKeySpec(password.toCharArray())),
          info.getAlgParameters());
      return info.getKeySpec(cipher);
    } catch (GeneralSecurityException | IOException e) {
      throw bad(file, "cannot be decrypted")
          .hint(
              "give its password in the URL: sslpassword for PostgreSQL, password for the broker");
    }
  }

  // Java reads only PKCS #8, which is a version, the algorithm, and the traditional RSA or EC key.
  // The algorithm is the first element of the public key's encoding.
  private static byte[] wrap(byte[] traditional, PublicKey publicHalf) {
    byte[] encoded = publicHalf.getEncoded();
    int start = 2 + (encoded[1] < 0 ? encoded[1] & 0x7f : 0);
    ByteArrayOutputStream body = new ByteArrayOutputStream();
    body.writeBytes(element(0x02, new byte[1]));
    body.write(encoded, start, 2 + (encoded[start + 1] & 0x7f));
    body.writeBytes(element(0x04, traditional));
    return element(0x30, body.toByteArray());
  }

  private static byte[] element(int tag, byte[] content) {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    out.write(tag);
    if (content.length > 0xff) {
      out.write(0x82);
      out.write(content.length >> 8);
    } else if (content.length > 0x7f) {
      out.write(0x81);
    }
    out.write(content.length);
    out.writeBytes(content);
    return out.toByteArray();
  }

  private static byte[] decode(String base64) {
    return Base64.getMimeDecoder().decode(base64);
  }

  private static byte[] read(Path file) {
    try {
      return Files.readAllBytes(file);
    } catch (IOException e) {
      throw bad(file, Files.exists(file) ? "cannot be read" : "does not exist")
          .hint("check the path, and that this user may read it");
    }
  }

  private static Failure bad(Path file, String fact) {
    return Failure.usage("the TLS file " + file + " " + fact);
  }
}
