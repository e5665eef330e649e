package dev.pgwarren.sandbox.broker;

import dev.pgwarren.sandbox.host.SandboxException;
import java.io.IOException;
import java.util.stream.Stream;
import org.testcontainers.containers.Container;
import org.testcontainers.containers.GenericContainer;
import org.testcontainers.containers.wait.strategy.LogMessageWaitStrategy;

/** RabbitMQ in a container. */
final class ContainerBroker implements Broker {
  private final GenericContainer<?> container = new GenericContainer<>("rabbitmq:4.3");

  ContainerBroker() {
    container.addEnv("RABBITMQ_DEFAULT_USER", USER);
    container.addEnv("RABBITMQ_DEFAULT_PASS", PASSWORD);
    container.addExposedPort(5672);
    container.setWaitStrategy(
        new LogMessageWaitStrategy().withRegEx(".*Server startup complete.*"));
    container.start();
  }

  @Override
  public String host() {
    return container.getHost();
  }

  @Override
  public int port() {
    return container.getMappedPort(5672);
  }

  @Override
  public boolean isRabbitMq() {
    return true;
  }

  @Override
  public String ctl(String... args) {
    String[] words =
        Stream.concat(Stream.of("rabbitmqctl", "-q"), Stream.of(args)).toArray(String[]::new);
    try {
      Container.ExecResult result = container.execInContainer(words);
      if (result.getExitCode() != 0) {
        throw new SandboxException(String.join(" ", words) + " failed\n" + result.getStderr());
      }
      return result.getStdout();
    } catch (IOException e) {
      throw new SandboxException("cannot run rabbitmqctl", e);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new SandboxException("interrupted while rabbitmqctl ran");
    }
  }

  @Override
  public void close() {
    container.stop();
  }
}
