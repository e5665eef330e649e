<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>dev.pgwarren</groupId>
    <artifactId>pgwarren-parent</artifactId>
    <version>0.3.0</version>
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
    <!-- Only has the module built first. It runs in a JVM of its own, with its own libraries. -->
    <dependency>
      <groupId>dev.pgwarren</groupId>
      <artifactId>pgwarren-debezium</artifactId>
      <version>${project.version}</version>
      <scope>test</scope>
      <exclusions>
        <exclusion>
          <groupId>*</groupId>
          <artifactId>*</artifactId>
        </exclusion>
      </exclusions>
    </dependency>
    <dependency>
      <groupId>org.awaitility</groupId>
      <artifactId>awaitility</artifactId>
      <version>4.4.0</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>com.tngtech.archunit</groupId>
      <artifactId>archunit</artifactId>
      <version>1.5.1</version>
      <scope>test</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <!-- Tests here need the packaged program, so all of them belong to Failsafe. -->
      <plugin>
        <artifactId>maven-surefire-plugin</artifactId>
        <configuration>
          <skipTests>true</skipTests>
        </configuration>
      </plugin>
      <plugin>
        <artifactId>maven-jar-plugin</artifactId>
        <configuration>
          <skipIfEmpty>true</skipIfEmpty>
        </configuration>
      </plugin>
      <plugin>
        <artifactId>maven-failsafe-plugin</artifactId>
        <configuration>
          <includes>
            <include>**/*IT.java</include>
            <include>**/*Test.java</include>
          </includes>
          <groups>${test.tags}</groups>
          <!-- The longest classes are among the first in this order. -->
          <runOrder>alphabetical</runOrder>
          <forkCount>${e2e.lanes}</forkCount>
          <argLine>-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Xms256m -Xmn128m -Xmx3g -XX:+IgnoreUnrecognizedVMOptions -XX:+UseTransparentHugePages -Dfile.encoding=UTF-8 -Duser.language=en</argLine>
          <environmentVariables>
            <!-- Huge pages spare the servers' many short processes half of their page faults. -->
            <GLIBC_TUNABLES>glibc.malloc.hugetlb=1:glibc.malloc.top_pad=4194304:glibc.malloc.trim_threshold=67108864:glibc.malloc.mmap_threshold=16777216</GLIBC_TUNABLES>
          </environmentVariables>
          <systemPropertyVariables>
            <pgwarren.sandbox.lane>$${surefire.forkNumber}</pgwarren.sandbox.lane>
            <pgwarren.home>${project.basedir}/..</pgwarren.home>
          </systemPropertyVariables>
        </configuration>
        <executions>
          <execution>
            <goals>
              <goal>integration-test</goal>
              <goal>verify</goal>
            </goals>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>
</project>
