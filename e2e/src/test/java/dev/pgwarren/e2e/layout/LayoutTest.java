package dev.pgwarren.e2e.layout;

import static com.tngtech.archunit.base.DescribedPredicate.not;
import static com.tngtech.archunit.core.domain.JavaCall.Predicates.target;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.belongToAnyOf;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideOutsideOfPackages;
import static com.tngtech.archunit.core.domain.properties.HasName.Predicates.nameMatching;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.Architectures.layeredArchitecture;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.IdleBackoff;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.e2e.harness.Launch;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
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
    List<String> folders = List.of("postgres", "other");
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
    assertThat(foldersThatHold(applier, statement)).isNotEmpty().isSubsetOf(folders);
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
  void thePublishersDecisionsNeedNoServerAndNoClock() {
    noClasses()
        .that()
        .resideInAPackage("dev.pgwarren.publisher.plan")
        .should()
        .dependOnClassesThat(
            resideOutsideOfPackages(
                    "java.lang..",
                    "java.util..",
                    "org.jspecify..",
                    "dev.pgwarren.publisher.plan",
                    "dev.pgwarren.common.wire",
                    "dev.pgwarren.common.failure")
                .and(not(belongToAnyOf(Duration.class, IdleBackoff.class))))
        .orShould()
        .callMethodWhere(target(nameMatching("now|nanoTime|currentTimeMillis")))
        .check(CLASSES);
  }

  @Test
  void neitherEndKnowsItsTransport() {
    noClasses()
        .that()
        .resideInAnyPackage(
            "dev.pgwarren.publisher..",
            "dev.pgwarren.applier..",
            "dev.pgwarren.common.transport",
            "dev.pgwarren.common.wire")
        .should()
        .dependOnClassesThat()
        .resideInAPackage("com.rabbitmq..")
        .check(CLASSES);
    // Only Publisher and Applier name the one that they use by default.
    noClasses()
        .that()
        .resideInAnyPackage("dev.pgwarren.publisher.*..", "dev.pgwarren.applier.*..")
        .should()
        .dependOnClassesThat()
        .resideInAPackage("dev.pgwarren.common.rabbitmq")
        .check(CLASSES);
  }

  @Test
  void onlyCaptureInstallsFencesMeasuresAndFrees() throws IOException {
    Path publisher = Launch.HOME.resolve("publisher/src/main/java/dev/pgwarren/publisher");
    Pattern call =
        Pattern.compile(
            "pgwarren\\.(trigger_work|adjust_capture|log_segment|doorbell|clean_log|survey\\(\\?)");
    assertThat(foldersThatHold(publisher, call)).containsExactly("capture");
  }

  private static Set<String> foldersThatHold(Path root, Pattern text) throws IOException {
    Set<String> folders = new TreeSet<>();
    try (Stream<Path> files = Files.walk(root)) {
      for (Path file : files.filter(Files::isRegularFile).toList()) {
        if (text.matcher(Files.readString(file)).find()) {
          folders.add(root.relativize(file).getName(0).toString());
        }
      }
    }
    return folders;
  }

  @Test
  void packagesFormNoCycle() {
    slices().matching("dev.pgwarren.(**)").should().beFreeOfCycles().check(CLASSES);
  }
}
