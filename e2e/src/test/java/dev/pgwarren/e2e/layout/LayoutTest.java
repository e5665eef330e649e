package dev.pgwarren.e2e.layout;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.Architectures.layeredArchitecture;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.e2e.harness.Launch;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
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
  void onlyTheAppliersTargetsSpeakSql() throws IOException {
    List<String> folders = List.of("postgres", "jdbc", "sqlite", "mariadb");
    String[] targets =
        folders.stream().map(name -> "dev.pgwarren.applier." + name + "..").toArray(String[]::new);
    noClasses()
        .that()
        .resideInAPackage("dev.pgwarren.applier..")
        .and()
        .resideOutsideOfPackages(targets)
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage("java.sql..", "org.postgresql..")
        .orShould()
        .dependOnClassesThat()
        .belongToAnyOf(Session.class, Sql.class)
        .check(CLASSES);
    noClasses()
        .that()
        .resideInAPackage("dev.pgwarren.applier.*..")
        .and()
        .resideOutsideOfPackage("dev.pgwarren.applier.postgres..")
        .should()
        .dependOnClassesThat()
        .resideInAPackage("dev.pgwarren.applier.postgres..")
        .check(CLASSES);
    noClasses()
        .that()
        .resideInAPackage("dev.pgwarren.applier.*..")
        .and()
        .resideOutsideOfPackages(targets)
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage(targets)
        .check(CLASSES);

    Path applier = Launch.HOME.resolve("applier/src/main/java/dev/pgwarren/applier");
    Pattern statement =
        Pattern.compile(
            "\"\\s*(SELECT|INSERT|UPDATE|DELETE|CREATE|ALTER|DROP|TRUNCATE|COPY|LOCK|SET) ");
    try (Stream<Path> files = Files.walk(applier)) {
      List<Path> speaking = new ArrayList<>();
      for (Path file : files.filter(Files::isRegularFile).toList()) {
        if (statement.matcher(Files.readString(file)).find()) {
          speaking.add(file);
        }
      }
      assertThat(speaking)
          .isNotEmpty()
          .allMatch(file -> folders.contains(applier.relativize(file).getName(0).toString()));
    }
  }

  @Test
  void theAppliersDecisionsNeedNoServerAndNoClock() {
    classes()
        .that()
        .resideInAPackage("dev.pgwarren.applier.plan")
        .should()
        .onlyDependOnClassesThat()
        .resideOutsideOfPackages(
            "java.io..",
            "java.net..",
            "com.rabbitmq..",
            "dev.pgwarren.common.connect",
            "dev.pgwarren.common.process",
            "dev.pgwarren.applier.replica",
            "dev.pgwarren.applier.transport")
        .check(CLASSES);
  }

  @Test
  void packagesFormNoCycle() {
    slices().matching("dev.pgwarren.(**)").should().beFreeOfCycles().check(CLASSES);
  }
}
