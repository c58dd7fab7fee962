<?xml version="1.0" encoding="UTF-8"?>
<!-- mvn -Dclassforge.repository=FOLDER process-test-classes exec:java -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>demo</groupId>
  <artifactId>demo</artifactId>
  <version>1</version>

  <properties>
    <project.build.sourceEncoding>UTF-8</project.build.sourceEncoding>
    <maven.compiler.source>8</maven.compiler.source>
    <maven.compiler.target>8</maven.compiler.target>
    <exec.mainClass>demo.Main</exec.mainClass>
    <!-- Where classforge's Maven repository is unpacked. This is where packaging/build leaves it. -->
    <classforge.repository>${project.basedir}/../../../target/dist/repository</classforge.repository>
  </properties>

  <pluginRepositories>
    <pluginRepository>
      <id>classforge</id>
      <url>file:///${classforge.repository}</url>
    </pluginRepository>
  </pluginRepositories>

  <build>
    <plugins>
      <plugin>
        <groupId>classforge</groupId>
        <artifactId>classforge-maven-plugin</artifactId>
        <version>0.1.0</version>
        <configuration>
          <auto>true</auto>
        </configuration>
        <executions>
          <execution>
            <goals>
              <goal>assemble</goal>
              <goal>verify</goal>
              <goal>link</goal>
              <goal>test-assemble</goal>
              <goal>test-verify</goal>
            </goals>
          </execution>
        </executions>
      </plugin>
      <plugin>
        <artifactId>maven-resources-plugin</artifactId>
        <version>3.3.0</version>
      </plugin>
      <plugin>
        <artifactId>maven-compiler-plugin</artifactId>
        <version>3.10.1</version>
      </plugin>
      <plugin>
        <groupId>org.codehaus.mojo</groupId>
        <artifactId>exec-maven-plugin</artifactId>
        <version>3.1.0</version>
      </plugin>
    </plugins>
  </build>
</project>
