package dev.pgwarren.common.connect;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedInputStream;
import java.io.DataInputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import org.postgresql.util.PSQLException;
import org.postgresql.util.ServerErrorMessage;

/**
 * A replication connection. The driver logs in, and this reads the stream's messages from its
 * socket. The driver would allocate each of them whole, and one large row would exhaust the heap.
 */
public final class CopyBoth implements AutoCloseable {
  private static final int HEAD = 64;

  private final Session session;
  private final DataInputStream in;
  private final OutputStream out;

  /** One message, or only its first bytes if it is not {@code whole}. */
  public record Data(byte[] bytes, boolean whole) {}

  CopyBoth(Session session, Socket socket) throws SQLException {
    this.session = session;
    try {
      in = new DataInputStream(new BufferedInputStream(socket.getInputStream(), 128 << 10));
      out = socket.getOutputStream();
    } catch (IOException e) {
      throw lost(e);
    }
  }

  /** For statements before {@link #start}. */
  public Session session() {
    return session;
  }

  /** Sends the command that begins the stream. {@link #read} throws its error. */
  public void start(String command) throws SQLException {
    send('Q', (command + '\0').getBytes(UTF_8));
  }

  /** Sends these messages in one write. */
  public void write(byte[]... messages) throws SQLException {
    send('d', messages);
  }

  /** Waits for the next message, and passes over the rest of one that is larger than this. */
  public Data read(int largest) throws SQLException {
    try {
      while (true) {
        int type = in.readUnsignedByte();
        int length = in.readInt() - Integer.BYTES;
        byte[] bytes = new byte[length > largest ? HEAD : length];
        in.readFully(bytes);
        in.skipNBytes(length - bytes.length);
        if (type == 'd') {
          return new Data(bytes, bytes.length == length);
        } else if (type == 'E') {
          throw new PSQLException(new ServerErrorMessage(new String(bytes, UTF_8)), false);
        } else if (type == 'c' || type == 'C') {
          throw new IOException("the server has ended the stream");
        }
      }
    } catch (IOException e) {
      throw lost(e);
    }
  }

  private void send(char type, byte[]... messages) throws SQLException {
    int size = 0;
    for (byte[] message : messages) {
      size += 1 + Integer.BYTES + message.length;
    }
    ByteBuffer framed = ByteBuffer.allocate(size);
    for (byte[] message : messages) {
      framed.put((byte) type).putInt(Integer.BYTES + message.length).put(message);
    }
    try {
      out.write(framed.array());
      out.flush();
    } catch (IOException e) {
      throw lost(e);
    }
  }

  private static SQLException lost(IOException cause) {
    return new SQLException("the replication connection was lost", "08006", cause);
  }

  @Override
  public void close() {
    session.abort();
  }
}
