package dev.pgwarren.sandbox.postgres;

import dev.pgwarren.sandbox.host.SandboxException;
import dev.pgwarren.sandbox.host.Wait;
import java.time.Duration;
import org.testcontainers.containers.GenericContainer;

/** PostgreSQL in a container. */
final class ContainerPostgres implements PostgresServer {
  private final GenericContainer<?> container = new GenericContainer<>("postgres:17");

  ContainerPostgres() {
    container.addEnv("POSTGRES_PASSWORD", PASSWORD);
    container.addEnv("POSTGRES_INITDB_ARGS", "--encoding=UTF8 --locale=C");
    container.addExposedPort(5432);
    container.setCommand("postgres", "-c", "fsync=off", "-c", "max_connections=300");
    container.start();
    if (!Wait.until(Duration.ofMinutes(1), () -> admin().accepts())) {
      throw new SandboxException("PostgreSQL did not start\n" + container.getLogs());
    }
  }

  @Override
  public Db admin() {
    return new Db(container.getHost(), container.getMappedPort(5432), "postgres", SUPERUSER);
  }

  @Override
  public void close() {
    container.stop();
  }
}
