<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>dev.pgwarren</groupId>
    <artifactId>pgwarren-parent</artifactId>
    <version>0.1.0</version>
  </parent>
  <artifactId>pgwarren-cli</artifactId>

  <dependencies>
    <dependency>
      <groupId>dev.pgwarren</groupId>
      <artifactId>pgwarren-publisher</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.pgwarren</groupId>
      <artifactId>pgwarren-applier</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.pgwarren</groupId>
      <artifactId>pgwarren-relay</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>info.picocli</groupId>
      <artifactId>picocli</artifactId>
      <version>4.7.7</version>
    </dependency>
  </dependencies>
</project>
