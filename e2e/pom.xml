<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>dev.pgwarren</groupId>
    <artifactId>pgwarren-parent</artifactId>
    <version>0.1.0</version>
  </parent>
  <artifactId>pgwarren-e2e</artifactId>

  <dependencies>
    <dependency>
      <groupId>dev.pgwarren</groupId>
      <artifactId>pgwarren-sandbox</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.pgwarren</groupId>
      <artifactId>pgwarren-cli</artifactId>
      <version>${project.version}</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.awaitility</groupId>
      <artifactId>awaitility</artifactId>
      <version>4.4.0</version>
      <scope>test</scope>
    </dependency>
  </dependencies>
</project>
