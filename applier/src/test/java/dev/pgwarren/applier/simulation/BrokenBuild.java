package dev.pgwarren.applier.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.prometheus.metrics.model.registry.PrometheusRegistry;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import javax.tools.JavaCompiler;
import javax.tools.StandardJavaFileManager;
import javax.tools.ToolProvider;

/**
 * The simulation with one source file altered. Only the classes that may refer to that file are
 * loaded again, so the rest stay compiled to machine code.
 */
final class BrokenBuild extends ClassLoader {
  private static final JavaCompiler COMPILER = ToolProvider.getSystemJavaCompiler();
  // Keeps the class path's jars open from one build to the next.
  private static final StandardJavaFileManager FILES =
      COMPILER.getStandardFileManager(null, null, null);

  private final Path folder;
  private final String modulePackage;

  private BrokenBuild(Path folder, String module) {
    super(BrokenBuild.class.getClassLoader());
    this.folder = folder;
    modulePackage = "dev.pgwarren." + module + ".";
  }

  /** Compiles a file, as {@code publisher/plan/Rivalry}, with one piece of its text replaced. */
  static BrokenBuild of(String file, String right, String wrong, Path folder) throws IOException {
    String module = file.substring(0, file.indexOf('/'));
    Path original = Path.of("..", module, "src/main/java/dev/pgwarren", file + ".java");
    String source = Files.readString(original);
    assertThat(source).containsOnlyOnce(right);
    Path broken =
        Files.writeString(folder.resolve(original.getFileName()), source.replace(right, wrong));
    List<String> options = List.of("-proc:none", "-d", folder.toString());
    assertThat(
            COMPILER
                .getTask(null, FILES, null, options, null, FILES.getJavaFileObjects(broken))
                .call())
        .isTrue();
    return new BrokenBuild(folder, module);
  }

  /** As {@link Simulation#run}, which stops at the first schedule that fails. */
  void simulate(int schedules) throws ReflectiveOperationException {
    // A class that is loaded again registers its metrics again.
    PrometheusRegistry.defaultRegistry.clear();
    loadClass(Simulation.class.getName())
        .getMethod("run", long.class, int.class)
        .invoke(null, 0, schedules);
  }

  @Override
  protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
    if (!name.startsWith(modulePackage) && !name.startsWith(getClass().getPackageName())) {
      return super.loadClass(name, resolve);
    }
    Class<?> loaded = findLoadedClass(name);
    if (loaded != null) {
      return loaded;
    }
    String file = name.replace('.', '/') + ".class";
    Path altered = folder.resolve(file);
    try (InputStream in =
        Files.exists(altered) ? Files.newInputStream(altered) : getResourceAsStream(file)) {
      if (in == null) {
        throw new ClassNotFoundException(name);
      }
      byte[] code = in.readAllBytes();
      return defineClass(name, code, 0, code.length);
    } catch (IOException e) {
      throw new ClassNotFoundException(name, e);
    }
  }
}
