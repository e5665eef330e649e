package dev.pgwarren.e2e.harness;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedInputStream;
import java.io.ByteArrayInputStream;
import java.io.DataInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.ByteBuffer;
import javax.net.SocketFactory;
import org.jspecify.annotations.Nullable;

/**
 * Sockets that hide the server's reports of a changed DateStyle. The driver hangs up on any style
 * but ISO, which scripts must be free to set; they read no dates.
 */
public final class AnyDateStyle extends SocketFactory {
  @Override
  public Socket createSocket() {
    return new Socket() {
      private @Nullable InputStream filtered;

      @Override
      public InputStream getInputStream() throws IOException {
        if (filtered == null) {
          filtered = new Messages(super.getInputStream());
        }
        return filtered;
      }
    };
  }

  @Override
  public Socket createSocket(String host, int port) {
    throw new UnsupportedOperationException("the driver connects its sockets itself");
  }

  @Override
  public Socket createSocket(String host, int port, InetAddress local, int localPort) {
    return createSocket(host, port);
  }

  @Override
  public Socket createSocket(InetAddress host, int port) {
    return createSocket(host.getHostAddress(), port);
  }

  @Override
  public Socket createSocket(InetAddress host, int port, InetAddress local, int localPort) {
    return createSocket(host, port);
  }

  /** Passes on whole protocol messages: a type byte, a length that counts itself, and a body. */
  private static final class Messages extends InputStream {
    private final DataInputStream server;
    private ByteArrayInputStream message = new ByteArrayInputStream(new byte[0]);

    Messages(InputStream server) {
      this.server = new DataInputStream(new BufferedInputStream(server));
    }

    @Override
    public int read() throws IOException {
      return fill() ? message.read() : -1;
    }

    @Override
    public int read(byte[] into, int offset, int length) throws IOException {
      return fill() ? message.read(into, offset, length) : -1;
    }

    private boolean fill() throws IOException {
      while (message.available() == 0) {
        int type = server.read();
        if (type < 0) {
          return false;
        }
        int length = server.readInt();
        byte[] bytes = ByteBuffer.allocate(length + 1).put((byte) type).putInt(length).array();
        server.readFully(bytes, 5, length - 4);
        if (type != 'S'
            || !new String(bytes, 5, length - 4, UTF_8).matches("DateStyle\0(?!ISO).*")) {
          message = new ByteArrayInputStream(bytes);
        }
      }
      return true;
    }
  }
}
