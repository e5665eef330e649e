<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>dev.pgwarren</groupId>
    <artifactId>pgwarren-parent</artifactId>
    <version>0.3.0</version>
  </parent>
  <artifactId>pgwarren-relay</artifactId>

  <dependencies>
    <dependency>
      <groupId>dev.pgwarren</groupId>
      <artifactId>pgwarren-common</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>com.zaxxer</groupId>
      <artifactId>HikariCP</artifactId>
    </dependency>
  </dependencies>
</project>
