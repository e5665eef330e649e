package dev.pgwarren.sandbox.proxy;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.SocketTimeoutException;
import org.junit.jupiter.api.Test;

class TcpProxyTest {
  @Test
  void holdsBytesWhileSilentAndClosesWhenCut() throws IOException {
    try (ServerSocket target = new ServerSocket(0, 1, InetAddress.getByName("127.0.0.1"));
        TcpProxy proxy = TcpProxy.to("127.0.0.1", target.getLocalPort());
        Socket client = new Socket("127.0.0.1", proxy.port());
        Socket server = target.accept()) {
      proxy.silence();
      client.getOutputStream().write(7);
      server.setSoTimeout(200);
      assertThatThrownBy(server.getInputStream()::read).isInstanceOf(SocketTimeoutException.class);

      server.setSoTimeout(30_000);
      proxy.resume();
      assertThat(server.getInputStream().read()).isEqualTo(7);
      proxy.cut();
      assertThat(server.getInputStream().read()).isEqualTo(-1);
    }
  }
}
