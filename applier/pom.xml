<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>dev.pgwarren</groupId>
    <artifactId>pgwarren-parent</artifactId>
    <version>0.3.0</version>
  </parent>
  <artifactId>pgwarren-applier</artifactId>

  <dependencies>
    <dependency>
      <groupId>dev.pgwarren</groupId>
      <artifactId>pgwarren-common</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>org.xerial</groupId>
      <artifactId>sqlite-jdbc</artifactId>
    </dependency>
    <dependency>
      <groupId>org.mariadb.jdbc</groupId>
      <artifactId>mariadb-java-client</artifactId>
    </dependency>
    <!-- The simulation runs the publisher's decisions against the applier's. -->
    <dependency>
      <groupId>dev.pgwarren</groupId>
      <artifactId>pgwarren-publisher</artifactId>
      <version>${project.version}</version>
      <scope>test</scope>
    </dependency>
  </dependencies>
</project>
