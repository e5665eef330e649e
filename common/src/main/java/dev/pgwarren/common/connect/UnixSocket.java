package dev.pgwarren.common.connect;

import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.ConnectException;
import java.net.SocketAddress;
import java.net.SocketException;
import java.nio.file.FileSystems;
import java.nio.file.attribute.UserPrincipalLookupService;
import java.nio.file.attribute.UserPrincipalNotFoundException;
import org.newsclub.net.unix.AFUNIXSocket;
import org.newsclub.net.unix.AFUNIXSocketAddress;

/** A Unix socket in place of the driver's TCP one. Only this class loads the native library. */
final class UnixSocket extends WatchedSocket {
  private final AFUNIXSocket socket;
  private final String path;
  private final String peer;

  /** {@code peer} is the user that the server must run as, or empty for any. */
  private UnixSocket(String path, String peer) throws IOException {
    super("");
    this.socket = AFUNIXSocket.newInstance();
    this.path = path;
    this.peer = peer;
  }

  static WatchedSocket to(String path, String peer) throws IOException {
    if (!AFUNIXSocket.isSupported()) {
      throw Failure.usage("the native library for Unix sockets cannot be loaded")
          .hint(
              "connect by TCP, or name a folder that allows programs:"
                  + " JAVA_OPTS=-Dorg.newsclub.net.unix.library.tmpdir=FOLDER");
    }
    return new UnixSocket(path, peer);
  }

  @Override
  public void connect(SocketAddress unused, int millis) throws IOException {
    try {
      socket.connect(
          path.startsWith("@")
              ? AFUNIXSocketAddress.inAbstractNamespace(path.substring(1))
              : AFUNIXSocketAddress.of(new File(path)),
          millis);
    } catch (SocketException e) {
      throw new ConnectException(e.getMessage());
    }
    if (!peer.isEmpty()) {
      requirePeer();
    }
  }

  // Before the first byte is sent, so an impostor learns nothing.
  private void requirePeer() throws IOException {
    long id = socket.getPeerCredentials().getUid();
    UserPrincipalLookupService users = FileSystems.getDefault().getUserPrincipalLookupService();
    String detail = "it runs under the user id " + id;
    try {
      // A number is taken as an id, and two users are equal when their ids are.
      if (users.lookupPrincipalByName(peer).equals(users.lookupPrincipalByName("" + id))) {
        return;
      }
    } catch (UserPrincipalNotFoundException e) {
      detail += ", and this machine has no user " + peer;
    }
    socket.close();
    throw Failure.of(Condition.LOGIN_REFUSED, "the server at " + path + " does not run as " + peer)
        .detail(detail)
        .hint("check the socket's folder, and requirepeer or PGREQUIREPEER");
  }

  @Override
  InputStream rawInput() throws IOException {
    return socket.getInputStream();
  }

  @Override
  OutputStream rawOutput() throws IOException {
    return socket.getOutputStream();
  }

  @Override
  void rawTimeout(int millis) throws SocketException {
    socket.setSoTimeout(millis);
  }

  @Override
  public int getSoTimeout() throws SocketException {
    return socket.getSoTimeout();
  }

  @Override
  public boolean isConnected() {
    return socket.isConnected();
  }

  @Override
  public boolean isClosed() {
    return socket.isClosed();
  }

  @Override
  public void close() throws IOException {
    try {
      socket.close();
    } finally {
      super.close(); // It took the TCP options that the driver set.
    }
  }
}
