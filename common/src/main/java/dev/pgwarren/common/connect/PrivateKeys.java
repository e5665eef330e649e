package dev.pgwarren.common.connect;

import java.io.IOException;
import java.io.StringReader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.PublicKey;
import java.security.Signature;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.Map;
import org.bouncycastle.asn1.pkcs.PrivateKeyInfo;
import org.bouncycastle.jce.provider.BouncyCastleProvider;
import org.bouncycastle.openssl.PEMEncryptedKeyPair;
import org.bouncycastle.openssl.PEMKeyPair;
import org.bouncycastle.openssl.PEMParser;
import org.bouncycastle.openssl.bc.BcPEMDecryptorProvider;
import org.bouncycastle.pkcs.PKCS8EncryptedPrivateKeyInfo;
import org.bouncycastle.pkcs.PKCSException;
import org.bouncycastle.pkcs.jcajce.JcePKCSPBEInputDecryptorProviderBuilder;
import org.bouncycastle.util.encoders.DecoderException;

/**
 * Reads a client's key as OpenSSL writes it. Only this class loads Bouncy Castle, which is slow.
 */
final class PrivateKeys {
  private PrivateKeys() {}

  /** Made on first use, since only an encrypted PKCS #8 key needs it. */
  private static final class Ciphers {
    static final Provider PROVIDER = new BouncyCastleProvider();
  }

  /** The private half of a certificate's key. */
  static PrivateKey read(Path file, String password, PublicKey publicHalf) {
    try {
      PrivateKey key =
          KeyFactory.getInstance(publicHalf.getAlgorithm())
              .generatePrivate(new PKCS8EncodedKeySpec(pkcs8(file, password.toCharArray())));
      if (!isPair(key, publicHalf)) {
        throw TlsFile.bad(file, "does not belong to the client certificate")
            .hint("name the key for which the certificate was issued");
      }
      return key;
    } catch (GeneralSecurityException | IOException | DecoderException e) {
      throw TlsFile.bad(file, "holds no " + publicHalf.getAlgorithm() + " private key")
          .hint("name the PEM key that belongs to the client certificate");
    }
  }

  private static byte[] pkcs8(Path file, char[] password) throws IOException {
    byte[] bytes = TlsFile.read(file);
    String text = new String(bytes, StandardCharsets.UTF_8).replace("\uFEFF", "");
    try (PEMParser blocks = new PEMParser(new StringReader(text))) {
      for (Object block = blocks.readObject(); block != null; block = blocks.readObject()) {
        Object plain = decrypted(file, block, password);
        if (plain instanceof PEMKeyPair pair) {
          return pair.getPrivateKeyInfo().getEncoded();
        } else if (plain instanceof PrivateKeyInfo key) {
          return key.getEncoded();
        }
      }
    }
    return bytes; // No PEM block holds a key, so it may be DER.
  }

  private static Object decrypted(Path file, Object block, char[] password) {
    try {
      if (block instanceof PEMEncryptedKeyPair pair) {
        return pair.decryptKeyPair(new BcPEMDecryptorProvider(password));
      } else if (block instanceof PKCS8EncryptedPrivateKeyInfo key) {
        return key.decryptPrivateKeyInfo(
            new JcePKCSPBEInputDecryptorProviderBuilder()
                .setProvider(Ciphers.PROVIDER)
                .build(password));
      }
      return block;
    } catch (IOException | PKCSException e) {
      throw TlsFile.bad(file, "cannot be decrypted")
          .hint(
              "give its password in the URL: sslpassword for PostgreSQL, password for the broker");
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
}
