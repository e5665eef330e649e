package dev.pgwarren.e2e.security;

import static java.nio.charset.StandardCharsets.US_ASCII;

import com.rabbitmq.client.AMQP;
import dev.pgwarren.sandbox.broker.Broker;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.ByteBuffer;

/**
 * A proxy that has any RabbitMQ want the configure permission for an exchange's passive
 * declaration, as 4.2.6 and 4.3.0 do. It makes the declaration an active one, so it suits only
 * users who lack that permission, and whom the broker itself then refuses.
 */
final class StrictDeclarations implements AutoCloseable {
  private static final int EXCHANGE_DECLARE = 40 << 16 | 10;
  private static final int PASSIVE = 1;
  private static final byte[] FANOUT = "fanout".getBytes(US_ASCII);

  private final ServerSocket listener = new ServerSocket(0, 0, InetAddress.getLoopbackAddress());
  private final Broker broker;

  private interface Job {
    void run() throws IOException;
  }

  StrictDeclarations(Broker broker) throws IOException {
    this.broker = broker;
    spawn(this::acceptAll, listener);
  }

  /** The broker's URL, for any user, through this proxy. */
  String via(String url) {
    return url.replace(broker.host() + ":" + broker.port(), "127.0.0.1:" + listener.getLocalPort());
  }

  @Override
  public void close() throws IOException {
    listener.close();
  }

  private void acceptAll() throws IOException {
    while (true) {
      Socket client = listener.accept();
      Socket server = new Socket(broker.host(), broker.port());
      spawn(() -> server.getInputStream().transferTo(client.getOutputStream()), client);
      spawn(() -> passFrames(client, server), server);
    }
  }

  private static void passFrames(Socket client, Socket server) throws IOException {
    server.setTcpNoDelay(true);
    DataInputStream in = new DataInputStream(client.getInputStream());
    DataOutputStream out = new DataOutputStream(server.getOutputStream());
    out.writeLong(in.readLong()); // The protocol's header.
    while (true) {
      int type = in.readByte();
      out.writeByte(type);
      out.writeShort(in.readShort()); // The channel.
      byte[] payload = in.readNBytes(in.readInt());
      if (type == AMQP.FRAME_METHOD && ByteBuffer.wrap(payload).getInt() == EXCHANGE_DECLARE) {
        payload = active(payload);
      }
      out.writeInt(payload.length);
      out.write(payload);
      out.writeByte(in.readByte());
    }
  }

  /** After the method and two spare bytes come the name, the type, the flags and the arguments. */
  private static byte[] active(byte[] declaration) {
    int type = 7 + Byte.toUnsignedInt(declaration[6]);
    int flags = type + 1 + Byte.toUnsignedInt(declaration[type]);
    if ((declaration[flags] & PASSIVE) == 0) {
      return declaration;
    }
    return ByteBuffer.allocate(type + FANOUT.length + 6)
        .put(declaration, 0, type)
        .put((byte) FANOUT.length)
        .put(FANOUT)
        .put((byte) 0)
        .putInt(0)
        .array();
  }

  private static void spawn(Job job, AutoCloseable closeAfter) {
    Thread thread =
        new Thread(
            () -> {
              try (closeAfter) {
                job.run();
              } catch (Exception expected) {
                // One side has closed its connection.
              }
            });
    thread.setDaemon(true);
    thread.start();
  }
}
