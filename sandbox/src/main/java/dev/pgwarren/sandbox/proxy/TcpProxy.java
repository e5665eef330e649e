package dev.pgwarren.sandbox.proxy;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.sandbox.host.Ports;
import dev.pgwarren.sandbox.host.SandboxException;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;

/** Forwards a loopback port to a server, and can misbehave as a network does. */
public final class TcpProxy implements AutoCloseable {
  private final ServerSocket listener = new ServerSocket();
  private final String targetHost;
  private final int targetPort;
  private final Set<Socket> sockets = new HashSet<>();
  private final Set<Socket> stranded = new HashSet<>();
  private final AtomicLong received = new AtomicLong();
  private volatile long delayNanos;
  private volatile boolean recording;
  private final Map<Socket, ByteArrayOutputStream> recorded = new ConcurrentHashMap<>();
  private boolean silent;
  private boolean refusing;

  private TcpProxy(String targetHost, int targetPort) throws IOException {
    this.targetHost = targetHost;
    this.targetPort = targetPort;
    listener.bind(new InetSocketAddress("127.0.0.1", Ports.free()));
  }

  public static TcpProxy to(String host, int port) {
    try {
      TcpProxy proxy = new TcpProxy(host, port);
      spawn(proxy::acceptAll);
      return proxy;
    } catch (IOException e) {
      throw new SandboxException("cannot start a proxy", e);
    }
  }

  public int port() {
    return listener.getLocalPort();
  }

  /** The bytes that the server has sent to its clients. */
  public long received() {
    return received.get();
  }

  /** Keeps all that the server sends from now on. */
  public TcpProxy record() {
    recording = true;
    return this;
  }

  /** What the server has sent, one connection after another, with a character for each byte. */
  public String recorded() {
    return recorded.values().stream()
        .map(bytes -> bytes.toString(StandardCharsets.ISO_8859_1))
        .collect(joining("\n"));
  }

  /** New connections take this long in each direction, at any rate. */
  public void delay(Duration time) {
    delayNanos = time.toNanos();
  }

  /** Holds the bytes and the closing of every connection, old or new, until {@link #resume}. */
  public synchronized void silence() {
    silent = true;
  }

  /**
   * Silences today's connections for good, as a firewall that forgot them does. New ones work, and
   * the server does not learn that the old clients have left until {@link #cut}.
   */
  public synchronized void strand() {
    stranded.addAll(sockets);
  }

  /** Closes today's connections. New ones work. */
  public synchronized void cut() {
    sockets.forEach(TcpProxy::closeQuietly);
    sockets.clear();
    stranded.clear();
    notifyAll();
  }

  /** Closes today's connections, and each new one at once, until {@link #resume}. */
  public synchronized void refuse() {
    refusing = true;
    cut();
  }

  public synchronized void resume() {
    silent = false;
    refusing = false;
    notifyAll();
  }

  @Override
  public void close() {
    closeQuietly(listener);
    refuse();
  }

  private void acceptAll() {
    try {
      while (true) {
        link(listener.accept());
      }
    } catch (IOException expected) {
      // The proxy was closed.
    }
  }

  private synchronized void link(Socket client) {
    if (refusing) {
      closeQuietly(client);
      return;
    }
    try {
      Socket server = new Socket(targetHost, targetPort);
      sockets.addAll(List.of(client, server));
      spawn(() -> pump(client, server, new AtomicLong()));
      spawn(() -> pump(server, client, received));
    } catch (IOException serverDown) {
      closeQuietly(client);
    }
  }

  private void pump(Socket from, Socket to, AtomicLong total) {
    byte[] buffer = new byte[64 * 1024];
    try (DelayLine line =
        delayNanos == 0 ? null : new DelayLine(to.getOutputStream(), delayNanos)) {
      OutputStream out = line == null ? to.getOutputStream() : line;
      to.setTcpNoDelay(true);
      InputStream in = from.getInputStream();
      for (int count = in.read(buffer); count >= 0; count = in.read(buffer)) {
        awaitPassage(from);
        total.addAndGet(count);
        if (recording && total.equals(received)) {
          recorded
              .computeIfAbsent(from, socket -> new ByteArrayOutputStream())
              .write(buffer, 0, count);
        }
        out.write(buffer, 0, count);
      }
    } catch (IOException expected) {
      // A reset ends the link as a close does.
    }
    awaitPassage(from);
    unlink(from, to);
  }

  private synchronized void unlink(Socket one, Socket other) {
    for (Socket socket : List.of(one, other)) {
      closeQuietly(socket);
      sockets.remove(socket);
    }
  }

  private synchronized void awaitPassage(Socket socket) {
    try {
      while ((silent || stranded.contains(socket)) && !socket.isClosed()) {
        wait();
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  private static void spawn(Runnable job) {
    Thread thread = new Thread(job, "tcp-proxy");
    thread.setDaemon(true);
    thread.start();
  }

  private static void closeQuietly(java.io.Closeable socket) {
    try {
      socket.close();
    } catch (IOException ignored) {
      // It is unusable either way.
    }
  }
}
