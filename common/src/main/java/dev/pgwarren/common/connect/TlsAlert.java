package dev.pgwarren.common.connect;

import java.io.FilterOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.util.Optional;
import javax.net.ssl.SSLSocketFactory;
import org.slf4j.LoggerFactory;

/**
 * Fetches the reason why a TLS server hung up. A server that refuses the client sends an alert and
 * closes, but the client's next write often fails first, and that looks like a network fault.
 */
final class TlsAlert {
  private static final int WAIT_MILLIS = 2000;

  private TlsAlert() {}

  /** Shakes hands again and only listens. Returns whatever ended that. */
  static Optional<IOException> fetch(SSLSocketFactory factory, Address address) {
    try (Socket plain = new Listener()) {
      plain.connect(new InetSocketAddress(address.host(), address.port()), WAIT_MILLIS);
      plain.setSoTimeout(WAIT_MILLIS);
      factory.createSocket(plain, address.host(), address.port(), true).getInputStream().read();
      return Optional.empty();
    } catch (IOException e) {
      return Optional.of(e);
    }
  }

  /** Goes on to read after a write has failed. */
  private static final class Listener extends Socket {
    @Override
    public OutputStream getOutputStream() throws IOException {
      return new FilterOutputStream(super.getOutputStream()) {
        @Override
        public void write(byte[] buffer, int offset, int length) {
          try {
            out.write(buffer, offset, length);
          } catch (IOException e) {
            LoggerFactory.getLogger(TlsAlert.class).debug("the server has hung up", e);
          }
        }
      };
    }
  }
}
