package dev.pgwarren.cli;

import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.jar.JarEntry;
import java.util.jar.JarFile;
import org.slf4j.LoggerFactory;

/**
 * Loads the classes that the commands need, and runs none of them. The launcher runs it once, so
 * that the JVM can store them ready for use and start sooner afterwards.
 */
final class Preload {
  private static final String JARS = "{pgwarren,postgresql,amqp,jackson,snakeyaml,prometheus}*.jar";

  private Preload() {}

  /** The argument is the folder of jars. */
  public static void main(String[] args) throws IOException {
    Main.commandLine();
    try (DirectoryStream<Path> jars = Files.newDirectoryStream(Path.of(args[0]), JARS)) {
      for (Path path : jars) {
        try (JarFile jar = new JarFile(path.toFile())) {
          jar.stream()
              .map(JarEntry::getName)
              .filter(name -> name.endsWith(".class") && !name.contains("-"))
              .forEach(name -> load(name.replaceFirst("\\.class$", "").replace('/', '.')));
        }
      }
    }
  }

  private static void load(String name) {
    try {
      Class.forName(name, false, Preload.class.getClassLoader());
    } catch (ClassNotFoundException | LinkageError e) {
      LoggerFactory.getLogger(Preload.class).debug("{} needs an optional library", name);
    }
  }
}
