package dev.pgwarren.sandbox.host;

import java.nio.file.Files;
import java.nio.file.Path;
import org.testcontainers.DockerClientFactory;

/** Tells whether Testcontainers has an engine to talk to. */
public final class Docker {
  private Docker() {}

  /** Testcontainers' own search is slow and loud, so it runs only where an engine is likely. */
  public static boolean answers() {
    boolean likely =
        System.getenv("DOCKER_HOST") != null
            || Files.exists(Path.of("/var/run/docker.sock"))
            || Files.exists(Path.of(System.getProperty("user.home"), ".docker/run/docker.sock"));
    return likely && DockerClientFactory.instance().isDockerAvailable();
  }
}
