package dev.pgwarren.sandbox.host;

import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ThreadLocalRandom;

/** Hands out free loopback ports. */
public final class Ports {
  private static final Set<Integer> GIVEN = ConcurrentHashMap.newKeySet();

  // Each test JVM takes every sixth port, so that none takes another's while its server is down.
  private static final int LANES = 6;
  private static final int LANE =
      Integer.parseInt(Settings.choice("lane", "1", "2", "3", "4", "5", "6")) % LANES;

  private Ports() {}

  /**
   * Picks below the ephemeral range, so that no outgoing connection takes the port while its server
   * is down, and above RabbitMQ's default distribution port.
   */
  public static int free() {
    for (int attempt = 0; attempt < 1000; attempt++) {
      int port = ThreadLocalRandom.current().nextInt(25_700, 32_700) / LANES * LANES + LANE;
      if (GIVEN.add(port) && canBind(port)) {
        return port;
      }
    }
    throw new SandboxException("found no free port on 127.0.0.1");
  }

  /** Whether one of our servers listens yet. */
  public static boolean answers(int port) {
    try (Socket socket = new Socket()) {
      socket.connect(new InetSocketAddress("127.0.0.1", port), 1000);
      return true;
    } catch (IOException closed) {
      return false;
    }
  }

  private static boolean canBind(int port) {
    try (ServerSocket socket = new ServerSocket()) {
      socket.bind(new InetSocketAddress("127.0.0.1", port));
      return true;
    } catch (IOException taken) {
      return false;
    }
  }
}
