package dev.pgwarren.common.connect;

import java.io.FilterInputStream;
import java.io.FilterOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.SocketAddress;
import java.net.SocketException;
import java.net.SocketTimeoutException;
import java.util.Set;
import jdk.net.ExtendedSocketOptions;

/** A socket that can say since when a read or a write with no time limit has been blocked. */
sealed class WatchedSocket extends Socket permits UnixSocket {
  static final long NOT_BLOCKED = Long.MIN_VALUE;
  // Small, so that a large value on a slow link still shows progress.
  private static final int WRITE_STEP = 64 * 1024;

  private final String ip;
  private volatile long readSince = NOT_BLOCKED;
  private volatile long writeSince = NOT_BLOCKED;
  private volatile int timeoutMillis;

  /** It connects to {@code ip}, unless that is empty, whatever host it is given. */
  WatchedSocket(String ip) {
    this.ip = ip;
  }

  private void keepAlive() throws IOException {
    setKeepAlive(true);
    if (supportedOptions()
        .containsAll(
            Set.of(
                ExtendedSocketOptions.TCP_KEEPIDLE,
                ExtendedSocketOptions.TCP_KEEPINTERVAL,
                ExtendedSocketOptions.TCP_KEEPCOUNT))) {
      setOption(ExtendedSocketOptions.TCP_KEEPIDLE, 10);
      setOption(ExtendedSocketOptions.TCP_KEEPINTERVAL, 5);
      setOption(ExtendedSocketOptions.TCP_KEEPCOUNT, 4);
    }
  }

  /** In {@link System#nanoTime}, or {@link #NOT_BLOCKED}. */
  long blockedSince() {
    return Math.max(readSince, writeSince);
  }

  @Override
  public void connect(SocketAddress target, int millis) throws IOException {
    keepAlive();
    super.connect(
        ip.isEmpty() ? target : new InetSocketAddress(ip, ((InetSocketAddress) target).getPort()),
        millis);
  }

  InputStream rawInput() throws IOException {
    return super.getInputStream();
  }

  OutputStream rawOutput() throws IOException {
    return super.getOutputStream();
  }

  void rawTimeout(int millis) throws SocketException {
    super.setSoTimeout(millis);
  }

  @Override
  public synchronized void setSoTimeout(int millis) throws SocketException {
    rawTimeout(millis);
    timeoutMillis = millis;
  }

  @Override
  public InputStream getInputStream() throws IOException {
    return new FilterInputStream(rawInput()) {
      @Override
      public int read() throws IOException {
        byte[] one = new byte[1];
        return read(one, 0, 1) < 0 ? -1 : one[0] & 0xff;
      }

      @Override
      public int read(byte[] buffer, int offset, int length) throws IOException {
        // The driver looks for more after each notification by a read of a millisecond, which
        // would delay every change by that much.
        if (timeoutMillis == 1 && in.available() == 0) {
          throw new SocketTimeoutException("nothing has arrived");
        }
        // A timed wait is deliberate.
        readSince = timeoutMillis > 0 ? NOT_BLOCKED : System.nanoTime();
        try {
          return in.read(buffer, offset, length);
        } finally {
          readSince = NOT_BLOCKED;
        }
      }
    };
  }

  @Override
  public OutputStream getOutputStream() throws IOException {
    return new FilterOutputStream(rawOutput()) {
      @Override
      public void write(int value) throws IOException {
        write(new byte[] {(byte) value}, 0, 1);
      }

      @Override
      public void write(byte[] buffer, int offset, int length) throws IOException {
        try {
          for (int done = 0; done < length; done += WRITE_STEP) {
            writeSince = System.nanoTime();
            out.write(buffer, offset + done, Math.min(WRITE_STEP, length - done));
          }
        } finally {
          writeSince = NOT_BLOCKED;
        }
      }
    };
  }
}
