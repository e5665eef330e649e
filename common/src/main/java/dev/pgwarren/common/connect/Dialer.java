package dev.pgwarren.common.connect;

import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.Objects;
import java.util.Properties;
import javax.net.SocketFactory;
import org.jspecify.annotations.Nullable;
import org.postgresql.Driver;
import org.postgresql.ssl.WrappedFactory;

/** Logs in to one host through the JDBC driver. Public only so that the driver can call back. */
public final class Dialer {
  // The driver makes its factories from class names, on the thread that is connecting.
  private static final ThreadLocal<Dialer> CURRENT = new ThreadLocal<>();

  private final ConnInfo info;
  private @Nullable WatchedSocket socket;

  /** A new connection. Its reads time out until the caller lifts the limit. */
  record Link(Connection connection, WatchedSocket socket) {}

  private Dialer(ConnInfo info) {
    this.info = info;
  }

  static Link dial(ConnInfo info, Address address, String purpose, int seconds)
      throws SQLException {
    Dialer dialer = new Dialer(info);
    String database = URLEncoder.encode(info.get("dbname"), StandardCharsets.UTF_8);
    CURRENT.set(dialer);
    try {
      Connection connection =
          new Driver()
              .connect(
                  "jdbc:postgresql://" + address + "/" + database,
                  dialer.properties(address, purpose, seconds));
      return new Link(Objects.requireNonNull(connection), Objects.requireNonNull(dialer.socket));
    } finally {
      CURRENT.remove();
    }
  }

  private Properties properties(Address address, String purpose, int seconds) {
    Properties properties = new Properties();
    properties.put("user", info.get("user"));
    properties.put("password", info.password(address));
    properties.put("ApplicationName", "pgwarren " + purpose);
    properties.put("assumeMinServerVersion", "13");
    properties.put("connectTimeout", "" + seconds);
    properties.put("socketTimeout", "" + seconds);
    properties.put("sslResponseTimeout", "" + seconds * 1000);
    properties.put("tcpKeepAlive", "true");
    properties.put("logServerErrorDetail", "false"); // It can quote rows.
    properties.put("socketFactory", Plain.class.getName());
    properties.put("sslfactory", Secure.class.getName());
    properties.put("sslmode", info.get("sslmode"));
    copy(properties, "options", "options");
    copy(properties, "channel_binding", "channelBinding");
    copy(properties, "gssencmode", "gssEncMode");
    copy(properties, "sslnegotiation", "sslNegotiation");
    return properties;
  }

  private void copy(Properties properties, String keyword, String property) {
    if (!info.get(keyword).isEmpty()) {
      properties.put(property, info.get(keyword));
    }
  }

  // As in libpq, "require" also checks the CA when there is a file for it.
  private Tls tls() {
    String authority = file("sslrootcert", "root.crt");
    String mode = info.get("sslmode");
    return new Tls(
        mode.startsWith("verify") || (mode.equals("require") && !authority.isEmpty()),
        authority.equals("system") ? "" : authority,
        file("sslcert", "postgresql.crt"),
        file("sslkey", "postgresql.key"),
        info.get("sslpassword"));
  }

  private String file(String keyword, String usualName) {
    Path usual = info.home().resolve(".postgresql").resolve(usualName);
    return info.get(keyword).isEmpty() && Files.exists(usual)
        ? usual.toString()
        : info.get(keyword);
  }

  /** Gives the driver TLS from PEM files. The driver itself checks the host name. */
  public static final class Secure extends WrappedFactory {
    public Secure() {
      factory = CURRENT.get().tls().context().getSocketFactory();
    }
  }

  /** Gives the driver sockets that can be watched. It asks only for unconnected ones. */
  public static final class Plain extends SocketFactory {
    @Override
    public Socket createSocket() throws IOException {
      WatchedSocket socket = new WatchedSocket();
      Dialer dialer = CURRENT.get();
      if (dialer != null) { // Not so for a cancel request.
        dialer.socket = socket;
      }
      return socket;
    }

    @Override
    public Socket createSocket(String host, int port) throws IOException {
      return new Socket(host, port);
    }

    @Override
    public Socket createSocket(InetAddress host, int port) throws IOException {
      return new Socket(host, port);
    }

    @Override
    public Socket createSocket(String host, int port, InetAddress from, int fromPort)
        throws IOException {
      return new Socket(host, port, from, fromPort);
    }

    @Override
    public Socket createSocket(InetAddress host, int port, InetAddress from, int fromPort)
        throws IOException {
      return new Socket(host, port, from, fromPort);
    }
  }
}
