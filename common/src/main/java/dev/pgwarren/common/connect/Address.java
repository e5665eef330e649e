package dev.pgwarren.common.connect;

import java.net.SocketTimeoutException;
import java.net.UnknownHostException;
import java.util.concurrent.TimeoutException;

/** Where one server listens. */
record Address(String host, int port) {
  /** An empty host is this machine, and an empty port the usual one. */
  static Address of(String host, String port, int usualPort) {
    if (!host.matches("[\\p{L}\\p{N}_.:%-]*")) {
      throw new IllegalArgumentException("the host is neither a name nor an address");
    }
    int number = port.isEmpty() ? usualPort : port.matches("\\d{1,5}") ? Integer.parseInt(port) : 0;
    if (number < 1 || number > 65_535) {
      throw new IllegalArgumentException("the port is not a number from 1 to 65535");
    }
    return new Address(host.isEmpty() ? "localhost" : host, number);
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
    return (host.contains(":") ? "[" + host + "]" : host) + ":" + port;
  }
}
