package dev.pgwarren.sandbox.broker;

import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.host.Ports;
import dev.pgwarren.sandbox.host.SandboxException;
import java.nio.file.Path;
import java.util.Map;
import java.util.Objects;
import org.apache.qpid.server.SystemLauncher;

/** Qpid Broker-J inside this JVM, for machines without RabbitMQ. It keeps messages in memory. */
public final class EmbeddedBroker implements Broker {
  private final SystemLauncher launcher = new SystemLauncher();
  private final int port = Ports.free();
  private final Path folder = Folders.create("qpid");

  private EmbeddedBroker() {}

  public static EmbeddedBroker start() {
    EmbeddedBroker broker = new EmbeddedBroker();
    broker.launch();
    return broker;
  }

  private void launch() {
    Map<String, String> context =
        Map.of(
            "qpid.work_dir",
            folder.toString(),
            "sandbox.port",
            Integer.toString(port),
            "sandbox.user",
            USER,
            "sandbox.password",
            PASSWORD,
            "queue.behaviourOnUnknownDeclareArgument",
            "IGNORE");
    String config =
        Objects.requireNonNull(EmbeddedBroker.class.getResource("qpid.json")).toExternalForm();
    try {
      launcher.startup(
          Map.of(
              "type",
              "Memory",
              "initialConfigurationLocation",
              config,
              "startupLoggedToSystemOut",
              false,
              "context",
              context));
      connect().close();
    } catch (Exception e) {
      throw new SandboxException("the embedded broker did not start", e);
    }
  }

  @Override
  public int port() {
    return port;
  }

  @Override
  public boolean isRabbitMq() {
    return false;
  }

  @Override
  public String ctl(String... args) {
    needRabbitMq();
    throw new AssertionError("the embedded broker passed for RabbitMQ");
  }

  @Override
  public void close() {
    launcher.shutdown();
    Folders.delete(folder);
  }
}
