package dev.pgwarren.sandbox.broker;

import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.host.Ports;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** A private node of the installed RabbitMQ. It keeps its ports across restarts. */
public final class RabbitNode implements Broker {
  private final Path folder = Folders.create("rabbitmq");
  private final int port = Ports.free();
  private final int tlsPort = Ports.free();
  private final int distributionPort = Ports.free();
  private final ErlangNetwork network;
  private Child process;

  RabbitNode(ErlangNetwork network, List<String> extraConfig, boolean tls) {
    this.network = network;
    List<String> config = new ArrayList<>();
    config.add("listeners.tcp.1 = 127.0.0.1:" + port);
    if (tls) {
      config.add("listeners.ssl.1 = 127.0.0.1:" + tlsPort);
    }
    config.add("default_user = " + USER);
    config.add("default_pass = " + PASSWORD);
    config.addAll(extraConfig);
    Folders.write(folder.resolve("rabbitmq.conf"), String.join("\n", config) + "\n");
    Folders.write(folder.resolve("rabbitmq-env.conf"), "");
    Folders.write(folder.resolve("enabled_plugins"), "[].\n");
    network.join();
    process = launch();
  }

  public static RabbitBuilder builder() {
    return new RabbitBuilder();
  }

  @Override
  public int port() {
    return port;
  }

  public int tlsPort() {
    return tlsPort;
  }

  @Override
  public boolean isRabbitMq() {
    return true;
  }

  /** The Erlang machine, for its log. */
  public Child process() {
    return process;
  }

  @Override
  public String ctl(String... args) {
    return command("rabbitmqctl").args("-q", "-n", name()).args(args).output();
  }

  /** Raises or clears the memory alarm, which blocks every publishing connection. */
  public void memoryAlarm(boolean raised) {
    ctl("set_vm_memory_high_watermark", raised ? "0" : "0.4");
  }

  /** A clean shutdown. */
  public void stop() {
    process.terminate();
  }

  public void kill() {
    process.kill();
  }

  /** Starts the node again, first stopping it if it runs. */
  public void restart() {
    stop();
    process = launch();
  }

  /** Kills the node and starts it again without its disk. */
  public void restartEmpty() {
    kill();
    Folders.delete(folder.resolve("data"));
    process = launch();
  }

  @Override
  public void close() {
    if (Files.exists(folder)) {
      kill();
      Folders.delete(folder);
      network.leave();
    }
  }

  String name() {
    return "sandbox" + port + "@localhost";
  }

  ErlangNetwork network() {
    return network;
  }

  private Child launch() {
    // The variable makes the start script exec the Erlang machine, so our child is the node itself.
    Child child = command("rabbitmq-server").env("RUNNING_UNDER_SYSTEMD", "true").start();
    child.awaitLog("Server startup complete");
    return child;
  }

  private Command command(String program) {
    return network
        .command(program)
        .env("RABBITMQ_NODENAME", name())
        .env("RABBITMQ_DIST_PORT", Integer.toString(distributionPort))
        .env("RABBITMQ_CONF_ENV_FILE", file("rabbitmq-env.conf"))
        .env("RABBITMQ_CONFIG_FILE", file("rabbitmq.conf"))
        .env("RABBITMQ_CONFIG_FILES", file("conf.d"))
        .env("RABBITMQ_ADVANCED_CONFIG_FILE", file("advanced.config"))
        .env("RABBITMQ_ENABLED_PLUGINS_FILE", file("enabled_plugins"))
        .env("RABBITMQ_MNESIA_BASE", file("data"))
        .env("RABBITMQ_LOG_BASE", file("log"))
        .env("RABBITMQ_LOGS", "-")
        .env("RABBITMQ_SCHEDULER_BIND_TYPE", "u");
  }

  private String file(String name) {
    return folder.resolve(name).toString();
  }
}
