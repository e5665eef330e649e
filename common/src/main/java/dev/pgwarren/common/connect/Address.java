package dev.pgwarren.common.connect;

import java.net.SocketTimeoutException;
import java.net.URLEncoder;
import java.net.UnknownHostException;
import java.nio.charset.StandardCharsets;
import java.util.concurrent.TimeoutException;

/**
 * Where one server listens.
 *
 * @param host a name, an address, or the folder of a Unix socket
 * @param ip where to connect instead, or empty; the host still names the server for TLS
 */
record Address(String host, String ip, int port) {
  /** From libpq's host, hostaddr and port. */
  static Address ofDatabase(String host, String ip, String port) {
    boolean folder = host.startsWith("/") || host.startsWith("@");
    if (ip.isEmpty() && folder) {
      return new Address(host, "", of("", port, 5432).port());
    }
    Address named = of(folder || host.isEmpty() ? ip : host, port, 5432);
    return ip.isEmpty()
        ? named
        : new Address(named.host(), of(ip, port, 5432).host(), named.port());
  }

  /** An empty host is this machine, and an empty port the usual one. */
  static Address of(String host, String port, int usualPort) {
    if (!host.matches("[\\p{L}\\p{N}_.:%-]*")) {
      throw new IllegalArgumentException("the host is neither a name nor an address");
    }
    int number = port.isEmpty() ? usualPort : port.matches("\\d{1,5}") ? Integer.parseInt(port) : 0;
    if (number < 1 || number > 65_535) {
      throw new IllegalArgumentException("the port is not a number from 1 to 65535");
    }
    return new Address(host.isEmpty() ? "localhost" : host, "", number);
  }

  /** Whether it is a Unix socket: in a folder, or with an @ in Linux's abstract namespace. */
  boolean isSocket() {
    return host.startsWith("/") || host.startsWith("@");
  }

  /** The host and the port as a URL has them. */
  String inUrl() {
    return isSocket()
        ? URLEncoder.encode(host, StandardCharsets.UTF_8).replace("+", "%20") + ":" + port
        : toString();
  }

  /** This address with the reason why it could not be reached. */
  String unreachable(Throwable error) {
    Throwable root = error;
    while (root.getCause() != null) {
      root = root.getCause();
    }
    String reason = root.getMessage() == null ? "the connection was closed" : root.getMessage();
    if (root instanceof UnknownHostException) {
      reason = "unknown host";
    } else if (root instanceof SocketTimeoutException || root instanceof TimeoutException) {
      reason = "no answer in time";
    }
    return this + " (" + reason.lines().findFirst().orElse("") + ")";
  }

  @Override
  public String toString() {
    if (isSocket()) {
      return host + "/.s.PGSQL." + port;
    }
    return (host.contains(":") ? "[" + host + "]" : host) + ":" + port;
  }
}
