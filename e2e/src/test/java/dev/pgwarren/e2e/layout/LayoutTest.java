package dev.pgwarren.e2e.layout;

import static com.tngtech.archunit.library.Architectures.layeredArchitecture;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import dev.pgwarren.e2e.harness.Launch;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Holds the modules and packages to the table in docs/architecture.md. */
class LayoutTest {
  private static final JavaClasses CLASSES =
      new ClassFileImporter()
          .importPaths(
              Stream.of("common", "publisher", "applier", "relay", "cli", "sandbox")
                  .map(module -> Launch.HOME.resolve(module + "/target/classes"))
                  .toList());

  @Test
  void eachModuleUsesOnlyThoseThatItMay() {
    var layout = layeredArchitecture().consideringOnlyDependenciesInLayers();
    for (String module : List.of("common", "publisher", "applier", "relay", "cli", "sandbox")) {
      layout = layout.layer(module).definedBy("dev.pgwarren." + module + "..");
    }
    layout
        .whereLayer("common")
        .mayNotAccessAnyLayer()
        .whereLayer("publisher")
        .mayOnlyAccessLayers("common")
        .whereLayer("applier")
        .mayOnlyAccessLayers("common")
        .whereLayer("relay")
        .mayOnlyAccessLayers("common")
        .whereLayer("cli")
        .mayOnlyAccessLayers("common", "publisher", "applier", "relay")
        .whereLayer("sandbox")
        .mayNotAccessAnyLayer()
        .check(CLASSES);
  }

  @Test
  void packagesFormNoCycle() {
    slices().matching("dev.pgwarren.(**)").should().beFreeOfCycles().check(CLASSES);
  }
}
