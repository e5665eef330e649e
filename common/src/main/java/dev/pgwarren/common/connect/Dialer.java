package dev.pgwarren.common.connect;

import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Properties;
import java.util.stream.Stream;
import javax.net.SocketFactory;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.SSLSocket;
import org.jspecify.annotations.Nullable;
import org.postgresql.Driver;
import org.postgresql.ssl.WrappedFactory;

/** Logs in to one host through the JDBC driver. Public only so that the driver can call back. */
public final class Dialer {
  // The driver makes its factories from class names, on the thread that is connecting.
  private static final ThreadLocal<Dialer> CURRENT = new ThreadLocal<>();

  private final ConnInfo info;
  private final Address address;
  private @Nullable WatchedSocket socket;
  private @Nullable SSLSocket secured;

  /**
   * A new connection. Its reads time out until the caller lifts the limit.
   *
   * @param clear has the protocol's own bytes: the socket, or TLS over it
   */
  record Link(Connection connection, WatchedSocket socket, Socket clear) {}

  private Dialer(ConnInfo info, Address address) {
    this.address = address;
    this.info = info;
  }

  static Link dial(ConnInfo info, Address address, String purpose, int seconds)
      throws SQLException {
    return dial(info, address, purpose, seconds, false);
  }

  static Link dial(ConnInfo info, Address address, String purpose, int seconds, boolean replication)
      throws SQLException {
    Dialer dialer = new Dialer(info, address);
    Properties properties = dialer.properties(purpose, seconds);
    if (replication) {
      if (info.get("gssencmode").equals("require")) {
        throw Failure.usage("capture from WAL does not work with gssencmode=require")
            .hint("encrypt with sslmode, or use --capture triggers");
      }
      properties.putAll(
          Map.of("replication", "database", "preferQueryMode", "simple", "gssEncMode", "disable"));
    }
    String database = URLEncoder.encode(info.get("dbname"), StandardCharsets.UTF_8);
    CURRENT.set(dialer);
    try {
      Connection connection =
          new Driver()
              .connect(
                  "jdbc:postgresql://"
                      + (address.isSocket() ? "127.0.0.1" : address)
                      + "/"
                      + database,
                  properties);
      dialer.requireCertificateSent(Objects.requireNonNull(connection));
      WatchedSocket socket = Objects.requireNonNull(dialer.socket);
      SSLSocket secured = dialer.secured;
      return new Link(connection, socket, secured == null || secured.isClosed() ? socket : secured);
    } finally {
      CURRENT.remove();
    }
  }

  private void requireCertificateSent(Connection connection) throws SQLException {
    if (info.get("sslcertmode").equals("require")
        && (secured == null
            || secured.isClosed()
            || secured.getSession().getLocalCertificates() == null)) {
      connection.close();
      throw Failure.of(Condition.TLS, "the server at " + address + " took no client certificate")
          .detail("sslcertmode=require demands that it asks for one and gets it")
          .hint("set sslcert and sslkey in the URL, and ssl_ca_file on the server");
    }
  }

  private Properties properties(String purpose, int seconds) {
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
    // As in libpq, a Unix socket is never encrypted.
    properties.put("sslmode", address.isSocket() ? "disable" : info.get("sslmode"));
    copy(properties, "require_auth", "requireAuth");
    copy(properties, "krbsrvname", "kerberosServerName");
    copy(properties, "gsslib", "gsslib");
    copy(properties, "options", "options");
    copy(properties, "channel_binding", "channelBinding");
    if (!address.isSocket()) {
      copy(properties, "gssencmode", "gssEncMode");
      copy(properties, "sslnegotiation", "sslNegotiation");
    }
    return properties;
  }

  private void copy(Properties properties, String keyword, String property) {
    if (!info.get(keyword).isEmpty()) {
      properties.put(property, info.get(keyword));
    }
  }

  /** Gives the driver TLS from PEM files. The driver itself checks the host name. */
  public static final class Secure extends WrappedFactory {
    private final Dialer dialer = CURRENT.get();

    public Secure() {
      factory = dialer.info.tls().context().getSocketFactory();
    }

    @Override
    public Socket createSocket(Socket plain, String host, int port, boolean autoClose)
        throws IOException {
      SSLSocket socket = (SSLSocket) super.createSocket(plain, host, port, autoClose);
      SSLParameters parameters = socket.getSSLParameters();
      parameters.setProtocols(
          Stream.of(parameters.getProtocols())
              .filter(dialer.info.tlsVersions()::contains)
              .toArray(String[]::new));
      if (dialer.info.get("sslsni").equals("0")) {
        parameters.setServerNames(List.of());
      }
      socket.setSSLParameters(parameters);
      dialer.secured = socket;
      return socket;
    }
  }

  /** Gives the driver sockets that can be watched. It asks only for unconnected ones. */
  public static final class Plain extends SocketFactory {
    @Override
    public Socket createSocket() throws IOException {
      Dialer dialer = CURRENT.get();
      if (dialer == null) {
        throw new IOException("pgwarren sends no cancel requests");
      }
      Address address = dialer.address;
      WatchedSocket socket =
          address.isSocket()
              ? UnixSocket.to(address.toString(), dialer.info.get("requirepeer"))
              : new WatchedSocket(address.ip());
      dialer.socket = socket;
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
