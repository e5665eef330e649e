package dev.pgwarren.sandbox.host;

import java.nio.file.Path;
import java.util.List;

/** PEM files for a TLS listener: its certificate and key, and the authority that signed them. */
public record TlsFiles(Path authority, Path certificate, Path key) {
  /**
   * Makes a new authority and a server certificate with {@code openssl}.
   *
   * @param names subject alternative names, such as {@code DNS:localhost,IP:127.0.0.1}
   */
  public static TlsFiles generate(String names) {
    String openssl = Needs.program("openssl").toString();
    Path folder = Folders.create("tls");
    Folders.write(folder.resolve("extensions"), "subjectAltName=" + names + "\n");
    for (String step :
        List.of(
            "req -x509 -newkey rsa:2048 -nodes -subj /CN=sandbox-ca -keyout ca.key -out ca.crt",
            "req -newkey rsa:2048 -nodes -subj /CN=sandbox -keyout server.key -out server.csr",
            "x509 -req -in server.csr -CA ca.crt -CAkey ca.key -set_serial 1"
                + " -extfile extensions -out server.crt")) {
      Command.of(openssl).args(step.split(" ")).in(folder).output();
    }
    return new TlsFiles(
        folder.resolve("ca.crt"), folder.resolve("server.crt"), folder.resolve("server.key"));
  }
}
